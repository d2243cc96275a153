//! The signals that ask a run to stop with a checkpoint.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use libc::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

static STOP: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes SIGUSR1, SIGTERM and Ctrl-C set the flag `stop` from now on. A second Ctrl-C ends the process.
///
/// Call it before MPI starts, and again after: MPICH and its descendants take SIGUSR1 for the news
/// of a dead rank, and put a handler of their own in the place of ours.
pub fn catch(stop: &Arc<AtomicBool>) {
    STOP.get_or_init(|| Arc::clone(stop));
    for signal in [SIGINT, SIGTERM, SIGUSR1, SIGXFSZ] {
        // SAFETY: the handler only touches atomics, and calls functions that are safe in a handler.
        unsafe { libc::signal(signal, on_signal as extern "C" fn(c_int) as libc::sighandler_t) };
    }
}

/// It takes one argument, because that is all that MPICH's handler passes on to the one it replaced.
extern "C" fn on_signal(signal: c_int) {
    if signal == SIGINT && INTERRUPTED.swap(true, Ordering::Relaxed) {
        // SAFETY: both calls are safe in a handler. The signal is delivered once this one returns.
        unsafe {
            libc::signal(SIGINT, libc::SIG_DFL);
            libc::raise(SIGINT);
        }
    }
    // SIGXFSZ is caught only so that a write past `ulimit -f` fails with a message, as on a full disk.
    if let Some(stop) = STOP.get().filter(|_| signal != SIGXFSZ) {
        stop.store(true, Ordering::Relaxed);
    }
}
