//! The signals that ask a run to stop with a checkpoint.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

/// From now on SIGUSR1, SIGTERM and Ctrl-C set the flag `stop`. A second Ctrl-C ends the process.
pub fn catch(stop: &Arc<AtomicBool>) {
    let interrupted = Arc::<AtomicBool>::default();
    // Actions run in this order, so the first Ctrl-C finds `interrupted` still unset.
    let registered = [
        flag::register_conditional_default(SIGINT, Arc::clone(&interrupted)),
        flag::register(SIGINT, interrupted),
        flag::register(SIGINT, Arc::clone(stop)),
        flag::register(SIGTERM, Arc::clone(stop)),
        flag::register(SIGUSR1, Arc::clone(stop)),
        // A write past `ulimit -f` then fails with a message, as on a full disk.
        flag::register(SIGXFSZ, Arc::default()),
    ];
    for result in registered {
        result.expect("these signals can be caught");
    }
}
