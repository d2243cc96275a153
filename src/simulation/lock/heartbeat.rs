//! A holder touches its lock's file every few seconds, and a job that wants the folder watches for that.
//!
//! Only changes of the file's time count, so the nodes' clocks need not agree.

use std::fs::File;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use super::holder::{Holder, PERIOD};
use super::{BEATS_IF_LOCKED, LockFile};
use crate::error::{Error, Result};

/// Beats in a thread of its own, so that no long step and no long start looks like death.
pub struct Heartbeat(Option<(Sender<()>, JoinHandle<()>)>);

impl Heartbeat {
    /// Calls `abort` if this job has lost the folder, as one that was suspended can.
    pub fn start(lock: Arc<LockFile>, abort: impl Fn(&Error) + Send + 'static) -> Result<Self> {
        let (sender, dropped) = mpsc::channel();
        let beat = move || {
            let mut last = Instant::now();
            while dropped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                // A job that took the folder meanwhile may have ended, and removed the file.
                let is_gone = last.elapsed() > PERIOD * BEATS_IF_LOCKED && !lock.path.exists();
                let usurper = lock.usurper().map(|holder| holder.to_string());
                if let Some(job) = usurper.or_else(|| is_gone.then(|| "another job".to_owned())) {
                    abort(&Error::run(format!(
                        "{}: {job} has taken over this folder, so this job ends here",
                        lock.path.display()
                    )));
                }
                // No time is given, since only a file's owner may set one.
                let now = rustix::fs::Timespec { tv_sec: 0, tv_nsec: rustix::fs::UTIME_NOW };
                let times = rustix::fs::Timestamps { last_access: now, last_modification: now };
                let _ = rustix::fs::futimens(&lock.file, &times);
                last = Instant::now();
            }
        };
        let thread = thread::Builder::new().stack_size(256 << 10).spawn(beat).map_err(|cause| {
            Error::run(format!("cannot start a thread: {cause}. Raise `ulimit -v` or `ulimit -u`"))
        })?;
        Ok(Self(Some((sender, thread))))
    }
}

impl Drop for Heartbeat {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            drop(thread.join());
        }
    }
}

/// What watching a lock's file has shown of its holder.
pub enum Pulse {
    Alive,
    Dead,
    /// Too few beats have been missed to tell.
    Awaited,
    /// The holder has no heartbeat.
    Unknown,
}

/// What has been seen of a lock's file.
#[derive(Default)]
pub struct Watch {
    /// The file's time when it was last seen to change, and when that was.
    last: Option<(Option<SystemTime>, Instant)>,
    has_changed: bool,
    has_told: bool,
}

impl Watch {
    /// The `holder` is dead once it has missed so many `beats`.
    pub fn pulse(&mut self, holder: &Holder, file: &File, beats: u32) -> Pulse {
        let Some(period) = holder.heartbeat else { return Pulse::Unknown };
        let patience = Duration::try_from_secs_f64(period).unwrap_or(PERIOD).min(PERIOD) * beats;
        let touched = file.metadata().and_then(|metadata| metadata.modified()).ok();
        if self.last.is_none_or(|(before, _)| before != touched) {
            self.has_changed = self.last.replace((touched, Instant::now())).is_some();
        }
        if self.last.is_some_and(|(_, since)| since.elapsed() > patience) {
            return Pulse::Dead;
        }
        if !std::mem::replace(&mut self.has_told, true) {
            log::info!(
                "Waiting up to {patience:.0?} for a sign of life from {holder}, which has this folder"
            );
        }
        if self.has_changed { Pulse::Alive } else { Pulse::Awaited }
    }
}
