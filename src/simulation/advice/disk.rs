//! The warning that the trajectories will not fit on the disk.

use std::path::Path;

use crate::config::{Config, Stage};
use crate::io::file_names::TRAJECTORY;
use crate::simulation::folder::Folder;
use crate::system::System;

/// Warns if the trajectories will not fit in `out`, where some may be already.
pub fn disk_warning(config: &Config, system: &System, out: &Path) -> Option<String> {
    let bytes_of = |stage: &Stage| {
        let trajectory = stage.trajectory.as_ref()?;
        let written = Folder(out).file(stage, TRAJECTORY).metadata().map_or(0, |file| file.len());
        let each =
            trajectory.storage.for_system(system).bytes_a_particle() as f64 * system.particle_count as f64;
        Some((trajectory.frames(stage.trajectory_every, stage.steps) * each - written as f64).max(0.0))
    };
    let needed: f64 = config.stages.iter().filter_map(bytes_of).sum();
    let space =
        out.ancestors().chain([Path::new(".")]).find_map(|folder| rustix::fs::statvfs(folder).ok())?;
    let free = space.f_bavail as f64 * space.f_frsize as f64;
    (space.f_blocks > 0 && needed > free).then(|| {
        format!(
            "the trajectories will take {:.1} MB before any compression, and the disk has {:.1} MB free. \
             Raise `trajectory_every`, or store less with `trajectory`",
            needed / 1e6,
            free / 1e6
        )
    })
}
