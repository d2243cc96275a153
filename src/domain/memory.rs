//! How much memory a rank can have, and how much it has held.

use std::fs::read_to_string;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use super::{World, control_group};

/// Returns the bytes that each rank on this node can still get: by the node's memory, by the job's control
/// group, which Slurm and containers set, and by `ulimit`. Infinite where the system does not tell.
pub fn memory_available(world: &World) -> f64 {
    let in_group = control_group::memory_left(Path::new("/"));
    let shared = kibibytes("/proc/meminfo", "MemAvailable:").into_iter().chain(in_group);
    let share = shared.fold(f64::INFINITY, f64::min) / world.on_this_node(0).0.len() as f64;
    let left =
        |(resource, used)| Some(getrlimit(resource).current? as f64 - kibibytes("/proc/self/status", used)?);
    [(Resource::As, "VmSize:"), (Resource::Data, "VmData:")]
        .into_iter()
        .filter_map(left)
        .fold(share, f64::min)
        .max(0.0)
}

/// Returns the most bytes that this rank has held, where the system tells.
pub fn peak_memory() -> Option<f64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

/// Makes Linux count the peak anew.
pub fn forget_peak_memory() {
    drop(std::fs::write("/proc/self/clear_refs", "5"));
}

/// In bytes, from a report of lines such as `MemAvailable: 1024 kB`.
fn kibibytes(path: &str, key: &str) -> Option<f64> {
    let report = read_to_string(path).ok()?;
    let number = report.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    Some(1024.0 * number.parse::<f64>().ok()?)
}
