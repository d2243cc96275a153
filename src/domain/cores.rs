//! How many cores a rank has to itself.

use std::collections::BTreeSet;
use std::fs::read_to_string;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::World;

/// Returns the cores that this rank may run on, divided among the node's ranks that may run on the same.
pub fn cores_for_this_rank(world: &World) -> usize {
    let allowed = allowed_cores();
    let mut hasher = DefaultHasher::new();
    allowed.hash(&mut hasher);
    let (sets, own) = world.on_this_node(hasher.finish());
    let sharers = sets.iter().filter(|&&set| set == sets[own]).count();
    // This also knows of a container's quota.
    let usable = std::thread::available_parallelism().map_or(1, usize::from);
    (allowed.map_or(usable, |cores| cores.len().min(usable)) / sharers).max(1)
}

/// Each physical core in the affinity mask, named by its hardware threads. Linux only.
fn allowed_cores() -> Option<BTreeSet<String>> {
    let status = read_to_string("/proc/self/status").ok()?;
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    let mut cores = BTreeSet::new();
    for span in list.trim().split(',') {
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        for cpu in first.parse::<usize>().ok()?..=last.parse().ok()? {
            let siblings =
                read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"));
            cores.insert(siblings.unwrap_or_else(|_| cpu.to_string()));
        }
    }
    Some(cores)
}
