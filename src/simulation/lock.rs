//! One job at a time in an output folder.
//!
//! The kernel holds the lock, and drops it with the process. Two things are beyond it: NFS may keep
//! the lock of a node that has died, and some mounts keep their locks to one node. For those the
//! holder has a heartbeat.

mod heartbeat;
mod holder;

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use self::heartbeat::{Heartbeat, Pulse, Watch};
use self::holder::Holder;
use crate::domain::{World, is_on_nfs, runtime};
use crate::error::{Error, Result};
use crate::io::file_lock;

/// No stage's name starts with a dot.
const NAME: &str = ".in-use";

/// The ranks of a killed mpirun take a second or two to notice.
const PATIENCE: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_millis(20);

/// The beats that a job on another host must miss to count as dead, if its lock is gone.
const BEATS_IF_UNLOCKED: u32 = 3;
/// Likewise if NFS still has its lock. A server that stalls must not cost a live job its folder.
const BEATS_IF_LOCKED: u32 = 24;

/// The folders that this process holds. The kernel would grant it their locks again, and drop them
/// when that second descriptor is closed. So these files are not even opened.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Holds the folder until it is dropped. Only the root's has anything in it.
#[derive(Default)]
pub struct Lock {
    file: Option<Arc<LockFile>>,
    heartbeat: Option<Heartbeat>,
    /// The folder's entry in [`HELD`].
    entry: Option<PathBuf>,
    /// The folders that had to be made, the innermost first.
    made: Vec<PathBuf>,
}

struct LockFile {
    path: PathBuf,
    file: File,
    own: Holder,
}

enum Attempt {
    Taken(File),
    InUse,
    /// It is too early to say whether the holder is alive.
    Undecided,
}

impl Lock {
    /// Makes the `folder` if need be, and refuses one that another job is using.
    pub fn take(world: &World, folder: &Path) -> Result<Self> {
        world.on_root(|| {
            let mut lock = Self::new(folder, runtime::allows_threads())?;
            if let Some(file) = lock.file.as_ref().filter(|file| file.own.heartbeat.is_some()) {
                lock.heartbeat = Some(Heartbeat::start(Arc::clone(file), world.aborter())?);
            }
            Ok(lock)
        })
    }

    fn new(folder: &Path, has_heartbeat: bool) -> Result<Self> {
        let missing = folder.ancestors().take_while(|folder| !folder.exists());
        let made = missing.map(Path::to_owned).collect();
        let mut lock = Self { file: None, heartbeat: None, entry: None, made };
        let path = folder.join(NAME);
        let own = Holder::this_process(has_heartbeat);
        let deadline = Instant::now() + PATIENCE;
        let mut watch = Watch::default();
        loop {
            let out_of_time = Instant::now() > deadline;
            let attempt = match fs::create_dir_all(folder).and_then(|()| lock.enter(folder)) {
                Ok(true) => try_lock(folder, &own, &mut watch),
                Ok(false) => return Err(in_use(folder, Some(own))),
                Err(cause) => Err(cause),
            };
            match attempt {
                Ok(Attempt::Taken(file)) => {
                    own.write(&file);
                    lock.file = Some(Arc::new(LockFile { path, file, own }));
                    return Ok(lock);
                }
                Ok(Attempt::InUse) if out_of_time => return Err(in_use(folder, Holder::at(&path))),
                // Not found, if a job that was leaving has just removed the folder.
                Err(cause) if out_of_time || cause.kind() != ErrorKind::NotFound => {
                    let full = matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded);
                    let error = Error::unwritable(folder, cause);
                    return Err(if full { error } else { error.blame_input() });
                }
                _ => std::thread::sleep(RETRY),
            }
        }
    }

    /// Enters the folder in [`HELD`]. False if another lock of this process has done so.
    fn enter(&mut self, folder: &Path) -> io::Result<bool> {
        if self.entry.is_none() {
            let folder = folder.canonicalize()?;
            let mut held = held();
            if !held.contains(&folder) {
                held.push(folder.clone());
                self.entry = Some(folder);
            }
        }
        Ok(self.entry.is_some())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.heartbeat = None;
        // Removed while it is still locked, so that it cannot be another job's by then.
        if let Some(file) = self.file.take().filter(|file| file.usurper().is_none()) {
            drop(fs::remove_file(&file.path));
        }
        held().retain(|folder| Some(folder) != self.entry.as_ref());
        // These go only if they are empty: if the run was refused.
        for folder in &self.made {
            drop(fs::remove_dir(folder));
        }
    }
}

