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
    /// Returns F·v.
    pub fn apply(&self, [x, y, z]: Vector) -> Vector {
        [self.stretch[0] * x + self.shear * y, self.stretch[1] * y, self.stretch[2] * z]
    }

    /// Returns what leads from an `earlier` deformation to this one: F·F₀⁻¹.
    pub fn since(&self, earlier: &Self) -> Self {
        let stretch = [0, 1, 2].map(|axis| self.stretch[axis] / earlier.stretch[axis]);
        Self { stretch, shear: (self.shear - stretch[0] * earlier.shear) / earlier.stretch[1] }
    }

    /// Returns this deformation, followed by a `later` one.
    pub fn then(&self, later: &Self) -> Self {
        Self {
            stretch: [0, 1, 2].map(|axis| later.stretch[axis] * self.stretch[axis]),
            shear: later.stretch[0] * self.shear + later.shear * self.stretch[1],
        }
    }

    /// Returns the most by which F lengthens a vector: its largest singular value.
    pub fn longest_stretch(&self) -> f64 {
        let [x, y, z] = self.stretch;
        let shear = self.shear;
        f64::midpoint(libm::hypot(x + y, shear), libm::hypot(x - y, shear)).max(z)
    }

    /// Returns a bound on the share of its length by which F or F⁻¹ changes a vector.
    pub fn size(&self) -> f64 {
        let most = self.stretch.iter().fold(1.0f64, |most, &stretch| most.max(stretch).max(1.0 / stretch));
        most - 1.0 + self.shear.abs() * most * most
    }

    /// Returns F⁻¹·v.
    pub fn undo(&self, [x, y, z]: Vector) -> Vector {
        let y = y / self.stretch[1];
        [(x - self.shear * y) / self.stretch[0], y, z / self.stretch[2]]
    }
}
