//! The Lennard-Jones potential.

use serde::Serialize;

use super::power::{Power, PowerFormula};
use super::{Keys, Scales, Style, Table};
use crate::error::Result;

/// v(r) = 4ε·((σ/r)¹² − (σ/r)⁶)
#[derive(Clone, Copy, Debug, Serialize)]
pub struct LennardJones {
    /// Energy.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
}

impl LennardJones {
    /// Returns the same potential as the n-2n well with n = 6.
    pub fn as_power(&self) -> Power {
        Power { epsilon: self.epsilon, sigma: self.sigma, n: 6.0 }
    }
}

impl Style for LennardJones {
    const NAME: &'static str = "lj";
    const TABLES: &'static [Table] = &[Table::Pair];
    type Formula = PowerFormula;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { epsilon: keys.not_negative("epsilon")?, sigma: keys.positive("sigma")? })
    }

    fn formula(&self) -> PowerFormula {
        self.as_power().formula()
    }

    fn scales(&self) -> Scales {
        self.as_power().scales()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        let expected = |r: f64| 4.0 * 0.7 * ((1.1 / r).powi(12) - (1.1 / r).powi(6));
        assert_follows(LennardJones { epsilon: 0.7, sigma: 1.1 }, expected, [0.8, 3.0]);
    }
}
