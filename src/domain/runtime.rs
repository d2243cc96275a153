//! The MPI library itself, apart from any ranks.

use std::env;

/// Where Open MPI's defaults do not suit.
const SETTINGS: [(&str, &str); 3] = [
    // Without mpirun it would start a daemon and look for `ssh`, which one rank never needs.
    ("OMPI_MCA_ess_singleton_isolated", "1"),
    // Its other collective writers can lose a failed write without a word.
    ("OMPI_MCA_fcoll", "individual"),
    // The first keeps a file in a folder that all runs without mpirun share, and the first to end
    // removes. The second writes beside every file that it opens, and hangs on a full disk.
    ("OMPI_MCA_sharedfp", "^sm,lockedfile"),
];

/// All of a user's runs without mpirun get the same temporary folder from Open MPI, and one that
/// ends removes it under one that starts. A single rank keeps nothing there.
const NO_SESSION_FOLDER: (&str, &str) = ("OMPI_MCA_orte_create_session_dirs", "0");

/// Sets those of our variables that the user has not set, and spares a run without a launcher its
/// temporary folder. While another thread may be reading the environment, that cannot be done.
///
/// Returns what is left for the user to set, as `NAME=value`.
#[must_use]
pub fn prepare() -> Vec<String> {
    let missing = SETTINGS.into_iter().filter(|(name, _)| env::var_os(name).is_none());
    if !is_only_thread() {
        return missing.map(|(name, value)| format!("{name}={value}")).collect();
    }
    let set = |(name, value)| {
        // SAFETY: this is the only thread, and it starts no other before it is done.
        unsafe { env::set_var(name, value) };
    };
    missing.for_each(set);
    if is_singleton() && env::var_os(NO_SESSION_FOLDER.0).is_none() {
        set(NO_SESSION_FOLDER);
    }
    Vec::new()
}

/// Tells whether the process is known to have no other thread.
pub fn is_only_thread() -> bool {
    std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1)
}

/// Whether no launcher has started this process, and Open MPI will start no daemon for it.
fn is_singleton() -> bool {
    let is_set = |name| env::var_os(name).is_some();
    !["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "ALPS_APP_PE"].into_iter().any(is_set)
        && env::var_os("SLURM_STEP_NUM_TASKS").is_none_or(|tasks| tasks == "1")
        && env::var_os("OMPI_MCA_ess_singleton_isolated").is_some_and(|isolated| isolated == "1")
}

/// Tells whether MPI, which must be running, has granted the rank threads beside the one that calls it.
pub fn allows_threads() -> bool {
    mpi::environment::threading_support() >= mpi::Threading::Funneled
}

/// Tells whether MPI has been ended in this process.
pub fn has_ended() -> bool {
    let mut ended = 0;
    // SAFETY: the standard allows this call at any time and from any thread; it only writes the flag.
    unsafe { mpi::ffi::MPI_Finalized(&raw mut ended) };
    ended != 0
}

/// Tells whether MPI has been started in this process, even if it has ended since.
pub fn was_started() -> bool {
    let mut started = 0;
    // SAFETY: the standard allows this call at any time and from any thread; it only writes the flag.
    unsafe { mpi::ffi::MPI_Initialized(&raw mut started) };
    started != 0
}

/// Returns the name and version of the library that is loaded, such as `Open MPI v4.1.4`.
pub fn name() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    let first = text.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_environment_is_left_alone_beside_another_thread() {
        let before: Vec<_> = env::vars_os().collect();
        let left = std::thread::spawn(prepare).join().expect("it does not panic");
        assert!(env::vars_os().eq(before));
        for (name, _) in SETTINGS {
            assert_eq!(left.iter().any(|setting| setting.starts_with(name)), env::var_os(name).is_none());
        }
    }
}