impl LockFile {
    /// The job that has taken this one for dead, and the folder with it.
    fn usurper(&self) -> Option<Holder> {
        let is_ours = is_named(&self.file, &self.path).unwrap_or(false);
        let holder = if is_ours { Holder::read(&self.file) } else { Holder::at(&self.path) };
        holder.filter(|holder| !holder.is(&self.own))
    }
}

fn held() -> MutexGuard<'static, Vec<PathBuf>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    Ok(fs::metadata(path).ok().map(|named| named.ino()) == Some(file.metadata()?.ino()))
}

/// The file is opened anew each time, which has NFS ask its server and not its cache.
fn try_lock(folder: &Path, own: &Holder, watch: &mut Watch) -> io::Result<Attempt> {
    let path = folder.join(NAME);
    let file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
    let locked = try_both_locks(&file);
    let holder = Holder::read(&file);
    // The last holder may have removed the file since it was opened.
    if !is_named(&file, &path)? {
        return Ok(Attempt::InUse);
    }
    let is_running_here = holder.as_ref().is_some_and(|holder| holder.is_running_beside(own));
    let mut pulse =
        |beats| holder.as_ref().map_or(Pulse::Unknown, |holder| watch.pulse(holder, &file, beats));
    if matches!(locked, Ok(false)) {
        let may_be_stale = !is_running_here && is_on_nfs(folder);
        return match if may_be_stale { pulse(BEATS_IF_LOCKED) } else { Pulse::Alive } {
            Pulse::Alive | Pulse::Unknown => Ok(Attempt::InUse),
            Pulse::Awaited => Ok(Attempt::Undecided),
            Pulse::Dead => {
                log::warn!(
                    "{}: its job is taken to have died with its node, and is replaced",
                    path.display()
                );
                // The dead lock stays with the old file, and the next attempt makes a new one.
                fs::remove_file(&path).map(|()| Attempt::Undecided)
            }
        };
    }
    if locked.is_err() && is_running_here {
        return Ok(Attempt::InUse);
    }
    if holder.as_ref().is_some_and(|holder| holder.host != own.host) {
        match pulse(BEATS_IF_UNLOCKED) {
            Pulse::Alive => return Ok(Attempt::InUse),
            Pulse::Awaited => return Ok(Attempt::Undecided),
            Pulse::Dead | Pulse::Unknown => {}
        }
    }
    if let Err(cause) = locked {
        let last = holder.map_or_else(String::new, |holder| {
            format!(". It was last used by {holder}, which is taken to have ended")
        });
        log::warn!(
            "{}: this file system has no locks ({cause}), so two jobs that start together in this folder may \
             miss each other{last}",
            path.display()
        );
    }
    Ok(Attempt::Taken(file))
}

/// Version 0.1.0 knows only `flock`, which on most file systems is a lock apart from that of `fcntl`.
fn try_both_locks(file: &File) -> io::Result<bool> {
    if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        return Ok(false);
    }
    // On NFS the two are of one kind, and each would be refused for the other.
    drop(file.unlock());
    file_lock::try_lock(file).inspect(|&locked| drop(locked.then(|| file.try_lock())))
}

fn in_use(folder: &Path, holder: Option<Holder>) -> Error {
    let job = holder.map_or_else(String::new, |holder| format!(": {holder}"));
    let problem = format!(
        "this folder is in use by another job{job}. Wait for it to end, or choose another --out. \
         If its node has died, remove {NAME} from the folder"
    );
    Error::in_file(folder, problem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_second_lock_of_this_process_is_refused_and_harms_not_the_first() -> Result<()> {
        let folder = std::env::temp_dir().join(format!("vitrimd-lock-{}", std::process::id()));
        let first = Lock::new(&folder, false)?;
        let inode = fs::metadata(folder.join(NAME)).expect("the lock has a file").ino();
        assert!(Lock::new(&folder.join("."), false).is_err_and(|error| error.message.contains("in use")));
        let locks = fs::read_to_string("/proc/locks").expect("Linux lists its locks");
        assert!(locks.lines().any(|line| line.contains("POSIX") && line.contains(&format!(":{inode} "))));
        drop(first);
        Lock::new(&folder, false).map(drop)
    }
}
