//! Making the first particles: from a file or the builder, replicated, with masses and velocities.

use std::fs::File;

use super::from_file;
use super::memory::require_memory;
use crate::backend::Backend;
use crate::config::{Config, Extent, Located, Source};
use crate::domain::World;
use crate::dynamics::{Coupling, remove_overlaps};
use crate::error::Result;
use crate::io::{self, start::Choices};
use crate::potential::{ForceField, Interaction};
use crate::system::{
    MOST_PARTICLES, Particle, PeriodicBox, Snapshot, System, Tiling, Topology, draw_velocities, scatter_beads,
};

/// A config checked against its start, before any particle is made.
pub struct Blueprint<'a> {
    pub config: &'a Config,
    pub system: System,
    pub interactions: Vec<Interaction>,
    masses: Vec<Option<f64>>,
    origin: Origin<'a>,
}

enum Origin<'a> {
    File(Box<Snapshot>),
    Mixture { counts: Vec<u64>, extent: &'a Located<Extent> },
}

impl<'a> Blueprint<'a> {
    pub fn new(world: &World, config: &'a Config) -> Result<Self> {
        let Located { value: copies, place } = &config.start.replicate;
        let dimensions = config.start.dimensions;
        let (original, origin) = match &config.start.source {
            Source::File { file, path, frame } => {
                world.agree(File::open(path).map_err(|cause| {
                    file.place.error(format_args!(
                        "cannot read {}: {cause}. The path is relative to the config",
                        path.display()
                    ))
                }))?;
                let require_memory = &|count| require_memory(world, count);
                let mut snapshot =
                    io::start::read(world, path, Choices { dimensions, frame: *frame, require_memory })?;
                let masses = world.agree(config.masses(&snapshot.system))?;
                from_file::admit(world, path, &mut snapshot, &masses)?;
                (snapshot.system.clone(), Origin::File(Box::new(snapshot)))
            }
            // The builder fills the whole box afresh: copies of random beads would be worse.
            Source::Mixture { beads, extent } => {
                let counts =
                    beads.iter().map(|(_, count)| count.saturating_mul(copies.iter().product())).collect();
                (mixture(beads, &extent.value, dimensions.unwrap_or(3)), Origin::Mixture { counts, extent })
            }
        };
        let system = Tiling::new(&original, *copies).whole;
        world.agree(if original.periodic_box.dimensions == 2 && copies[2] != 1 {
            Err(place.error("the system has two dimensions, so the third count of `replicate` must be 1"))
        } else if system.particle_count > MOST_PARTICLES {
            Err(place.error(format_args!("the system has more particles than the limit of {MOST_PARTICLES}")))
        } else {
            Ok(())
        })?;
        let (interactions, masses) =
            (world.agree(config.interactions(&system))?, world.agree(config.masses(&system))?);
        Ok(Self { config, system, interactions, masses, origin })
    }

    /// The force field of the first stage.
    pub fn field(&self) -> ForceField {
        ForceField::new(&self.interactions, self.system.types.len(), self.config.stages[0].kt())
    }

    /// The number of particles of each type.
    pub fn type_counts(&self, world: &World) -> Vec<u64> {
        let original = match &self.origin {
            Origin::Mixture { counts, .. } => return counts.clone(),
            Origin::File(original) => original,
        };
        let mut counts = vec![0; self.system.types.len()];
        for particle in &original.particles {
            counts[particle.kind as usize] += 1;
        }
        world.sum(&mut counts);
        let copies = self.system.particle_count / original.system.particle_count;
        counts.into_iter().map(|count| count as u64 * copies).collect()
    }

    /// This rank's share of the start. Together they are the same on any count of ranks.
    pub fn build(
        self,
        world: &World,
        backend: &mut dyn Backend,
    ) -> Result<(System, Vec<Particle>, Topology)> {
        let (system, seed) = (&self.system, self.config.seed);
        require_memory(world, system.particle_count)?;
        let ids = world.rows(system.particle_count);
        let (mut particles, topology) = match self.origin {
            Origin::File(original) => {
                from_file::replicate(world, *original, self.config.start.replicate.value)
            }
            Origin::Mixture { ref counts, extent } => {
                let crowded = || {
                    extent.place.error("the beads are too dense to fit without overlaps. Lower the `density`, or enlarge the `box`")
                };
                if self.packing_fraction(counts) > 1.0 {
                    return world.agree(Err(crowded()));
                }
                let beads = scatter_beads(&system.periodic_box, counts, seed, ids);
                let beads = remove_overlaps(world, backend, system, &self.interactions, beads)?;
                let mut beads = world.agree(beads.ok_or_else(crowded))?;
                for bead in &mut beads {
                    bead.mass = self.masses[bead.kind as usize].unwrap_or(1.0);
                }
                (beads, Topology::default())
            }
        };
        let first = &self.config.stages[0];
        let moving = world.any(particles.iter().any(|particle| particle.velocity != [0.0; 3]));
        if let Some(kt) = first.kt().filter(|_| !moving) {
            let kinetic_energy = kt * Coupling::new(system, seed, 0, first).degrees_of_freedom as f64 / 2.0;
            draw_velocities(system, &mut particles, seed, kinetic_energy, |counts| world.sum(counts));
        }
        Ok((self.system, particles, topology))
    }

    /// The share of the box that the cores of the most crowded self-repelling type take up.
    fn packing_fraction(&self, counts: &[u64]) -> f64 {
        let periodic_box = &self.system.periodic_box;
        let ball = std::f64::consts::PI / (2 * periodic_box.dimensions) as f64;
        let fractions = self.interactions.iter().flat_map(|interaction| {
            let diameter = interaction.potential.scales().core.map_or(0.0, |core| core.diameter);
            let each = ball * diameter.powi(periodic_box.dimensions as i32) / periodic_box.volume();
            interaction.between.iter().filter(|[a, b]| a == b).map(move |&[a, _]| counts[a] as f64 * each)
        });
        fractions.fold(0.0, f64::max)
    }
}

fn mixture(beads: &[(String, u64)], extent: &Extent, dimensions: usize) -> System {
    let particle_count: u64 = beads.iter().map(|(_, count)| count).sum();
    let mut sides = [0.0; 3];
    match extent {
        Extent::Box(given) => sides[..dimensions].copy_from_slice(given),
        Extent::Density(density) => {
            let volume = particle_count as f64 / density;
            sides.fill(if dimensions == 2 { volume.sqrt() } else { libm::cbrt(volume) });
        }
    }
    let types = beads.iter().map(|(name, _)| name.clone()).collect();
    System::of_beads(PeriodicBox::tilted(dimensions, sides, [0.0; 3]), types, particle_count)
}
