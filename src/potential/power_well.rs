//! The n-2n well that Lennard-Jones, WCA and swap terms share.

use fearless_simd::{f64x8, prelude::*};

use super::{Core, Radial, Scales};
use crate::numeric::lanes::{exp, fma, ln, powi};

/// v(r) = amplitude·(x² − x) − offset, with x = (σ/r)^n.
#[derive(Clone, Copy, Debug)]
pub struct PowerWell {
    pub amplitude: f64,
    pub offset: f64,
    pub sigma_squared: f64,
    pub n: f64,
    pub power: Power,
}

/// How x follows from σ²/r².
#[derive(Clone, Copy, Debug)]
pub enum Power {
    /// Holds n/2.
    Even(u32),
    /// Holds n.
    Odd(u32),
    Real,
}

impl PowerWell {
    /// The well of depth `epsilon` that ends at zero.
    pub fn new(epsilon: f64, sigma: f64, n: f64) -> Self {
        let whole = n as u32;
        let power = match (f64::from(whole) == n, whole % 2) {
            (true, 0) => Power::Even(whole / 2),
            (true, _) => Power::Odd(whole),
            (false, _) => Power::Real,
        };
        Self { amplitude: 4.0 * epsilon, offset: 0.0, sigma_squared: sigma * sigma, n, power }
    }

    /// The same well, moved to end at zero at `r_cut`.
    pub fn shifted(self, r_cut: f64) -> Self {
        let x = libm::pow(self.sigma_squared / (r_cut * r_cut), self.n / 2.0);
        Self { offset: self.amplitude * (x * x - x), ..self }
    }

    /// `r_min` = σ·2^(1/n)
    pub fn minimum(sigma: f64, n: f64) -> f64 {
        sigma * libm::exp2(1.0 / n)
    }

    pub fn scales(epsilon: f64, sigma: f64, n: f64, cutoff: f64) -> Scales {
        let onset = Self::minimum(sigma, n).min(cutoff);
        let core = (epsilon > 0.0).then_some(Core { diameter: sigma.min(cutoff), onset });
        Scales { cutoff, energy: epsilon, decay: sigma / n, core }
    }
}

impl Radial for PowerWell {
    #[inline(always)]
    fn prelude<S: Simd>(&self, r2: f64x8<S>) -> f64x8<S> {
        f64x8::splat(r2.simd, 1.0) / r2
    }

    #[inline(always)]
    fn conclude<S: Simd>(&self, inverse_r2: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        let ratio = inverse_r2 * self.sigma_squared;
        let x = match self.power {
            // As `powi` would, without its loop, for the commonest power.
            Power::Even(3) => ratio * ratio * ratio,
            Power::Even(half) => powi(ratio, half),
            Power::Odd(whole) => powi(ratio.sqrt(), whole),
            Power::Real => exp(ln(ratio) * (self.n / 2.0)),
        };
        let energy = fma(fma(x, x, -x), self.amplitude, -self.offset);
        // −v′/r = amplitude·n·x·(2x − 1)/r²
        let slope = self.amplitude * self.n;
        (energy, fma(x, 2.0 * slope, -slope) * (x * inverse_r2))
    }
}
