//! H5MD 1.1 files, read and written by all ranks together. `docs/outputs.md` gives the layout.

mod layout;
mod reader;
mod series;
mod writer;

use std::path::Path;

pub(super) use self::layout::Stretch;
pub(super) use self::reader::Reader;
pub use self::series::{FrameSink, Frames};
pub use self::writer::Writer;

use super::start::Choices;
use crate::domain::World;
use crate::error::Result;
use crate::system::{Particle, Snapshot, System, Topology};

/// Of trajectories and checkpoints alike. Raise it with any change that an older reader would
/// misread, and keep reading every earlier one.
const FORMAT_VERSION: u32 = 1;

/// The first bytes of every file.
pub const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";

const PARTICLES: &str = "particles/trajectory";
pub(super) const PARAMETERS: &str = "parameters/vitrimd";

/// Where the bonds, or the angles, are kept.
struct LinkPaths {
    size: usize,
    members: &'static str,
    /// H5MD has no place for the types of links.
    kinds: &'static str,
    names: &'static str,
}

const BONDS: LinkPaths = LinkPaths {
    size: 2,
    members: "connectivity/bonds",
    kinds: "parameters/vitrimd/bond_types",
    names: "parameters/vitrimd/bond_type_names",
};
const ANGLES: LinkPaths = LinkPaths {
    size: 3,
    members: "connectivity/angles",
    kinds: "parameters/vitrimd/angle_types",
    names: "parameters/vitrimd/angle_type_names",
};
const BODIES: &str = "parameters/vitrimd/bodies";
const TYPE_NAMES: &str = "parameters/vitrimd/type_names";

/// One moment of the system.
pub struct Frame<'a> {
    pub step: u64,
    pub time: f64,
    pub system: &'a System,
    pub topology: &'a Topology,
    /// This rank's rows of the file; see `World::sort_into_rows`.
    pub rows: &'a [Particle],
}

/// This rank's share of the chosen frame.
pub fn read_start(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    let reader = Reader::open_any(world, path)?;
    let index = world.agree(choices.frame_among(path, reader.frames as u64))? as usize;
    let system = reader.system(index, choices.dimensions)?;
    (choices.require_memory)(system.particle_count)?;
    reader.snapshot(index, system)
}
