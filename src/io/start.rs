//! Reading a start from a file of any format.

use std::path::Path;

use super::gsd;
use crate::domain::World;
use crate::error::Result;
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

/// Each rank reads its own rows. The values are the file's: not yet vetted, nor on the box's grid.
pub fn read(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    let reader = world.agree(gsd::Reader::open(path, choices))?;
    (choices.require_memory)(reader.system.particle_count)?;
    world.agree(reader.read(world))
}
