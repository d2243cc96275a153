//! The memory that is left in this process's control groups, which Slurm and containers set up.

use std::fs::read_to_string;
use std::path::Path;

/// Where one version of Linux's control groups keeps its numbers.
struct Version {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The entries of `memory.stat` that count as used, but that the kernel frees before it kills:
    /// mostly the cache of files, which a trajectory soon fills up to the limit.
    reclaimable: &'static [&'static str],
}

const VERSION_1: Version = Version {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file", "total_inactive_file"],
};

const VERSION_2: Version = Version {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
};

/// Returns the least bytes that are left in this process's group or any above it. `root` is that of the file
/// system.
pub fn memory_left(root: &Path) -> Option<f64> {
    let lines = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let groups = lines.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((&VERSION_2, group)),
        [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
            Some((&VERSION_1, group))
        }
        _ => None,
    });
    let left = groups.flat_map(|(version, group)| {
        let above = Path::new(group.trim_start_matches('/')).ancestors();
        above.filter_map(|group| version.left_in(&root.join(version.mount).join(group)))
    });
    left.reduce(f64::min)
}

impl Version {
    /// None if the group has no limit.
    fn left_in(&self, group: &Path) -> Option<f64> {
        let number = |name| read_to_string(group.join(name)).ok()?.trim().parse::<f64>().ok();
        let limit = number(self.limit)?;
        let statistics = read_to_string(group.join("memory.stat")).unwrap_or_default();
        let entries = statistics.lines().filter_map(|line| line.split_once(' '));
        let reclaimable = entries.filter(|(name, _)| self.reclaimable.contains(name));
        let reclaimable: f64 = reclaimable.filter_map(|(_, bytes)| bytes.parse::<f64>().ok()).sum();
        Some(limit - (number(self.usage).unwrap_or(0.0) - reclaimable).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn left_with(name: &str, files: &[(&str, &str)]) -> std::io::Result<Option<f64>> {
        let root = std::env::temp_dir().join(format!("vitrimd-{name}-{}", std::process::id()));
        for (path, text) in files {
            fs::create_dir_all(root.join(path).with_file_name(""))?;
            fs::write(root.join(path), text)?;
        }
        let left = memory_left(&root);
        fs::remove_dir_all(root).map(|()| left)
    }

    #[test]
    fn in_version_2_the_fullest_group_counts_without_its_cache() -> std::io::Result<()> {
        let statistics =
            "anon 500\nfile 380\nshmem 80\ninactive_file 200\nactive_file 100\nslab_reclaimable 20\n";
        let files = [
            ("proc/self/cgroup", "0::/job/step/task\n"),
            ("sys/fs/cgroup/job/memory.max", "1000\n"),
            ("sys/fs/cgroup/job/memory.current", "900\n"),
            ("sys/fs/cgroup/job/memory.stat", statistics),
            ("sys/fs/cgroup/job/step/memory.max", "800\n"),
            ("sys/fs/cgroup/job/step/memory.current", "50\n"),
            ("sys/fs/cgroup/job/step/task/memory.max", "max\n"),
        ];
        assert_eq!(left_with("version-2", &files)?, Some(420.0));
        Ok(())
    }

    #[test]
    fn in_version_1_the_cache_is_that_of_the_groups_below_too() -> std::io::Result<()> {
        let statistics = "inactive_file 7\ntotal_inactive_file 200\ntotal_active_file 100\n";
        let files = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/job/step\n0::/\n"),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "1000\n"),
            ("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "900\n"),
            ("sys/fs/cgroup/memory/job/memory.stat", statistics),
            ("sys/fs/cgroup/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"),
        ];
        assert_eq!(left_with("version-1", &files)?, Some(400.0));
        Ok(())
    }
}
