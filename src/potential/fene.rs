//! The finitely extensible bond. Its repulsion comes from a pair term.

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use super::Radial;
use crate::numeric::lanes::{fma, ln};

/// v(r) = −(k·`r_max`²/2)·ln(1 − r²/`r_max`²)
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Fene {
    /// Energy over length squared.
    pub k: f64,
    /// Length.
    pub r_max: f64,
}

impl Fene {
    /// v″ at the length `r`.
    pub fn curvature(&self, r: f64) -> f64 {
        let x = (r / self.r_max).powi(2);
        self.k * (1.0 + x) / (1.0 - x).powi(2)
    }
}

impl Radial for Fene {
    #[inline(always)]
    fn conclude<S: Simd>(&self, r2: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let limit = self.r_max * self.r_max;
        let slack = fma(r2, -1.0 / limit, 1.0);
        (ln(slack) * (-0.5 * self.k * limit), f64x8::splat(r2.simd, -self.k) / slack)
    }
}
