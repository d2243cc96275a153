//! Locks on whole files that other nodes can see.
//!
//! They are those of `fcntl`, since `flock` does not cross nodes on GPFS. Such a lock belongs to the
//! process: it keeps no other thread out, and goes as soon as any descriptor of the file is closed.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

/// Takes the lock, or returns false if another process has it. An error means that the file system has no locks.
pub fn try_lock(file: &File) -> io::Result<bool> {
    match lock_with(file, libc::F_SETLK) {
        Err(cause) if matches!(cause.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => Ok(false),
        locked => locked.map(|()| true),
    }
}

/// Waits for the lock.
pub fn lock(file: &File) -> io::Result<()> {
    lock_with(file, libc::F_SETLKW)
}

fn lock_with(file: &File, command: c_int) -> io::Result<()> {
    // SAFETY: the struct has only integers. A start and a length of zero mean the whole file.
    let mut range: libc::flock = unsafe { std::mem::zeroed() };
    range.l_type = libc::F_WRLCK as _;
    // SAFETY: the file is open, and both commands take a pointer to such a struct.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &raw const range) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}
