//! What a rank can learn of its node without MPI.

use std::fs::File;
use std::path::Path;

/// Returns the node's name, for messages and locks.
pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// Tells whether the `folder` is on NFS. Only Linux is asked.
pub fn is_on_nfs(folder: &Path) -> bool {
    File::open(folder).is_ok_and(|folder| is_nfs(&folder))
}

#[cfg(target_os = "linux")]
fn is_nfs(file: &File) -> bool {
    use std::os::fd::AsRawFd;
    let mut found = std::mem::MaybeUninit::<libc::statfs>::uninit();
    // SAFETY: the file is open, and the result is read only if the call has filled it in.
    unsafe {
        libc::fstatfs(file.as_raw_fd(), found.as_mut_ptr()) == 0
            && found.assume_init().f_type == libc::NFS_SUPER_MAGIC
    }
}

#[cfg(not(target_os = "linux"))]
fn is_nfs(_: &File) -> bool {
    false
}
