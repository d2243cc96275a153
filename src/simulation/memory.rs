//! How much memory a run needs, and the refusal of one that needs too much.

mod load;
mod neighbours;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::census::{Census, Load};
use crate::config::{Config, Stage};
use crate::domain::{World, memory_available};
use crate::error::{Error, Result};
use crate::potential::ForceField;
use crate::system::{Particle, System};

/// The program, MPI and HDF5.
const BASE: f64 = 36e6;
/// A bead, centre or site in the store and the search cells.
const EACH_POINT: f64 = 185.0;
/// With rigid bodies, each point has room for a spin.
const EACH_SPIN: f64 = 110.0;
/// The copies of a particle's values on their way to a file.
const EACH_ROW: f64 = 70.0;
/// The position, its source, its send buffer and its search cell.
const EACH_GHOST: f64 = 90.0;
/// In the wide list, and its part in the tight one.
const EACH_PAIR: f64 = 12.0;
/// For each member of a bond or angle: the bonded group, its copies, its entry in a list and the table of ids.
const EACH_GROUP_ENTRY: f64 = 50.0;
/// For each binding site: its partner, and its bonds at the origins of C(t) in a run of many lifetimes.
const EACH_STICKER: f64 = 300.0;
/// The origins of the displacement, and their copies in a checkpoint.
const EACH_TRACKED: f64 = 200.0;
/// For each bead, while molecules are found and their relaxation is sampled.
const EACH_IN_MOLECULE: f64 = 150.0;

/// While particles are sent to their ranks, each is there twice.
fn least_memory(particles: f64) -> f64 {
    BASE + (2 * size_of::<Particle>()) as f64 * particles
}

/// Refuses a count of particles that would have the kernel kill the job.
pub fn require_memory(world: &World, particles: u64) -> Result<()> {
    require_bytes(world, particles, least_memory(particles as f64 / world.size() as f64))
}

/// Refuses a count of `particles` for which each rank needs more `bytes` than it can have.
pub fn require_bytes(world: &World, particles: u64, bytes: f64) -> Result<()> {
    let available = memory_available(world);
    world.agree(if bytes - BASE > available {
        Err(Error::input(format!(
            "{particles} particles need about {:.2} GB of memory on each rank, and a rank can have {:.2} GB. \
             Use more nodes, ask for more memory, or make the system or its cutoffs smaller",
            bytes / 1e9,
            available / 1e9
        )))
    } else {
        Ok(())
    })
}

/// Warns if a run that resumes with these `particles` may not fit. It is not refused, since it has run before.
pub fn warn_of_memory(
    world: &World,
    config: &Config,
    system: &System,
    census: &Census,
    particles: &[Particle],
    field: &ForceField,
) {
    let load = Load::measured(world, system, particles, [1; 3], field);
    let census = Census { load: Some(load), ..census.clone() };
    let bytes = memory_needed(config, system, &census, field, world.size()) - size_of_val(particles) as f64;
    if let Err(shortage) = require_bytes(world, system.particle_count, bytes) {
        log::warn!("the memory may run out: {shortage}");
    }
}

/// Returns an estimate of the busiest rank's peak in bytes: with the particles where they start, if the
/// census knows that, or spread evenly if that takes more.
pub fn memory_needed(
    config: &Config,
    system: &System,
    census: &Census,
    field: &ForceField,
    ranks: usize,
) -> f64 {
    let counts = system.with_sites(&census.types);
    let (particles, points) = (system.particle_count as f64, counts.iter().sum::<u64>() as f64);
    let any_stage =
        |samples: fn(&Stage) -> Option<u64>| f64::from(config.stages.iter().find_map(samples).is_some());
    let binds = |&type_id: &usize| (0..counts.len()).any(|other| field.bond_rule(type_id, other).is_some());
    let stickers = (0..counts.len()).filter(binds).map(|type_id| counts[type_id]).sum::<u64>() as f64;
    let groups = EACH_GROUP_ENTRY * (2 * census.groups[0] + 3 * census.groups[1]) as f64;
    // These follow the particles to the ranks that own them.
    let owned = groups + points * (EACH_POINT + EACH_SPIN * f64::from(system.bodies.is_some()));
    // These go by the rows of the files, which are shared evenly.
    let follows_molecules =
        f64::from(groups > 0.0) * any_stage(|stage| stage.stress_every.or(stage.structure.chains_every));
    let tracked = EACH_TRACKED * any_stage(|stage| stage.structure.displacement_every);
    let in_rows = particles * (EACH_ROW + tracked.max(EACH_IN_MOLECULE * follows_molecules))
        + stickers * EACH_STICKER * any_stage(|stage| stage.bonds.bonds_every);
    let peak = |Load { share, ghosts, pairs }| {
        // A pair with a ghost is listed on both ranks. Through a plane go 3/16 of the pairs of those within
        // reach of it.
        let crossing = (3.0 / 16.0 * ghosts / (share * points)).min(1.0);
        let lists = EACH_GHOST * ghosts + EACH_PAIR * pairs * (1.0 + crossing);
        (BASE + share * owned + in_rows / ranks as f64 + lists)
            .max(least_memory(share * particles) + share * groups)
    };
    peak(Load::even(system, &counts, field, ranks)).max(census.load.map_or(0.0, peak))
}

/// A number that looks random, so that a sample does not fall in step with a lattice.
fn scatter(index: u64) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(index)
}
