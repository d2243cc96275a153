//! One job at a time in an output folder.
//!
//! The kernel holds the lock, and drops it with the process, so a dead job never blocks another.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

use crate::domain::World;
use crate::error::{Error, Result};

/// No stage's name starts with a dot.
const NAME: &str = ".in-use";

/// The ranks of a killed mpirun take a second or two to notice.
const PATIENCE: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_millis(20);

/// Holds the folder until it is dropped. Only the root's has anything in it.
#[derive(Default)]
pub struct Lock {
    file: Option<(PathBuf, File)>,
    /// The folders that had to be made, the innermost first.
    made: Vec<PathBuf>,
}

/// The contents of the file.
#[derive(Serialize, Deserialize)]
struct Holder {
    host: String,
    pid: i32,
}

impl Lock {
    /// Makes the `folder` if need be, and refuses one that another job is using.
    pub fn take(world: &World, folder: &Path) -> Result<Self> {
        world.on_root(|| {
            let missing = folder.ancestors().take_while(|folder| !folder.exists());
            let mut lock = Self { file: None, made: missing.map(Path::to_owned).collect() };
            let (path, deadline) = (folder.join(NAME), Instant::now() + PATIENCE);
            loop {
                let out_of_time = Instant::now() > deadline;
                match fs::create_dir_all(folder).and_then(|()| try_lock(&path)) {
                    Ok(Some(file)) => {
                        lock.file = Some((path, file));
                        return Ok(lock);
                    }
                    Ok(None) if out_of_time => return Err(in_use(folder, &path)),
                    // Not found, if a job that was leaving has just removed the folder.
                    Err(cause) if out_of_time || cause.kind() != ErrorKind::NotFound => {
                        let full = matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded);
                        let error = Error::unwritable(folder, cause);
                        return Err(if full { error } else { error.blame_input() });
                    }
                    _ => std::thread::sleep(RETRY),
                }
            }
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Removed while it is still locked, so that it cannot be another job's by then.
        if let Some((path, _file)) = self.file.take() {
            drop(fs::remove_file(path));
        }
        // These go only if they are empty: if the run was refused.
        for folder in &self.made {
            drop(fs::remove_dir(folder));
        }
    }
}

/// None while another job has it.
fn try_lock(path: &Path) -> io::Result<Option<File>> {
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    let own = Holder {
        host: rustix::system::uname().nodename().to_string_lossy().into_owned(),
        pid: std::process::id().cast_signed(),
    };
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Ok(None),
        Err(TryLockError::Error(cause)) => {
            let holder = Holder::read(path);
            if holder.as_ref().is_some_and(|holder| holder.is_running_beside(&own)) {
                return Ok(None);
            }
            let last = holder.map_or_else(String::new, |Holder { host, pid }| {
                format!(". Process {pid} on {host} used it last, and is taken to have ended")
            });
            log::warn!(
                "{}: this file system has no locks ({cause}), so a second job in this folder is noticed only on this host{last}",
                path.display()
            );
        }
    }
    // The last holder may have removed the file since it was opened.
    if fs::metadata(path).ok().map(|named| named.ino()) != Some(file.metadata()?.ino()) {
        return Ok(None);
    }
    // The lock holds without its text. A full disk is reported by the first result that meets it.
    let text = serde_json::to_vec(&own)?;
    drop(file.set_len(0).and_then(|()| file.write_all_at(&text, 0)).and_then(|()| file.sync_data()));
    Ok(Some(file))
}

impl Holder {
    fn read(path: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    fn is_running_beside(&self, own: &Self) -> bool {
        let is_alive = |pid| test_kill_process(pid) != Err(Errno::SRCH);
        self.host == own.host && self.pid != own.pid && Pid::from_raw(self.pid.max(0)).is_some_and(is_alive)
    }
}

fn in_use(folder: &Path, path: &Path) -> Error {
    let job = Holder::read(path)
        .map_or_else(String::new, |Holder { host, pid }| format!(": process {pid} on {host}"));
    Error::in_file(
        folder,
        format_args!(
            "this folder is in use by another job{job}. Wait for it to end, or choose another --out"
        ),
    )
}
