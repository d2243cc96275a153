//! The builder's treatment of fillers: free particles that are much larger than the beads around them.
//!
//! A filler overlaps thousands of beads at first, which would throw it about, and press it into other
//! fillers. So the fillers are placed first, the largest before the smaller, and then held still.

use super::relax::{push_apart, remove_overlaps};
use crate::backend::Backend;
use crate::domain::World;
use crate::error::Result;
use crate::potential::{Interaction, Model};
use crate::system::{Particle, System};

/// A filler keeps a bead farther away than so many of that bead's diameters. With additive diameters
/// it is then over 3.4 times the bead's size.
const FILLER_RANGE: f64 = 2.2;

/// Where there is room fillers start so many beads apart, so that no bead or chain is pinched between two.
const GAP: f64 = 2.0;

/// No force of the builder moves such a mass noticeably.
const HELD_MASS: f64 = 1e12;

/// What decides whether a type is a filler.
#[derive(Clone, Copy, Debug)]
pub struct Ingredient {
    /// Its particles, without the sites of bodies.
    pub count: u64,
    /// The length of its bonds, if it is part of a molecule.
    pub bond_length: Option<f64>,
}

/// The filler types of a recipe. Most recipes have none.
pub struct Fillers {
    /// For each type: 0 for a bead, 1 for a filler among beads, 2 for a filler among those, and so on.
    tiers: Vec<usize>,
    /// The diameter of the smallest bead that a filler repels.
    pub bead_size: f64,
}

impl Fillers {
    /// `ingredients` has an entry for each type.
    pub fn find(system: &System, model: &Model, ingredients: &[Ingredient]) -> Self {
        let range = |type_ids| {
            let onsets = model.between(type_ids).filter_map(|term| Some(term.scales().core?.onset));
            onsets.reduce(f64::max)
        };
        let size = |type_id: usize| {
            let Ingredient { count, bond_length } = ingredients[type_id];
            let spacing = System { particle_count: count, ..system.clone() }.spacing();
            range([type_id; 2]).or(bond_length).unwrap_or(spacing)
        };
        let sizes: Vec<f64> = (0..ingredients.len()).map(size).collect();
        let dwarfs = |&[filler, bead]: &[usize; 2]| {
            let (large, small) = (ingredients[filler], ingredients[bead]);
            large.count > 0
                && large.bond_length.is_none()
                && (large.count < small.count || small.bond_length.is_some())
                && range([filler, bead]).is_some_and(|range| range > FILLER_RANGE * sizes[bead])
        };
        let listed = model.interactions.iter().flat_map(|interaction| &interaction.between);
        let pairs: Vec<_> = listed.flat_map(|&[a, b]| [[a, b], [b, a]]).filter(dwarfs).collect();

        // This ends, since a filler is rarer than any filler that it dwarfs.
        let mut tiers = vec![0; ingredients.len()];
        while let Some(&[filler, bead]) = pairs.iter().find(|&&[filler, bead]| tiers[filler] <= tiers[bead]) {
            tiers[filler] = tiers[bead] + 1;
        }
        let bead_size = pairs.iter().map(|&[_, bead]| sizes[bead]).fold(f64::INFINITY, f64::min);
        Self { tiers, bead_size }
    }

    /// Tells whether the particles of this type are fillers.
    pub fn contains(&self, type_id: usize) -> bool {
        self.tiers[type_id] > 0
    }

    /// Parts the fillers, and makes them too heavy to move again. The other beads stay where they are.
    /// Returns none if the fillers do not fit.
    pub fn place(
        &self,
        world: &World,
        backend: &mut dyn Backend,
        system: &System,
        model: &Model,
        mut beads: Vec<Particle>,
    ) -> Result<Option<Vec<Particle>>> {
        let half_width = system.periodic_box.narrowest_width() / 2.0;
        for tier in (1..=self.tiers.iter().copied().max().unwrap_or(0)).rev() {
            let tiers = self.tiers_with_sites(system);
            let mutual = between_only(model, |[a, b]| tiers[a].min(tiers[b]) == tier);
            let apart = |onset: f64| (onset + GAP * self.bead_size).min(half_width).max(onset);
            (beads, _) = push_apart(world, backend, system, &mutual, beads, |core| apart(core.onset), 0.01)?;
            let Some(parted) = remove_overlaps(world, backend, system, &mutual, beads)? else {
                return Ok(None);
            };
            beads = parted;
            for filler in beads.iter_mut().filter(|bead| self.tiers[bead.type_id as usize] == tier) {
                (filler.mass, filler.image) = (HELD_MASS, [0; 3]);
            }
        }
        Ok(Some(beads))
    }

    /// Returns the `model` without the terms between two fillers, which have their places.
    pub fn remaining(&self, model: &Model) -> Model {
        let interactions = between_only(model, |[a, b]| !(self.contains(a) && self.contains(b)));
        // The builder counts no bonds.
        Model { interactions, bond_distances: Vec::new(), ..model.clone() }
    }

    /// The sites of a body are placed with it.
    fn tiers_with_sites(&self, system: &System) -> Vec<usize> {
        let mut tiers = self.tiers.clone();
        for (type_id, &tier) in (0..).zip(&self.tiers) {
            for site in system.sites(type_id) {
                tiers[site.type_id as usize] = tier.max(tiers[site.type_id as usize]);
            }
        }
        tiers
    }
}

fn between_only(model: &Model, wanted: impl Fn([usize; 2]) -> bool) -> Vec<Interaction> {
    let narrowed = model.interactions.iter().map(|Interaction { potential, between }| Interaction {
        potential: *potential,
        between: between.iter().copied().filter(|&pair| wanted(pair)).collect(),
    });
    narrowed.filter(|interaction| !interaction.between.is_empty()).collect()
}
