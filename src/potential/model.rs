//! All that acts between a system's particles, as the user states it.

use serde::Serialize;

use super::{Angle, Fene, HarmonicBond, Interaction};

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "lowercase")]
pub enum Bond {
    Harmonic(HarmonicBond),
    Fene(Fene),
}

impl Bond {
    /// The length that most such bonds stay below.
    pub fn usual_reach(&self) -> f64 {
        match self {
            Self::Harmonic(bond) => 1.25 * bond.r0,
            Self::Fene(bond) => 0.85 * bond.r_max,
        }
    }

    /// An energy and a force of the size that such a bond deals in.
    pub fn typical(&self) -> (f64, f64) {
        let (k, length) = match *self {
            Self::Harmonic(HarmonicBond { k, r0 }) => (k, if r0 > 0.0 { r0 / 16.0 } else { 1.0 }),
            Self::Fene(Fene { k, r_max }) => (k, r_max / 2.0),
        };
        (k * length * length, k * length)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub interactions: Vec<Interaction>,
    /// For each of the system's bond types. One that no bond has needs no potential.
    pub bonds: Vec<Option<Bond>>,
    pub angles: Vec<Option<Angle>>,
    /// Whether two bonded particles are spared their pair and swap terms.
    pub exclude_bonded: bool,
    /// For each interaction that is a pair term: the distance within which its pairs are bonded.
    pub bond_distances: Vec<Option<f64>>,
}
