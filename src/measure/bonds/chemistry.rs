//! What can bind in a system, and how much of it there is.

use super::RowOwners;
use super::pairing::possible_bonds;
use crate::backend::Contact;
use crate::config::BindingPair;
use crate::system::{Particles, System};

/// The pairs of types that bind, and how many sites each type has.
pub struct Chemistry {
    pub pairs: Vec<BindingPair>,
    /// The types that bind, in the system's order.
    pub type_ids: Vec<usize>,
    /// For each of the system's types, its points if it binds.
    pub sites: Vec<u64>,
    pub possible_bonds: u64,
    /// If any particle has sites: the types of the particles that have a point that binds.
    pub bodies: Vec<usize>,
    /// For each two types, row by row, their index among the pairs.
    pair_indices: Vec<u32>,
}

impl Chemistry {
    /// All ranks call it together, each with some of the particles.
    pub fn new(rows: RowOwners, system: &System, pairs: Vec<BindingPair>, particles: &dyn Particles) -> Self {
        let types = system.types.len();
        let mut pair_indices = vec![u32::MAX; types * types];
        let mut binds = vec![false; types];
        for (index, &BindingPair { type_ids: [a, b], .. }) in (0..).zip(&pairs) {
            (pair_indices[a * types + b], pair_indices[b * types + a]) = (index, index);
            (binds[a], binds[b]) = (true, true);
        }
        let (mut sites, mut carried) = (vec![0; types], vec![0; types]);
        for particle in particles.each() {
            for point in system.points_of(particle).filter(|point| binds[point.type_id as usize]) {
                sites[point.type_id as usize] += 1;
                carried[particle.type_id as usize] += 1;
            }
        }
        rows.sum([&mut sites, &mut carried]);
        Self {
            type_ids: (0..types).filter(|&type_id| binds[type_id]).collect(),
            possible_bonds: possible_bonds(&sites, pairs.iter().map(|pair| pair.type_ids)),
            bodies: (0..types).filter(|&type_id| carried[type_id] > 0 && Self::has_sites(system)).collect(),
            pairs,
            sites,
            pair_indices,
        }
    }

    pub fn has_sites(system: &System) -> bool {
        system.bodies.iter().flat_map(|bodies| &bodies.sites).any(|sites| !sites.is_empty())
    }

    /// Returns the index of the binding pair that a bond belongs to.
    pub fn pair_of(&self, end: &Contact) -> usize {
        let [a, b] = end.type_ids.map(|type_id| type_id as usize);
        self.pair_indices[a * self.sites.len() + b] as usize
    }

    /// Returns each two of the `bodies`, once and in order.
    pub fn body_pairs(&self) -> Vec<[usize; 2]> {
        let from =
            |first: usize| self.bodies[first..].iter().map(move |&second| [self.bodies[first], second]);
        (0..self.bodies.len()).flat_map(from).collect()
    }
}
