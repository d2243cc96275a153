//! Making the first particles: from a file or the builder, replicated, with masses and velocities.

use std::fs::File;

use super::builder::Builder;
use super::from_file;
use super::memory::require_memory;
use crate::backend::Backend;
use crate::config::{Config, Located, Source};
use crate::domain::World;
use crate::dynamics::Coupling;
use crate::error::Result;
use crate::io::{self, start::Choices};
use crate::potential::{ForceField, Model};
use crate::system::{MOST_PARTICLES, Particle, Snapshot, System, Tiling, Topology, draw_velocities};

/// How many particles there are of each type, and how many bonds and angles.
pub struct Census {
    pub types: Vec<u64>,
    pub links: [u64; 2],
}

/// A config checked against its start, before any particle is made.
pub struct Blueprint<'a> {
    pub config: &'a Config,
    pub system: System,
    /// Of the first stage.
    model: Model,
    masses: Vec<Option<f64>>,
    origin: Origin<'a>,
}

enum Origin<'a> {
    File(Box<Snapshot>),
    Builder(Builder<'a>),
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
            Source::Builder { recipe, extent, .. } => {
                let (builder, system) = Builder::new(config, recipe, extent);
                (system, Origin::Builder(builder))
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
        let (model, masses) =
            (world.agree(config.model(&system, &config.stages[0]))?, world.agree(config.masses(&system))?);
        if let (Origin::File(snapshot), Source::File { file, .. }) = (&origin, &config.start.source) {
            world.agree(
                from_file::require_terms(snapshot, &model).map_err(|problem| file.place.error(problem)),
            )?;
        }
        Ok(Self { config, system, model, masses, origin })
    }

    /// The force field of the first stage.
    pub fn field(&self) -> ForceField {
        self.system.field(&self.model, self.config.stages[0].kt())
    }

    pub fn census(&self, world: &World) -> Census {
        let original = match &self.origin {
            Origin::Builder(builder) => {
                return Census { types: builder.type_counts(&self.system), links: builder.link_counts() };
            }
            Origin::File(original) => original,
        };
        let mut types = vec![0; self.system.types.len()];
        for particle in &original.particles {
            types[particle.kind as usize] += 1;
        }
        let mut links =
            [&original.topology.bonds, &original.topology.angles].map(|links| links.len() as i128);
        world.sum(&mut types);
        world.sum(&mut links);
        let copied =
            |count: i128| count as u64 * (self.system.particle_count / original.system.particle_count);
        Census { types: types.into_iter().map(copied).collect(), links: links.map(copied) }
    }

    /// This rank's share of the start. Together they are the same on any count of ranks.
    pub fn build(
        self,
        world: &World,
        backend: &mut dyn Backend,
    ) -> Result<(System, Vec<Particle>, Topology)> {
        let (system, seed) = (&self.system, self.config.seed);
        require_memory(world, system.particle_count)?;
        let (mut particles, topology) = match self.origin {
            Origin::File(original) => {
                from_file::replicate(world, *original, self.config.start.replicate.value)
            }
            Origin::Builder(builder) => {
                let (mut beads, topology) = builder.build(world, backend, system, &self.model)?;
                for bead in &mut beads {
                    bead.mass = self.masses[bead.kind as usize].unwrap_or(1.0);
                }
                (beads, topology)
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
}
