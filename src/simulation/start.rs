//! Making the first particles: from a file or the builder, replicated, with masses and velocities.

use std::fs::File;

use super::memory::{least_memory, memory_available};
use crate::backend::Backend;
use crate::config::{Config, Extent, Located, Source};
use crate::domain::World;
use crate::dynamics::{Coupling, remove_overlaps};
use crate::error::{Error, Result};
use crate::io::gsd;
use crate::potential::{ForceField, Interaction};
use crate::system::{
    MOST_PARTICLES, Particle, PeriodicBox, System, draw_velocities, replicate, scatter_beads,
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
    File(Box<gsd::Reader>),
    Mixture { counts: Vec<u64>, extent: &'a Located<Extent> },
}

impl<'a> Blueprint<'a> {
    pub fn new(world: &World, config: &'a Config) -> Result<Self> {
        world.agree(Self::on_this_rank(config))
    }

    fn on_this_rank(config: &'a Config) -> Result<Self> {
        let Located { value: copies, place } = &config.start.replicate;
        let (original, origin) = match &config.start.source {
            Source::File { file, path } => {
                let opened = File::open(path).map_err(|cause| {
                    file.place.error(format_args!(
                        "cannot read {}: {cause}. The path is relative to the config",
                        path.display()
                    ))
                })?;
                let reader = gsd::Reader::open(path, opened, config.start.dimensions)?;
                (reader.system.clone(), Origin::File(Box::new(reader)))
            }
            // The builder fills the whole box afresh: copies of random beads would be worse.
            Source::Mixture { beads, extent } => {
                let counts =
                    beads.iter().map(|(_, count)| count.saturating_mul(copies.iter().product())).collect();
                (
                    mixture(beads, &extent.value, config.start.dimensions.unwrap_or(3)),
                    Origin::Mixture { counts, extent },
                )
            }
        };
        if original.periodic_box.dimensions == 2 && copies[2] != 1 {
            return Err(
                place.error("the system has two dimensions, so the third count of `replicate` must be 1")
            );
        }
        let system = original.replicated(*copies);
        if system.particle_count > MOST_PARTICLES {
            return Err(
                place.error(format_args!("the system has more particles than the limit of {MOST_PARTICLES}"))
            );
        }
        Ok(Self {
            config,
            interactions: config.interactions(&system)?,
            masses: config.masses(&system)?,
            system,
            origin,
        })
    }

    /// The force field of the first stage.
    pub fn field(&self) -> ForceField {
        ForceField::new(&self.interactions, self.system.types.len(), self.config.stages[0].kt())
    }

    /// The number of particles of each type.
    pub fn type_counts(&self, world: &World) -> Result<Vec<u64>> {
        /// Rows to read at a time, so that any file can be counted.
        const BATCH: usize = 1 << 16;
        let reader = match &self.origin {
            Origin::Mixture { counts, .. } => return Ok(counts.clone()),
            Origin::File(reader) => reader,
        };
        let (rows, mut counts) = (world.rows(reader.system.particle_count), vec![0; self.system.types.len()]);
        world.agree(rows.clone().step_by(BATCH).try_for_each(|first| {
            for particle in reader.read(first..rows.end.min(first + BATCH as u64), &self.masses)? {
                counts[particle.kind as usize] += 1;
            }
            Ok(())
        }))?;
        world.sum(&mut counts);
        let copies = self.system.particle_count / reader.system.particle_count;
        Ok(counts.into_iter().map(|count| count as u64 * copies).collect())
    }

    /// This rank's share of the particles. Together they are the same on any count of ranks.
    pub fn build(&self, world: &World, backend: &mut dyn Backend) -> Result<Vec<Particle>> {
        let (system, seed) = (&self.system, self.config.seed);
        self.require_memory(world)?;
        let ids = world.rows(system.particle_count);
        let mut particles = match &self.origin {
            Origin::File(reader) => {
                let copies = self.config.start.replicate.value;
                world.agree(replicate(&reader.system, copies, ids, |rows| reader.read(rows, &self.masses)))?
            }
            Origin::Mixture { counts, extent } => {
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
                beads
            }
        };
        let first = &self.config.stages[0];
        let moving = world.any(particles.iter().any(|particle| particle.velocity != [0.0; 3]));
        if let Some(kt) = first.kt().filter(|_| !moving) {
            let kinetic_energy = kt * Coupling::new(system, seed, 0, first).degrees_of_freedom as f64 / 2.0;
            draw_velocities(system, &mut particles, seed, kinetic_energy, |counts| world.sum(counts));
        }
        Ok(particles)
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

    /// Refuses a system that would have the kernel kill the job.
    fn require_memory(&self, world: &World) -> Result<()> {
        let ranks_here = world.on_this_node(0).0.len() as f64;
        let needed = ranks_here * least_memory(self.system.particle_count / world.size() as u64);
        world.agree(match memory_available() {
            Some(available) if needed > 1.5 * available => Err(Error::input(format!(
                "{} particles need about {:.1} GB on this node, which has {:.1} GB free. Use more nodes or a smaller system",
                self.system.particle_count,
                needed / 1e9,
                available / 1e9
            ))),
            _ => Ok(()),
        })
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
    System { periodic_box: PeriodicBox::tilted(dimensions, sides, [0.0; 3]), types, particle_count }
}
