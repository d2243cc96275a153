//! GSD files in HOOMD-blue's schema.
//!
//! The `hoomd-gsd` crate is not used. Its reader cannot read a range of rows, which lets each rank
//! read only its share, and it panics on a truncated file. Its writer is sound, but would bring
//! Parquet into the build to replace the hundred lines of `packer`.

mod chunks;
mod constituents;
mod frame;
mod packer;
mod reader;
mod records;
#[cfg(test)]
mod tests;
mod writer;

use std::path::Path;

pub use self::writer::Writer;

use self::chunks::Chunks;
use self::frame::Frame;
use self::reader::{Reader, read_box};
use super::choices::Choices;
use super::series::{Moment, Source};
use crate::domain::World;
use crate::error::Result;
use crate::system::Snapshot;

/// The first bytes of every file.
pub const SIGNATURE: [u8; 8] = records::MAGIC.to_le_bytes();

/// The schema has no place for these, and leaves `log/` to applications.
const MOLECULES: &str = "log/particles/molecule";
const ATOM_IDS: &str = "log/particles/atom_id";
const TIME: &str = "log/vitrimd/time";

/// Returns this rank's share of the chosen frame.
pub fn read_start(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    let chunks = world.agree(Chunks::open(path))?;
    let index = world.agree(choices.frame_among(path, chunks.frames))?;
    let reader = world.agree(Reader::open(&chunks, index, choices.dimensions))?;
    let count = reader.system.particle_count;
    (choices.require_memory)(count)?;
    let snapshot = world.agree(reader.snapshot(&|total| world.rows(total)))?;
    let charged = world.any(world.agree(reader.has_charges(&|total| world.rows(total)))?);
    if let Some(warning) = world.agree(reader.omissions(charged))? {
        (choices.warn)(warning);
    }
    Ok(snapshot)
}

/// All frames of a file, in turn.
pub struct Frames {
    chunks: Chunks,
    dimensions: Option<usize>,
    next: u64,
    warned: bool,
}

impl Frames {
    /// `dimensions` overrides the file's.
    pub fn open(path: &Path, dimensions: Option<usize>) -> Result<Self> {
        Ok(Self { chunks: Chunks::open(path)?, dimensions, next: 0, warned: false })
    }
}

impl Source for Frames {
    fn count(&self) -> u64 {
        self.chunks.frames
    }

    fn is_ever_tilted(&self) -> Result<bool> {
        (0..self.chunks.frames).try_fold(false, |tilted, index| {
            Ok(tilted || read_box(&Frame::new(&self.chunks, index)?, self.dimensions)?.is_tilted())
        })
    }

    fn skip(&mut self, frames: u64) -> Result<()> {
        self.next += frames;
        Ok(())
    }

    fn next_frame(&mut self) -> Result<Option<Moment>> {
        if self.next == self.chunks.frames {
            return Ok(None);
        }
        let reader = Reader::open(&self.chunks, self.next, self.dimensions)?;
        self.next += 1;
        let snapshot = reader.snapshot(&|total| 0..total)?;
        if !self.warned
            && let Some(warning) = reader.omissions(reader.has_charges(&|total| 0..total)?)?
        {
            log::warn!("{warning}");
            self.warned = true;
        }
        Ok(Some(Moment { step: reader.step()?, time: reader.time(), snapshot }))
    }
}
