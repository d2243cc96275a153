//! Ending the job when a rank runs out of memory. Nothing here may allocate.

use std::io::Write;
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use rustix::process::{Resource, getrlimit};

use super::{World, runtime};
use crate::error::Kind;

/// Under `ulimit`, this much is kept for MPI, HDF5 and the stack. They crash when they get no
/// memory, or call a sound file damaged.
pub const HEADROOM: usize = 8 << 20;

/// This rank, if it is one of several.
static RANK: AtomicUsize = AtomicUsize::new(ALONE);
const ALONE: usize = usize::MAX;

/// Says which `rank` of several this is, or that there are no others to end.
pub(super) fn set_rank(rank: Option<usize>) {
    RANK.store(rank.unwrap_or(ALONE), Ordering::Relaxed);
}

/// Tells whether `ulimit` caps the memory.
pub fn is_capped() -> bool {
    static CAPPED: OnceLock<bool> = OnceLock::new();
    *CAPPED
        .get_or_init(|| [Resource::As, Resource::Data].iter().any(|&kind| getrlimit(kind).current.is_some()))
}

/// Tells whether the [`HEADROOM`] is left.
pub fn has_headroom() -> bool {
    has_room_for(HEADROOM)
}

/// Tells whether `ulimit` leaves so many `bytes`.
pub fn has_room_for(bytes: usize) -> bool {
    if !is_capped() {
        return true;
    }
    let access = libc::PROT_READ | libc::PROT_WRITE;
    let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: the mapping is new, at a place of the kernel's choice, and is removed untouched.
    unsafe {
        let block = libc::mmap(null_mut(), bytes, access, kind, -1, 0);
        block != libc::MAP_FAILED && libc::munmap(block, bytes) == 0
    }
}

/// Reports that memory has run out, and ends all ranks.
pub fn out_of_memory() -> ! {
    static REPORTED: AtomicBool = AtomicBool::new(false);
    // Other threads that run out wait for the first to end the process.
    while REPORTED.swap(true, Ordering::Relaxed) {
        std::thread::sleep(Duration::from_secs(1));
    }
    let rank = RANK.load(Ordering::Relaxed);
    let mut text = std::io::Cursor::new([0; 512]);
    let _ = text.write_all(b"error: out of memory");
    if rank != ALONE {
        let _ = write!(text, " on rank {rank}");
    }
    let cure = if is_capped() { "Raise `ulimit -v` or `ulimit -d`" } else { "Ask for more memory" };
    let _ = writeln!(
        text,
        ". {cure}, use more nodes or fewer threads, or make the system or its cutoffs smaller. \
         --resume continues a run from its last checkpoint"
    );
    // SAFETY: the cursor's position lies within its buffer.
    unsafe { libc::write(libc::STDERR_FILENO, text.get_ref().as_ptr().cast(), text.position() as usize) };
    if rank != ALONE && !runtime::has_ended() {
        World::abort(Kind::FailedRun);
    }
    // SAFETY: it ends the process, without the handlers of HDF5 and MPI that would need memory.
    unsafe { libc::_exit(Kind::FailedRun as i32) }
}
