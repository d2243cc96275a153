//! Reading a start from a file of any format.

pub mod order;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Choices, gsd, h5md, lammps};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::Snapshot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Gsd,
    H5md,
    /// With no signature, as LAMMPS files are.
    Other,
}

impl Format {
    /// Tells the format by the file's content, whatever its name.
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
    let snapshot = match world.agree(Format::of(path))? {
        Format::Gsd => gsd::read_start(world, path, choices),
        Format::H5md => h5md::read_start(world, path, choices),
        // This reader vets the ids itself, and names their lines.
        Format::Other => return lammps::read_start(world, path, choices),
    }?;
    order::vet_ids(world, path, &snapshot).map(|()| snapshot)
}
