//! Making the first particles: from a file or the builder, replicated, with masses and velocities.

use std::fs::File;

use super::builder::Builder;
use super::from_file;
use super::memory::require_memory;
use crate::backend::Backend;
use crate::config::{Config, Located, Overrides, Source, Stage};
use crate::domain::World;
use crate::error::Result;
use crate::io::{self, start::Choices};
use crate::potential::{ForceField, Model};
use crate::system::{
    MOST_PARTICLES, Particle, Snapshot, System, Tiling, Topology, draw_spins, draw_velocities,
};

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
    overrides: Vec<Overrides>,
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
                world.agree(config.shape(&mut snapshot.system))?;
                let overrides = world.agree(config.overrides(&snapshot.system))?;
                from_file::admit(world, path, &mut snapshot, &overrides)?;
                (snapshot.system.clone(), Origin::File(Box::new(snapshot)))
            }
            Source::Builder { recipe, extent, .. } => {
                let (builder, mut system) = Builder::new(config, recipe, extent);
                world.agree(config.shape(&mut system).and_then(|()| config.require_inertia()))?;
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
        world.agree(config.stages.iter().try_for_each(|stage| stage.mechanics.pulls(&system).map(drop)))?;
        let (model, overrides) =
            (world.agree(config.model(&system, &config.stages[0]))?, world.agree(config.overrides(&system))?);
        if let (Origin::File(snapshot), Source::File { file, .. }) = (&origin, &config.start.source) {
            world.agree(
                from_file::require_terms(snapshot, &model).map_err(|problem| file.place.error(problem)),
            )?;
        }
        Ok(Self { config, system, model, overrides, origin })
    }

    /// The force field of the first stage, without its constant forces.
    pub fn field(&self) -> ForceField {
        self.system.field(&self.model, self.config.stages[0].highest_kt())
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
                    let Overrides { mass, inertia } = self.overrides[bead.kind as usize];
                    (bead.mass, bead.spin.inertia) = (mass.unwrap_or(1.0), inertia.unwrap_or_default());
                    bead.spin = bead.spin.constrained(system.periodic_box.dimensions);
                }
                (beads, topology)
            }
        };
        let mut system = self.system;
        if let Some(bodies) = &mut system.bodies {
            let mut axes = [particles.iter().map(|particle| particle.spin.free_axes() as i128).sum()];
            world.sum(&mut axes);
            bodies.free_axes = axes[0] as u64;
        }
        warm(world, &system, &mut particles, seed, &self.config.stages[0]);
        Ok((system, particles, topology))
    }
}

/// Gives a start that is at rest the `first` stage's temperature.
fn warm(world: &World, system: &System, particles: &mut [Particle], seed: u64, first: &Stage) {
    let moving = world.any(particles.iter().any(|particle| particle.velocity != [0.0; 3]));
    let Some(kt) = first.kt().filter(|_| !moving) else { return };
    let (freedom, axes) = (system.degrees_of_freedom(first.conserves_momentum()), system.free_axes());
    draw_velocities(system, particles, seed, kt * (freedom - axes) as f64 / 2.0, |counts| world.sum(counts));
    if axes > 0 && !world.any(particles.iter().any(|particle| particle.spin.momentum != [0.0; 3])) {
        draw_spins(particles, seed, kt * axes as f64 / 2.0, |counts| world.sum(counts));
    }
}
