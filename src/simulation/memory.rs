//! How much memory a run needs, and how much there is.

use super::start::Census;
use crate::domain::{World, rank_grid};
use crate::dynamics::wide_skin;
use crate::error::{Error, Result};
use crate::potential::ForceField;
use crate::system::System;

/// The program, MPI and HDF5.
const BASE: f64 = 30e6;
/// The store, the search cells, and the copies made to migrate and to write.
const EACH_PARTICLE: f64 = 320.0;
/// The position, its source, its send buffer and its search cell.
const EACH_GHOST: f64 = 90.0;
/// In the wide list, and its part in the tight one.
const EACH_PAIR: f64 = 14.0;
/// For each member of a bond or angle: the link, its copies and its entry in a list.
const EACH_ATTACHMENT: f64 = 90.0;

/// What so many particles take on one rank, whatever acts between them.
fn least_memory(particles: u64) -> f64 {
    BASE + EACH_PARTICLE * particles as f64
}

/// Refuses a count of particles that would have the kernel kill the job.
pub fn require_memory(world: &World, particles: u64) -> Result<()> {
    let needed = world.on_this_node(0).0.len() as f64 * least_memory(particles / world.size() as u64);
    world.agree(match memory_available() {
        Some(available) if needed > 1.5 * available => Err(Error::input(format!(
            "{particles} particles need about {:.1} GB on this node, which has {:.1} GB free. Use more nodes or a smaller system",
            needed / 1e9,
            available / 1e9
        ))),
        _ => Ok(()),
    })
}

/// An estimate of one rank's peak in bytes, for particles spread evenly.
pub fn memory_needed(system: &System, census: &Census, field: &ForceField, ranks: usize) -> f64 {
    let periodic_box = &system.periodic_box;
    let (dimensions, skin) = (periodic_box.dimensions, wide_skin(system, field));
    let (grid, widths) = (rank_grid(periodic_box, ranks), periodic_box.widths());
    let ball = std::f64::consts::PI * if dimensions == 3 { 4.0 / 3.0 } else { 1.0 };
    let mut bytes = least_memory(system.particle_count / ranks as u64);
    let (counts, [bonds, angles]) = (&census.types, census.links);
    bytes += EACH_ATTACHMENT * (2 * bonds + 3 * angles) as f64 / ranks as f64;
    for (kind, depth) in field.halo_depths(skin, field.usual_link).into_iter().enumerate() {
        let owned = counts[kind] as f64 / ranks as f64;
        let with_halo = |axis: usize| 1.0 + 2.0 * depth.unwrap_or(0.0) * grid[axis] as f64 / widths[axis];
        bytes += EACH_GHOST * owned * ((0..dimensions).map(with_halo).product::<f64>() - 1.0);
        for (other, &count) in counts.iter().enumerate() {
            for &term in field.between(kind, other) {
                let volume = ball * (field.terms[term].cutoff + skin).powi(dimensions as i32);
                bytes += EACH_PAIR * owned * count as f64 * volume / periodic_box.volume() / 2.0;
            }
        }
    }
    bytes
}

/// The bytes that this node can still give, where Linux tells.
pub fn memory_available() -> Option<f64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = report.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    Some(1024.0 * kibibytes.split_whitespace().next()?.parse::<f64>().ok()?)
}
