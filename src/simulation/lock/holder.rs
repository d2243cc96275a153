//! The text in a lock's file, which says whose it is.

use std::fmt::{self, Display};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use serde::{Deserialize, Serialize};

use crate::domain::host_name;

/// A holder with a heartbeat touches its lock's file this often.
pub const PERIOD: Duration = Duration::from_secs(5);

/// The process that holds a lock.
#[derive(Serialize, Deserialize)]
pub struct Holder {
    pub host: String,
    pub pid: i32,
    /// The seconds between its touches of the file, if it makes any.
    #[serde(default)]
    pub heartbeat: Option<f64>,
}

impl Holder {
    pub fn this_process(has_heartbeat: bool) -> Self {
        Self {
            host: host_name(),
            pid: std::process::id().cast_signed(),
            heartbeat: has_heartbeat.then_some(PERIOD.as_secs_f64()),
        }
    }

    /// Reads the holder through a descriptor that stays open, which keeps any lock on the file.
    pub fn read(file: &File) -> Option<Self> {
        let mut text = [0; 1024];
        let length = file.read_at(&mut text, 0).ok()?;
        serde_json::from_slice(&text[..length]).ok()
    }

    /// Reads the holder from the file at `path`, which must not be one that this process has locked.
    pub fn at(path: &Path) -> Option<Self> {
        Self::read(&File::open(path).ok()?)
    }

    /// The lock holds without its text. A full disk is reported by the first result that meets it.
    pub fn write(&self, file: &File) {
        let text = serde_json::to_vec(self).expect("it is plain data");
        drop(file.set_len(0).and_then(|()| file.write_all_at(&text, 0)).and_then(|()| file.sync_data()));
    }

    /// Tells whether both are the same process.
    pub fn is(&self, other: &Self) -> bool {
        self.host == other.host && self.pid == other.pid
    }

    /// Tells whether this is another process that is alive on the host of our `own`.
    pub fn is_running_beside(&self, own: &Self) -> bool {
        let is_alive = |pid| test_kill_process(pid) != Err(Errno::SRCH);
        self.host == own.host && self.pid != own.pid && Pid::from_raw(self.pid.max(0)).is_some_and(is_alive)
    }
}

impl Display for Holder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "process {} on {}", self.pid, self.host)
    }
}
