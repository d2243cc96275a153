//! Reading a start from a file of any format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{gsd, h5md, lammps};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::Snapshot;

#[derive(Clone, Copy)]
pub struct Choices<'a> {
    /// Overrides the file's.
    pub dimensions: Option<usize>,
    /// Counted from 0, or from the end if negative.
    pub frame: i64,
    /// Refuses a count of particles before room is made for them. All ranks call it together.
    pub require_memory: &'a dyn Fn(u64) -> Result<()>,
}

impl Choices<'_> {
    /// The index of the chosen frame, in a file that has so many.
    pub fn frame_among(&self, path: &Path, count: u64) -> Result<u64> {
        let frame = self.frame;
        let index = if frame < 0 { count.checked_add_signed(frame) } else { Some(frame as u64) };
        index.filter(|&index| index < count).ok_or_else(|| match count {
            0 => Error::in_file(path, "it has no frames. Was it closed after writing?"),
            _ => Error::in_file(
                path,
                format_args!(
                    "it has no frame {frame}. Choose a `frame` from 0 to {}, or from -{count} to -1 to count from the end",
                    count - 1
                ),
            ),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Gsd,
    H5md,
    /// With no signature, as LAMMPS files are.
    Other,
}

impl Format {
    /// By the file's content, whatever its name.
    pub fn of(path: &Path) -> Result<Self> {
        let mut head = Vec::new();
        let read = File::open(path).and_then(|file| file.take(8).read_to_end(&mut head));
        read.map_err(|cause| Error::unreadable(path, cause))?;
        Ok(match head.try_into() {
            Ok(gsd::SIGNATURE) => Self::Gsd,
            Ok(h5md::SIGNATURE) => Self::H5md,
            _ => Self::Other,
        })
    }
}

/// Each rank reads its own rows. The values are the file's: not yet vetted, nor on the box's grid.
pub fn read(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    match world.agree(Format::of(path))? {
        Format::Gsd => gsd::read_start(world, path, choices),
        Format::H5md => h5md::read_start(world, path, choices),
        Format::Other => lammps::read_start(world, path, choices),
    }
}
