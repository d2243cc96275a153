//! The Weeks-Chandler-Andersen repulsion.

use serde::Serialize;

use super::lj::LennardJones;
use super::power::PowerFormula;
use super::{Keys, Scales, Style, Table};
use crate::error::Result;

/// Lennard-Jones up to its minimum at 2^(1/6)·σ. A style that ends by itself is shifted to end at zero.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Wca(pub LennardJones);

impl Style for Wca {
    const NAME: &'static str = "wca";
    const TABLES: &'static [Table] = &[Table::Pair];
    type Formula = PowerFormula;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        LennardJones::read(keys).map(Self)
    }

    fn formula(&self) -> PowerFormula {
        self.0.formula()
    }

    fn scales(&self) -> Scales {
        Scales { cutoff: self.0.as_power().r_min(), ..self.0.scales() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::Potential;

    #[test]
    fn it_is_epsilon_at_sigma_and_ends_at_the_minimum() {
        let wca = Potential::pair(Wca(LennardJones { epsilon: 1.7, sigma: 1.1 }));
        let end = 1.1 * 2f64.powf(1.0 / 6.0);
        assert!((wca.energy(1.1) - 1.7).abs() < 1e-13 && wca.energy(end - 1e-8).abs() < 1e-13);
        assert!((wca.scales().cutoff - end).abs() < 1e-15);
    }
}
