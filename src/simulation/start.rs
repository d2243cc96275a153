//! Making the first particles: from a file or the builder, replicated, with masses and velocities.

use std::fs::File;

use super::builder::Builder;
use super::census::{Census, Load};
use super::copies::{can_number, replicate};
use super::memory::{memory_needed, require_bytes};
use super::velocities::{draws_at_start, warm};
use super::{advice, from_file};
use crate::backend::Backend;
use crate::config::{Config, Located, Overrides, Source};
use crate::domain::World;
use crate::dynamics::step_strain;
use crate::error::Result;
use crate::potential::{ForceField, Model};
use crate::system::{MOST_PARTICLES, Particle, Snapshot, Spin, System, Tiling, Topology};

/// A config checked against its start, before any particle is made.
pub struct Blueprint<'a> {
    pub config: &'a Config,
    pub system: System,
    pub census: Census,
    /// About what the start's file holds.
    pub start_warnings: Vec<String>,
    /// Whether the start, velocities and all, is the same for any seed.
    pub ignores_seed: bool,
    /// Of the first stage.
    model: Model,
    overrides: Vec<Overrides>,
    origin: Origin<'a>,
}

enum Origin<'a> {
    File(Box<Snapshot>),
    Builder(Builder<'a>),
}

impl Origin<'_> {
    /// Of the whole `system`.
    fn census(&self, world: &World, system: &System, overrides: &[Overrides]) -> Census {
        match self {
            Self::File(original) => {
                let copies = system.particle_count / original.system.particle_count;
                Census::of(world, system, &original.particles, &original.topology, copies)
            }
            // The root counts for all.
            Self::Builder(builder) => {
                let share = u64::from(world.is_root());
                let of_type = |(type_id, count): (u32, u64)| {
                    (built(Particle { type_id, ..Particle::default() }, system, overrides), share * count)
                };
                let types = (0..).zip(builder.type_counts(system)).map(of_type);
                Census::new(world, system, types, builder.group_counts().map(|count| share * count))
            }
        }
    }
}

/// Gives a particle from the builder its type's mass and moments.
fn built(particle: Particle, system: &System, overrides: &[Overrides]) -> Particle {
    let Overrides { mass, inertia } = overrides[particle.type_id as usize];
    let spin = Spin { inertia: inertia.unwrap_or_default(), ..particle.spin };
    Particle { mass: mass.unwrap_or(1.0), spin: spin.constrained(system.periodic_box.dimensions), ..particle }
}

impl<'a> Blueprint<'a> {
    pub fn new(world: &World, config: &'a Config) -> Result<Self> {
        let Located { value: copies, place } = &config.start.replicate;
        let mut start_warnings = Vec::new();
        let (original, origin) = match &config.start.source {
            Source::File { file, path, frame } => {
                world.agree(File::open(path).map_err(|cause| {
                    file.place.error(format_args!(
                        "cannot read {}: {cause}. The path is relative to the config",
                        path.display()
                    ))
                }))?;
                let (snapshot, warnings) = from_file::read(world, config, path, *frame)?;
                start_warnings = warnings;
                if !can_number(world, &snapshot.topology, copies.iter().product()) {
                    let problem = "the atom ids or molecule numbers of the copies would pass 2^53. Number the start's from 1";
                    return world.agree(Err(place.error(problem)));
                }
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
        world.agree(
            config.stages.iter().try_for_each(|stage| stage.mechanics.external_forces(&system).map(drop)),
        )?;
        let model = world.agree(config.model(&system, &config.stages[0]))?;
        let overrides = world.agree(config.overrides(&system))?;
        if let (Origin::File(snapshot), Source::File { file, .. }) = (&origin, &config.start.source) {
            world.agree(
                from_file::require_terms(snapshot, &model).map_err(|problem| file.place.error(problem)),
            )?;
        }
        // Only the first stage that changes the box is known to start from this one.
        if let Some(stage) = config.stages.iter().find(|stage| stage.mechanics.changes_box()) {
            world.agree(step_strain(stage, &system.periodic_box, &system.field(&model, None)))?;
        }
        let mut census = origin.census(world, &system, &overrides);
        if let Origin::File(start) = &origin {
            let field = system.field(&model, None);
            census.load = Some(Load::measured(world, &start.system, &start.particles, *copies, &field));
        }
        let ignores_seed = matches!(&origin, Origin::File(start) if !draws_at_start(world, &start.particles, &config.stages[0]));
        Ok(Self { config, system, census, start_warnings, ignores_seed, model, overrides, origin })
    }

    /// Returns the force field of the first stage, without its constant forces.
    pub fn field(&self) -> ForceField {
        self.system.field(&self.model, self.config.stages[0].highest_kt())
    }

    /// Returns the warnings about the config and its start.
    pub fn warnings(&self) -> Result<Vec<String>> {
        let mut warnings = self.start_warnings.clone();
        warnings.extend(advice::warnings(self.config, &self.system, &self.census)?);
        warnings.extend(advice::seed_warning(self.config).filter(|_| self.ignores_seed));
        Ok(warnings)
    }

    /// Returns an estimate of the bytes that each of so many `ranks` will need.
    pub fn memory_needed(&self, ranks: usize) -> f64 {
        memory_needed(self.config, &self.system, &self.census, &self.field(), ranks)
    }

    /// Returns this rank's share of the start. Together they are the same on any count of ranks.
    pub fn build(
        self,
        world: &World,
        backend: &mut dyn Backend,
    ) -> Result<(System, Vec<Particle>, Topology)> {
        let system = &self.system;
        let seed = self.config.seed;
        require_bytes(world, system.particle_count, self.memory_needed(world.size()))?;
        let (mut particles, topology) = match self.origin {
            Origin::File(original) => replicate(world, *original, self.config.start.replicate.value),
            Origin::Builder(builder) => {
                let (mut beads, topology) = builder.build(world, backend, system, &self.model)?;
                for bead in &mut beads {
                    *bead = built(*bead, system, &self.overrides);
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
