//! The n-2n well of swap terms, whose formula Lennard-Jones and WCA share.

use serde::Serialize;

use super::{Core, Keys, Radial, Scales, Style, Table, Well};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = 4ε·((σ/r)^2n − (σ/r)^n)
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Power {
    /// Energy: the depth of the well.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
    /// The steepness of the well.
    pub n: f64,
}

impl Power {
    /// Returns the distance of the well's bottom.
    pub fn r_min(&self) -> f64 {
        self.sigma * libm::exp2(1.0 / self.n)
    }
}

impl Style for Power {
    const NAME: &'static str = "power";
    const TABLES: &'static [Table] = &[Table::Swap];
    type Formula = PowerFormula;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { epsilon: keys.positive("epsilon")?, sigma: keys.positive("sigma")?, n: keys.within("n", 1e-2..=1e4)? })
    }

    fn formula(&self) -> PowerFormula {
        let whole = self.n as u32;
        let exponent = match (f64::from(whole) == self.n, whole % 2) {
            (true, 0) => Exponent::Even(whole / 2),
            (true, _) => Exponent::Odd(whole),
            (false, _) => Exponent::Real,
        };
        PowerFormula { amplitude: 4.0 * self.epsilon, sigma_squared: self.sigma * self.sigma, n: self.n, exponent }
    }

    fn scales(&self) -> Scales {
        let core = (self.epsilon > 0.0).then(|| Core { diameter: self.sigma, onset: self.r_min() });
        Scales { cutoff: f64::INFINITY, energy: self.epsilon, decay: self.sigma / self.n, core }
    }

    fn well(&self) -> Option<Well> {
        Some(Well { r_min: self.r_min(), depth: self.epsilon, fringe: self.sigma * libm::pow(15.0, 1.0 / self.n) })
    }

    fn with_depth(&self, epsilon: f64) -> Self {
        Self { epsilon, ..*self }
    }
}

/// v(r) = amplitude·(x² − x), with x = (σ/r)^n.
#[derive(Clone, Copy, Debug)]
pub struct PowerFormula {
    amplitude: f64,
    sigma_squared: f64,
    n: f64,
    exponent: Exponent,
}

/// How x follows from σ²/r².
#[derive(Clone, Copy, Debug)]
enum Exponent {
    /// Holds n/2.
    Even(u32),
    /// Holds n.
    Odd(u32),
    Real,
}

impl Radial for PowerFormula {
    #[inline(always)]
    fn prelude<R: Real>(&self, r2: R) -> R {
        r2.constant(1.0) / r2
    }

    #[inline(always)]
    fn conclude<R: Real>(&self, inverse_r2: R, offset: f64) -> (R, R) {
        let ratio = inverse_r2 * self.sigma_squared;
        let x = match self.exponent {
            // As `powi` would, without its loop, for the commonest power.
            Exponent::Even(3) => ratio * ratio * ratio,
            Exponent::Even(half) => ratio.powi(half),
            Exponent::Odd(whole) => ratio.square_root().powi(whole),
            Exponent::Real => (ratio.ln() * (self.n / 2.0)).exp(),
        };
        let energy = x.fma(x, -x).fma(self.amplitude, -offset);
        // −v′/r = amplitude·n·x·(2x − 1)/r²
        let slope = self.amplitude * self.n;
        (energy, x.fma(2.0 * slope, -slope) * (x * inverse_r2))
    }

    /// Released trajectories depend on how this is rounded.
    fn offset_at(&self, r_cut: f64) -> f64 {
        let x = libm::pow(self.sigma_squared / (r_cut * r_cut), self.n / 2.0);
        self.amplitude * (x * x - x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        for n in [6.0, 12.0, 100.0, 7.0, 1.0, 9.37, 0.6] {
            let expected = |r: f64| 4.0 * 2.5 * ((0.9 / r).powf(2.0 * n) - (0.9 / r).powf(n));
            assert_follows(Power { epsilon: 2.5, sigma: 0.9, n }, expected, [0.88, 2.0]);
        }
    }
}
