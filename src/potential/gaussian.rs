//! The Gaussian potential.

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use super::{Radial, Scales};
use crate::numeric::lanes::exp;

/// v(r) = ε·exp(−r²/2σ²) below `r_cut`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Gaussian {
    /// Energy; a negative one attracts.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
    /// Length.
    pub r_cut: f64,
    /// Whether v(`r_cut`) is subtracted.
    pub shift: bool,
}

/// v(r) = height·exp(−rate·r²) − offset
#[derive(Clone, Copy, Debug)]
pub struct Bell {
    pub height: f64,
    pub rate: f64,
    pub offset: f64,
}

impl Gaussian {
    pub fn bell(&self) -> Bell {
        let rate = 0.5 / (self.sigma * self.sigma);
        let at_cutoff = self.epsilon * libm::exp(-rate * self.r_cut * self.r_cut);
        Bell { height: self.epsilon, rate, offset: if self.shift { at_cutoff } else { 0.0 } }
    }

    pub fn scales(&self) -> Scales {
        Scales { cutoff: self.r_cut, energy: self.epsilon.abs(), decay: self.sigma, core: None }
    }
}

impl Radial for Bell {
    #[inline(always)]
    fn conclude<S: Simd>(&self, r2: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let bell = exp(r2 * -self.rate) * self.height;
        (bell - self.offset, bell * (2.0 * self.rate))
    }
}
