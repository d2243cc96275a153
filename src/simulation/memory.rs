//! How much memory a run needs, and how much there is.

use crate::domain::rank_grid;
use crate::dynamics::wide_skin;
use crate::potential::ForceField;
use crate::system::System;

/// The program, MPI and HDF5.
const BASE: f64 = 30e6;
/// The store, the search cells, and the copies made to migrate and to write.
const EACH_PARTICLE: f64 = 380.0;
/// The position, its source, its send buffer and its search cell.
const EACH_GHOST: f64 = 90.0;
/// In the wide list, and its part in the tight one.
const EACH_PAIR: f64 = 14.0;

/// An estimate of one rank's peak in bytes, for particles spread evenly.
pub fn memory_needed(system: &System, field: &ForceField, ranks: usize) -> f64 {
    let periodic_box = &system.periodic_box;
    let (dimensions, skin) = (periodic_box.dimensions, wide_skin(system, field));
    let (owned, grid) = (system.particle_count as f64 / ranks as f64, rank_grid(periodic_box, ranks));
    let with_halo = |axis: usize| {
        1.0 + 2.0 * (field.longest_reach() + skin) * grid[axis] as f64 / periodic_box.widths()[axis]
    };
    let ghosts = owned * ((0..dimensions).map(with_halo).product::<f64>() - 1.0);
    let radius = field.longest_cutoff().map_or(0.0, |cutoff| cutoff + skin) / system.spacing();
    let ball = std::f64::consts::PI * if dimensions == 3 { 4.0 / 3.0 } else { 1.0 };
    let pairs = owned * ball * radius.powi(dimensions as i32) / 2.0;
    BASE + EACH_PARTICLE * owned + EACH_GHOST * ghosts + EACH_PAIR * pairs
}

/// The bytes that this node can still give, where Linux tells.
pub fn memory_available() -> Option<f64> {
    let report = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = report.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    Some(1024.0 * kibibytes.split_whitespace().next()?.parse::<f64>().ok()?)
}
