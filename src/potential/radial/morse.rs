//! The Morse potential.

use std::f64::consts::LN_2;

use serde::Serialize;

use super::{Core, Keys, Radial, Scales, Style, Table, Well, distance};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = ε·(x² − 2x), with x = exp(−α·(r − r0)).
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Morse {
    /// Energy: the depth of the well.
    pub epsilon: f64,
    /// One over a length: the steepness of the well.
    pub alpha: f64,
    /// Length: the bottom of the well.
    pub r0: f64,
}

impl Style for Morse {
    const NAME: &'static str = "morse";
    const TABLES: &'static [Table] = &[Table::Pair, Table::Bond, Table::Swap];
    type Formula = Self;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { epsilon: keys.positive("epsilon")?, alpha: keys.positive("alpha")?, r0: keys.not_negative("r0")? })
    }

    fn formula(&self) -> Self {
        *self
    }

    fn scales(&self) -> Scales {
        // v crosses zero at x = 2. Where that is far inside r0, beads can all but pass through each other.
        let diameter = self.r0 - LN_2 / self.alpha;
        let core = (diameter > self.r0 / 2.0).then_some(Core { diameter, onset: self.r0 });
        Scales { cutoff: f64::INFINITY, energy: self.epsilon, decay: 1.0 / self.alpha, core }
    }

    fn well(&self) -> Option<Well> {
        // 2x − x² = 1/4 at x = 1/7.5
        Some(Well { r_min: self.r0, depth: self.epsilon, fringe: self.r0 + libm::log(7.5) / self.alpha })
    }

    fn with_depth(&self, epsilon: f64) -> Self {
        Self { epsilon, ..*self }
    }
}

impl Radial for Morse {
    #[inline(always)]
    fn prelude<R: Real>(&self, r2: R) -> R {
        distance(r2)
    }

    #[inline(always)]
    fn conclude<R: Real>(&self, r: R, offset: f64) -> (R, R) {
        let x = ((r - self.r0) * -self.alpha).exp();
        // −v′ = 2εα·(x² − x)
        (((x - 2.0) * x).fma(self.epsilon, -offset), x.fma(x, -x) * (2.0 * self.epsilon * self.alpha) / r)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        let expected = |r: f64| 2.5 * ((-8.0 * (r - 1.1)).exp() - 2.0 * (-4.0 * (r - 1.1)).exp());
        assert_follows(Morse { epsilon: 2.5, alpha: 4.0, r0: 1.1 }, expected, [0.2, 3.0]);
    }
}
