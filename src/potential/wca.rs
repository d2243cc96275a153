//! The Weeks-Chandler-Andersen repulsion.

use serde::Serialize;

use super::LennardJones;
use super::power_well::PowerWell;

/// v(r) = 4ε·((σ/r)¹² − (σ/r)⁶) + ε below 2^(1/6)·σ.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Wca {
    /// Energy.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
}

impl Wca {
    /// Lennard-Jones, cut and shifted at its minimum.
    pub fn as_lennard_jones(&self) -> LennardJones {
        let r_cut = PowerWell::minimum(self.sigma, LennardJones::N);
        LennardJones { epsilon: self.epsilon, sigma: self.sigma, r_cut, shift: true }
    }
}
