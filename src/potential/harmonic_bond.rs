//! The harmonic bond.

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use super::Radial;

/// v(r) = k·(r − r0)²/2
#[derive(Clone, Copy, Debug, Serialize)]
pub struct HarmonicBond {
    /// Energy over length squared.
    pub k: f64,
    /// Length.
    pub r0: f64,
}

impl HarmonicBond {
    /// Stands in for a distance of zero, at which the force has no direction and comes out as none.
    pub const SHORTEST: f64 = 1e-100;
}

impl Radial for HarmonicBond {
    #[inline(always)]
    fn prelude<S: Simd>(&self, r2: f64x8<S>) -> f64x8<S> {
        r2.sqrt().max(Self::SHORTEST)
    }

    #[inline(always)]
    fn conclude<S: Simd>(&self, r: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let stretch = r - self.r0;
        let force = stretch * -self.k;
        (force * stretch * -0.5, force / r)
    }
}
