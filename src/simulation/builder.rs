//! Building a start from a recipe: the box, molecules at random, and no overlaps.

use crate::backend::Backend;
use crate::config::{Config, Extent, Located, Recipe};
use crate::domain::World;
use crate::dynamics::{Fillers, Ingredient, PushOff, remove_overlaps};
use crate::error::Result;
use crate::numeric::random::{Key, Purpose};
use crate::potential::Model;
use crate::system::{Gait, Particle, PeriodicBox, Species, Spin, System, Topology, scatter};

/// Makes the particles and the topology of a recipe.
pub struct Builder<'a> {
    config: &'a Config,
    extent: &'a Located<Extent>,
    /// With the counts of all copies: the whole box is filled afresh, since copies of a random
    /// start would be a worse one.
    species: Vec<Species>,
}

impl<'a> Builder<'a> {
    /// Prepares to build a `recipe`. Also returns the system, before it is replicated.
    pub fn new(config: &'a Config, recipe: &Recipe, extent: &'a Located<Extent>) -> (Self, System) {
        let dimensions = config.start.dimensions.unwrap_or(3);
        let count = recipe.species.iter().map(Species::particle_count).fold(0, u64::saturating_add);
        let mut sides = [0.0; 3];
        match &extent.value {
            Extent::Box(given) => sides[..dimensions].copy_from_slice(given),
            Extent::Density(density) => {
                let volume = count as f64 / density;
                sides.fill(if dimensions == 2 { volume.sqrt() } else { libm::cbrt(volume) });
            }
        }
        let (bond_types, angle_types) = config.bonded_types();
        let beads =
            System::of_beads(PeriodicBox::tilted(dimensions, sides, [0.0; 3]), recipe.types.clone(), count);
        let copies: u64 = config.start.replicate.value.iter().product();
        let species = recipe
            .species
            .iter()
            .map(|one| Species { count: one.count.saturating_mul(copies), ..one.clone() })
            .collect();
        (Self { config, extent, species }, System { bond_types, angle_types, ..beads })
    }

    pub fn type_counts(&self, system: &System) -> Vec<u64> {
        let mut counts = vec![0; system.types.len()];
        self.species.iter().for_each(|species| species.count_types(&mut counts));
        counts
    }

    /// Returns the number of bonds, and of angles.
    pub fn group_counts(&self) -> [u64; 2] {
        self.species.iter().fold([0; 2], |[bonds, angles], species| {
            let each = species.type_ids.len() as u64 - 1;
            let bends = species.angle.map_or(0, |_| each - species.arms as u64);
            [bonds + species.count * each, angles + species.count * bends]
        })
    }

    fn ingredients(&self, counts: &[u64], gaits: &[Option<Gait>]) -> Vec<Ingredient> {
        let mut all: Vec<_> = counts.iter().map(|&count| Ingredient { count, bond_length: None }).collect();
        for (species, gait) in self.species.iter().zip(gaits) {
            let Some(length) = gait.as_ref().map(|gait| gait.lengths.quantile(0.5)) else { continue };
            for &type_id in species.type_ids.iter().chain(&species.scattered) {
                all[type_id as usize].bond_length = Some(length);
            }
        }
        all
    }

    /// Returns this rank's share, at rest. The masses are the builder's own.
    pub fn build(
        &self,
        world: &World,
        backend: &mut dyn Backend,
        system: &System,
        model: &Model,
    ) -> Result<(Vec<Particle>, Topology)> {
        let crowded = || {
            self.extent.place.error(
                "the beads are too dense to fit without overlaps. Lower the `density`, or enlarge the `box`",
            )
        };
        let counts = self.type_counts(system);
        if packing_fraction(system, model, &counts) > 1.0 {
            return world.agree(Err(crowded()));
        }
        // A million beads take minutes.
        log::info!("Building the start, and removing its overlaps");
        // Without a thermostat anywhere, the unit of energy is the best guess at kT.
        let kt = self
            .config
            .stages
            .iter()
            .filter_map(crate::config::Stage::kt)
            .find(|&kt| kt > 0.0)
            .unwrap_or(1.0);
        let gaits: Vec<_> = self.species.iter().map(|species| gait(species, system, model, kt)).collect();
        let seed = self.config.seed;
        let (mut beads, topology) =
            scatter(&system.periodic_box, &self.species, &gaits, seed, world.rows(system.particle_count));
        turn_at_random(system, &mut beads, seed);

        let fillers = Fillers::find(system, model, &self.ingredients(&counts, &gaits));
        let beads = world.agree(fillers.place(world, backend, system, model, beads)?.ok_or_else(crowded))?;
        let model = &fillers.remaining(model);

        let molecules =
            || self.species.iter().zip(&gaits).filter_map(|(species, gait)| Some((species, gait.as_ref()?)));
        let beads = match molecules().map(|(species, _)| species.arms.max(2)).max() {
            None => remove_overlaps(world, backend, system, &model.interactions, beads)?
                .map(|beads| beads.into_iter().map(|bead| Particle { image: [0; 3], ..bead }).collect()),
            Some(functionality) => {
                let lengths_of = |bond| {
                    molecules().find(|(species, _)| species.bond == bond).map(|(_, gait)| &gait.lengths)
                };
                let lengths = (0..model.bonds.len() as u32).map(lengths_of).collect();
                PushOff {
                    system,
                    topology: &topology,
                    model,
                    fillers: &fillers,
                    counts: &system.with_sites(&counts),
                    lengths,
                    functionality,
                    kt,
                    seed,
                }
                .run(world, backend, beads)?
            }
        };
        Ok((world.agree(beads.ok_or_else(crowded))?, topology))
    }
}

/// While overlaps are removed, bodies have moments that make no site lighter than half a bead.
fn turn_at_random(system: &System, particles: &mut [Particle], seed: u64) {
    let key = Key::new(seed, 0, Purpose::Orientations);
    let dimensions = system.periodic_box.dimensions;
    for particle in particles.iter_mut().filter(|particle| !system.sites(particle.type_id).is_empty()) {
        let moment = system.sites(particle.type_id).iter().flat_map(|site| site.at).map(|x| x * x).sum();
        particle.spin =
            Spin::at_random([moment; 3], dimensions, &mut key.stream(particle.id)).constrained(dimensions);
    }
}

/// None for free beads.
fn gait(species: &Species, system: &System, model: &Model, kt: f64) -> Option<Gait> {
    let type_id = species.backbone();
    let dimensions = system.periodic_box.dimensions;
    let lengths = (species.arms > 0)
        .then(|| model.bond_lengths(species.bond as usize, [type_id; 2], kt, dimensions))??;
    let angle = species.angle.and_then(|angle| model.angles[angle as usize]);
    Some(Gait { angles: model.bond_angles(angle, type_id, lengths.quantile(0.5), kt, dimensions), lengths })
}

/// The share of the box that the cores of the most crowded self-repelling type take up. If any
/// bond excludes it is halved for every type, since bonded beads may then overlap.
fn packing_fraction(system: &System, model: &Model, counts: &[u64]) -> f64 {
    let fractions = model.interactions.iter().flat_map(|interaction| {
        let diameter = interaction.potential.scales().core.map_or(0.0, |core| core.diameter);
        let each = system.periodic_box.share_of_ball(diameter / 2.0);
        interaction.between.iter().filter(|[a, b]| a == b).map(move |&[a, _]| counts[a] as f64 * each)
    });
    fractions.fold(0.0, f64::max) / if model.excluding.contains(&true) { 2.0 } else { 1.0 }
}
