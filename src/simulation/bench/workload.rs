//! The standard workloads, at any size.
//!
//! One rank forms the bonds of a small tile, whose copies then fill a cube. So the start takes
//! seconds at any size, and is the same on any count of ranks.

use std::path::Path;

use crate::backend::{Backend, Cpu};
use crate::config::{Config, Extent, Source, Stage};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::simulation::copies::replicate;
use crate::simulation::velocities::warm;
use crate::simulation::{Blueprint, memory};
use crate::system::{MOST_PARTICLES, Particle, Snapshot, Species, System, Tiling, Topology};

use super::Stepper;

/// A built-in config that can be scaled to any size.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Workload {
    pub name: &'static str,
    /// The first stage forms the bonds, and the last is timed.
    config: &'static str,
    /// The most beads of a tile.
    tile: u64,
}

macro_rules! workload {
    ($name:literal, $tile:literal) => {
        Workload {
            name: $name,
            config: include_str!(concat!("../../../benches/workloads/", $name, ".toml")),
            tile: $tile,
        }
    };
}

pub const WORKLOADS: [Workload; 3] =
    [workload!("dumbbells", 1024), workload!("stars", 5000), workload!("melt", 5000)];

/// A workload of one size.
pub struct Plan {
    /// Of the tile.
    pub config: Config,
    copies: [u64; 3],
}

impl Workload {
    /// Scales the workload to about so many `beads`, and applies each `KEY=VALUE` of `settings`.
    pub fn plan(self, beads: Option<u64>, settings: &[String]) -> Result<Plan> {
        let mut config = Config::parse(Path::new(self.name), self.config.as_bytes(), settings)?;
        if config.stages.iter().any(|stage| stage.mechanics.changes_box()) {
            return Err(Error::input("a workload's box is fixed. Time a deformation with `vitrimd run`"));
        }
        if config.start.replicate.value != [1; 3] {
            return Err(config.start.replicate.place.error("a workload's size is set by --beads. Use that"));
        }
        let dimensions = config.start.dimensions.unwrap_or(3);
        let Source::Builder { recipe, extent, .. } = &mut config.start.source else {
            return Err(Error::input("a workload cannot start from a file. Time that with `vitrimd run`"));
        };
        let Extent::Density(density) = extent.value else {
            return Err(extent.place.error("a workload's box follows from --beads. Set its `density`"));
        };
        let count = |species: &[Species]| species.iter().map(|one| one.particle_count() as f64).sum::<f64>();
        let standard = count(&recipe.species);
        let beads = beads.unwrap_or(standard as u64);
        if beads > MOST_PARTICLES {
            return Err(Error::input(format!("{beads} beads are more than the limit of {MOST_PARTICLES}")));
        }
        let copies = doubled(beads.div_ceil(self.tile), dimensions);
        let tiles = copies.iter().product::<u64>() as f64;
        for species in &mut recipe.species {
            species.count = ((species.count as f64 * beads as f64 / tiles / standard).round() as u64).max(1);
        }
        let side = libm::pow(count(&recipe.species) * tiles / density, 1.0 / dimensions as f64);
        extent.value = Extent::Box(copies[..dimensions].iter().map(|&copies| side / copies as f64).collect());
        Ok(Plan { config, copies })
    }
}

/// At least so many `tiles`, by doubling along one axis after another.
fn doubled(tiles: u64, dimensions: usize) -> [u64; 3] {
    let mut copies = [1; 3];
    for doubling in 0..tiles.next_power_of_two().ilog2() as usize {
        copies[doubling % dimensions] *= 2;
    }
    copies
}

impl Plan {
    /// Returns this rank's share of the start. Each copy of the tile has velocities of its own.
    pub fn start(&self, world: &World) -> Result<(System, Vec<Particle>, Topology)> {
        let blueprint = Blueprint::new(world, &self.config).map_err(|error| Error {
            message: error.message.replace("with `replicate`", "with --beads"),
            ..error
        })?;
        let whole = Tiling::new(&blueprint.system, self.copies).whole;
        let census = blueprint.census.times(self.copies.iter().product());
        let bytes = memory::memory_needed(&self.config, &whole, &census, &blueprint.field(), world.size());
        memory::require_bytes(world, whole.particle_count, bytes)?;

        let (particles, groups) =
            world.on_root(|| world.alone(|alone| self.form(alone, &mut Cpu::new(1)?)))?;
        let system = blueprint.system;
        let particles = world.sort_into_rows(particles, system.particle_count, |particle| particle.id)?;
        let [bonds, angles] = [groups.bonds, groups.angles].map(|groups| {
            world.redistribute(groups, |group| world.rank_of_row(group.members()[0], system.particle_count))
        });
        let tile =
            Snapshot { system, particles, topology: Topology { bonds, angles, ..Topology::default() } };
        let (mut particles, topology) = replicate(world, tile, self.copies);
        warm(world, &whole, &mut particles, self.config.seed, self.timed_stage());
        Ok((whole, particles, topology))
    }

    pub fn timed_stage(&self) -> &Stage {
        self.config.stages.last().expect("a config has a stage")
    }

    /// The tile after its first stage, at rest.
    fn form(&self, world: &World, backend: &mut dyn Backend) -> Result<(Vec<Particle>, Topology)> {
        let (system, particles, topology) = Blueprint::new(world, &self.config)?.build(world, backend)?;
        let stage = &self.config.stages[0];
        let mut stepper = Stepper::new(world, backend, &self.config, stage, (&system, particles, &topology))?;
        stepper.take(stage.steps)?;
        let particles = stepper.engine.unload()?.into_iter().map(Particle::at_rest).collect();
        Ok((particles, topology))
    }
}
