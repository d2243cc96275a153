//! Files: GSD, H5MD trajectories and checkpoints, LAMMPS data files and dumps, CSV and JSON.

pub mod checkpoint;
mod choices;
pub mod convert;
pub mod csv;
pub mod file_lock;
pub mod file_names;
#[cfg(test)]
pub mod fuzz;
pub mod gsd;
pub mod h5md;
mod hdf;
mod lammps;
mod per_particle;
pub mod series;
mod shared_folder;
pub mod start;
pub mod timings;

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

pub use self::choices::Choices;
pub use self::per_particle::PerParticleState;
pub use self::shared_folder::prove_shared;

use crate::domain::World;
use crate::error::{Error, Result};

/// The hexadecimal digits that tell one shared draft from another.
const DRAFT_DIGITS: usize = 16;

/// Replaces the file at `path` in one move, so that no reader and no kill ever meets half of it.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let draft = draft_of(path);
    let written = File::create(&draft).and_then(|mut file| file.write_all(contents));
    written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(|cause| Error::unwritable(path, cause))?;
    publish(&draft, path)
}

/// Claims the disk space for the file at `path` to grow by so many `bytes`, or where the file
/// system cannot do that, sees that the space is free.
///
/// Parallel HDF5 must never meet a full disk: its ranks then wait for each other forever.
fn reserve_space(path: &Path, bytes: u64) -> Result<()> {
    use rustix::io::Errno;
    let claim = || -> std::io::Result<()> {
        let file = File::options().create(true).append(true).open(path)?;
        match rustix::fs::fallocate(
            &file,
            rustix::fs::FallocateFlags::KEEP_SIZE,
            file.metadata()?.len(),
            bytes,
        ) {
            Ok(()) => Ok(()),
            Err(cause @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(cause.into()),
            Err(_) => {
                let space = rustix::fs::fstatvfs(&file)?;
                let full = space.f_blocks > 0 && space.f_bavail.saturating_mul(space.f_frsize) < bytes;
                if full { Err(Errno::NOSPC.into()) } else { Ok(()) }
            }
        }
    };
    claim().map_err(|cause| Error::unwritable(path, cause))
}

/// Where a file is written before it takes its name.
fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

/// Likewise for a file that all ranks write, under a name that has never been used. An NFS client
/// remembers what a name led to, and would write into the file that had it before.
fn shared_draft_of(world: &World, path: &Path) -> PathBuf {
    // The standard library draws each hasher's keys at random.
    let number = world.broadcast(vec![RandomState::new().hash_one(path)])[0];
    path.with_added_extension(format!("part-{number:0DRAFT_DIGITS$x}"))
}

/// Puts `draft` on the disk, renames it, and puts the new name on the disk.
fn publish(draft: &Path, path: &Path) -> Result<()> {
    let published = File::open(draft).and_then(|file| file.sync_all()).and_then(|()| fs::rename(draft, path));
    published.and_then(|()| sync_name(path)).map_err(|cause| Error::unwritable(path, cause))
}

/// Makes the entry for `path` in its folder outlast a loss of power, where the file system can.
pub fn sync_name(path: &Path) -> std::io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(path.with_file_name(".")).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        synced => synced,
    }
}

/// Tells whether `name` is that of a draft of the file `result`, or of a file that Open MPI keeps beside
/// either while it is open. Only a job that was killed leaves these.
pub fn is_litter_of(result: &str, name: &str) -> bool {
    let Some(rest) = name.strip_prefix(result) else { return false };
    let after_draft = rest.strip_prefix(".part").map(|rest| {
        let numbered = rest.strip_prefix('-').and_then(|rest| rest.split_at_checked(DRAFT_DIGITS));
        let numbered = numbered.filter(|(number, _)| number.chars().all(|digit| digit.is_ascii_hexdigit()));
        numbered.map_or(rest, |(_, rest)| rest)
    });
    let ending = after_draft.unwrap_or(rest);
    let is_numbers = |text: &str| text.chars().all(|letter| letter.is_ascii_digit() || letter == '-');
    let lock = ending.strip_prefix('-').and_then(|ending| ending.strip_suffix(".lock"));
    let of_rank =
        [".locktest.", ".data.", ".metadata."].iter().find_map(|type_id| ending.strip_prefix(type_id));
    after_draft == Some("") || lock.or(of_rank).is_some_and(is_numbers)
}
