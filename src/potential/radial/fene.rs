//! The finitely extensible bond. Its repulsion comes from a pair term.

use serde::Serialize;

use super::{BondScales, Keys, Radial, Scales, Style, Table};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = −(k·`r_max`²/2)·ln(1 − r²/`r_max`²)
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Fene {
    /// Energy over length squared.
    pub k: f64,
    /// Length.
    pub r_max: f64,
}

impl Style for Fene {
    const NAME: &'static str = "fene";
    const TABLES: &'static [Table] = &[Table::Bond];
    type Formula = Self;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { k: keys.positive("k")?, r_max: keys.positive("r_max")? })
    }

    fn formula(&self) -> Self {
        *self
    }

    fn scales(&self) -> Scales {
        let decay = self.r_max / 2.0;
        Scales { cutoff: self.r_max, energy: self.k * decay * decay, decay, core: None }
    }

    fn bond_scales(&self) -> BondScales {
        // v″ = k·(1 + x)/(1 − x)², with x = (r/r_max)² at r = 0.65·r_max
        let stiffness = 4.3 * self.k;
        let typical_force = self.k * self.scales().decay;
        BondScales { rest_length: 0.0, usual_reach: 0.85 * self.r_max, stiffness, typical_force }
    }
}

impl Radial for Fene {
    #[inline(always)]
    fn conclude<R: Real>(&self, r2: R, offset: f64) -> (R, R) {
        let limit = self.r_max * self.r_max;
        let slack = r2.fma(-1.0 / limit, 1.0);
        (slack.ln() * (-0.5 * self.k * limit) - offset, r2.constant(-self.k) / slack)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        let expected = |r: f64| -15.0 * 1.5 * 1.5 * (1.0 - (r / 1.5).powi(2)).ln();
        assert_follows(Fene { k: 30.0, r_max: 1.5 }, expected, [0.1, 1.4]);
    }
}
