//! Affine maps of space about the box's centre.

use serde::{Deserialize, Serialize};

use super::Vector;

/// The deformation gradient F: it stretches along each axis, and shears x along y.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deformation {
    pub stretch: Vector,
    /// The xy element of F.
    pub shear: f64,
}

impl Default for Deformation {
    fn default() -> Self {
        Self { stretch: [1.0; 3], shear: 0.0 }
    }
}

impl Deformation {
    /// F·v
    pub fn apply(&self, [x, y, z]: Vector) -> Vector {
        [self.stretch[0] * x + self.shear * y, self.stretch[1] * y, self.stretch[2] * z]
    }

    /// F⁻¹·v
    pub fn undo(&self, [x, y, z]: Vector) -> Vector {
        let y = y / self.stretch[1];
        [(x - self.shear * y) / self.stretch[0], y, z / self.stretch[2]]
    }
}
