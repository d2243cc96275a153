//! All that acts between a system's particles, as the user states it.

use super::{Angle, Bond, Interaction, Potential};

/// The potentials of a system, by the indices of its types. A force field is made from it.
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
    /// Returns the potentials that act between two types, in either order.
    pub fn between(&self, [a, b]: [usize; 2]) -> impl Iterator<Item = &Potential> {
        let joins = move |one: &&Interaction| one.between.contains(&[a, b]) || one.between.contains(&[b, a]);
        self.interactions.iter().filter(joins).map(|one| &one.potential)
    }

    /// Returns the energy of two lone points of these types, at the distance `r`.
    pub fn energy_between(&self, type_ids: [usize; 2], r: f64) -> f64 {
        self.between(type_ids).map(|potential| potential.energy(r)).sum()
    }

    /// Works like [`Model::energy_between`] for two points that a bond of this type joins. The bond's own energy is
    /// no part of it.
    pub fn energy_of_ends(&self, bond_type: usize, type_ids: [usize; 2], r: f64) -> f64 {
        if self.excluding[bond_type] { 0.0 } else { self.energy_between(type_ids, r) }
    }

    /// Tells whether two points of this type repel each other at short range.
    pub fn repels_itself(&self, type_id: usize) -> bool {
        self.between([type_id; 2]).any(|potential| potential.energy(0.1 * potential.scales().cutoff) > 0.0)
    }

    /// Returns the types that this one swaps with.
    pub fn swap_partners(&self, type_id: usize) -> impl Iterator<Item = usize> {
        let swaps = self.interactions.iter().filter(|one| matches!(one.potential, Potential::Swap(_)));
        swaps
            .flat_map(|one| &one.between)
            .filter(move |pair| pair.contains(&type_id))
            .map(move |[a, b]| a + b - type_id)
    }
}
