//! Files: GSD starts, H5MD trajectories and checkpoints, CSV and JSON.

pub mod checkpoint;
pub mod csv;
pub mod gsd;
pub mod h5md;
mod hdf;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Replaces the file at `path` in one move, so that no reader and no kill ever meets half of it.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let draft = draft_of(path);
    let written = File::create(&draft).and_then(|mut file| file.write_all(contents));
    written.map_err(|cause| Error::unwritable(path, cause))?;
    publish(&draft, path)
}

/// Where a file is written before it takes its name.
fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("part")
}

/// Puts `draft` on the disk, then renames it.
fn publish(draft: &Path, path: &Path) -> Result<()> {
    let published = File::open(draft).and_then(|file| file.sync_all()).and_then(|()| fs::rename(draft, path));
    published.map_err(|cause| Error::unwritable(path, cause))
}
