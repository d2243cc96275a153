//! The soft repulsion with which the builder pushes beads apart.

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use super::{Radial, Scales};

/// v(r) = force·(range − r)²/(2·range) below `range`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Overlap {
    /// The force between two beads on one spot.
    pub force: f64,
    /// Length.
    pub range: f64,
}

impl Overlap {
    pub fn energy(&self, r: f64) -> f64 {
        self.force * (self.range - r) * (self.range - r) / (2.0 * self.range)
    }

    pub fn scales(&self) -> Scales {
        Scales { cutoff: self.range, energy: self.energy(0.0), decay: self.range, core: None }
    }
}

impl Radial for Overlap {
    #[inline(always)]
    fn prelude<S: Simd>(&self, r2: f64x8<S>) -> f64x8<S> {
        r2.sqrt()
    }

    #[inline(always)]
    fn conclude<S: Simd>(&self, r: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let depth = -r + self.range;
        let force = depth * (self.force / self.range);
        (force * depth * 0.5, force / r)
    }
}
