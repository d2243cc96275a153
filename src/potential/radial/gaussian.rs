//! The Gaussian potential.

use serde::Serialize;

use super::{Keys, Radial, Scales, Style, Table};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = ε·exp(−r²/2σ²)
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Gaussian {
    /// Energy; a negative one attracts.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
}

impl Gaussian {
    #[inline(always)]
    fn rate(&self) -> f64 {
        0.5 / (self.sigma * self.sigma)
    }
}

impl Style for Gaussian {
    const NAME: &'static str = "gaussian";
    const TABLES: &'static [Table] = &[Table::Pair];
    type Formula = Self;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { epsilon: keys.real("epsilon")?, sigma: keys.positive("sigma")? })
    }

    fn formula(&self) -> Self {
        *self
    }

    fn scales(&self) -> Scales {
        Scales { cutoff: f64::INFINITY, energy: self.epsilon.abs(), decay: self.sigma, core: None }
    }
}

impl Radial for Gaussian {
    #[inline(always)]
    fn conclude<R: Real>(&self, r2: R, offset: f64) -> (R, R) {
        let energy = (r2 * -self.rate()).exp() * self.epsilon;
        (energy - offset, energy * (2.0 * self.rate()))
    }

    /// Released results depend on how this is rounded.
    fn offset_at(&self, r_cut: f64) -> f64 {
        self.epsilon * libm::exp(-self.rate() * r_cut * r_cut)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        let expected = |r: f64| -3.0 * (-r * r / (2.0 * 0.7 * 0.7)).exp();
        assert_follows(Gaussian { epsilon: -3.0, sigma: 0.7 }, expected, [0.05, 3.0]);
    }
}
