//! The Lennard-Jones potential.

use serde::Serialize;

use super::Scales;
use super::power_well::PowerWell;

/// v(r) = 4ε·((σ/r)¹² − (σ/r)⁶) below `r_cut`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct LennardJones {
    /// Energy.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
    /// Length.
    pub r_cut: f64,
    /// Whether v(`r_cut`) is subtracted.
    pub shift: bool,
}

impl LennardJones {
    pub const N: f64 = 6.0;

    pub fn well(&self) -> PowerWell {
        let well = PowerWell::new(self.epsilon, self.sigma, Self::N);
        if self.shift { well.shifted(self.r_cut) } else { well }
    }

    pub fn scales(&self) -> Scales {
        PowerWell::scales(self.epsilon, self.sigma, Self::N, self.r_cut)
    }
}
