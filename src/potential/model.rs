//! All that acts between a system's particles, as the user states it.

use serde::Serialize;

use super::{Angle, Fene, HarmonicBond, Interaction, Potential, energy_at};

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "lowercase")]
pub enum Bond {
    Harmonic(HarmonicBond),
    Fene(Fene),
}

impl Bond {
    /// At the length `r`. Infinite for a FENE bond that is overstretched.
    pub fn energy(&self, r: f64) -> f64 {
        match self {
            Self::Harmonic(spring) => energy_at(spring, r),
            Self::Fene(fene) if r < fene.r_max => energy_at(fene, r),
            Self::Fene(_) => f64::INFINITY,
        }
    }

    /// The force v′ with which it pulls at the length `r`.
    pub fn tension(&self, r: f64) -> f64 {
        match *self {
            Self::Harmonic(HarmonicBond { k, r0 }) => k * (r - r0),
            Self::Fene(Fene { k, r_max }) => k * r / (1.0 - (r / r_max).powi(2)),
        }
    }

    /// The length that most such bonds stay below.
    pub fn usual_reach(&self) -> f64 {
        match self {
            Self::Harmonic(bond) => 1.25 * bond.r0,
            Self::Fene(bond) => 0.85 * bond.r_max,
        }
    }

    /// The curvature at a usual length.
    pub fn stiffness(&self) -> f64 {
        match self {
            Self::Harmonic(bond) => bond.k,
            // k·(1 + x)/(1 − x)², with x = (r/r_max)² at r = 0.65·r_max
            Self::Fene(bond) => 4.3 * bond.k,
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
    /// For each bond type: whether the ends of such a bond are spared their pair and swap terms.
    pub excluding: Vec<bool>,
    /// For each interaction that is a pair term: the distance within which its pairs are bonded.
    pub bond_distances: Vec<Option<f64>>,
}

impl Model {
    pub fn between(&self, [a, b]: [usize; 2]) -> impl Iterator<Item = &Potential> {
        let joins = move |one: &&Interaction| one.between.contains(&[a, b]) || one.between.contains(&[b, a]);
        self.interactions.iter().filter(joins).map(|one| &one.potential)
    }

    /// Of two lone points of these types, at the distance `r`.
    pub fn energy_between(&self, kinds: [usize; 2], r: f64) -> f64 {
        self.between(kinds).map(|potential| potential.energy(r)).sum()
    }

    /// Likewise, if a bond of this type joins them. The bond's own energy is no part of it.
    pub fn energy_of_ends(&self, bond_type: usize, kinds: [usize; 2], r: f64) -> f64 {
        if self.excluding[bond_type] { 0.0 } else { self.energy_between(kinds, r) }
    }

    pub fn repels_itself(&self, kind: usize) -> bool {
        self.between([kind; 2]).any(|potential| potential.energy(0.1 * potential.scales().cutoff) > 0.0)
    }

    /// The types that this one swaps with.
    pub fn swap_partners(&self, kind: usize) -> impl Iterator<Item = usize> {
        let swaps = self.interactions.iter().filter(|one| matches!(one.potential, Potential::Swap(_)));
        swaps
            .flat_map(|one| &one.between)
            .filter(move |pair| pair.contains(&kind))
            .map(move |[a, b]| a + b - kind)
    }
}
