//! H5MD 1.1 files, read and written by all ranks together. `docs/outputs.md` gives the layout.

mod appender;
mod chunks;
mod element;
mod foreign;
mod growth;
mod layout;
mod reader;
mod series;
mod writer;

use std::path::Path;

use bytemuck::{Pod, Zeroable};

pub use self::appender::Appender;
pub(super) use self::layout::Stretch;
pub(super) use self::reader::Reader;
pub use self::series::{FrameSink, Frames};
pub(super) use self::writer::Records;
pub use self::writer::Writer;

use self::foreign::Foreign;
use super::choices::Choices;
use crate::config::{Field, Storage};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{MOST_TURNS, Particle, Particles, Snapshot, System, Topology};

/// Of trajectories and checkpoints alike. Raise it with any change that an older reader would
/// misread, and keep reading every earlier one.
const FORMAT_VERSION: u32 = 1;

/// The first bytes of every file.
pub const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";

const PARTICLES: &str = "particles/trajectory";
pub(super) const PARAMETERS: &str = "parameters/vitrimd";

/// Where the bonds, or the angles, are kept.
struct GroupPaths {
    size: usize,
    members: &'static str,
    /// H5MD has no place for the types of bonded groups.
    type_ids: &'static str,
    names: &'static str,
}

const BONDS: GroupPaths = GroupPaths {
    size: 2,
    members: "connectivity/bonds",
    type_ids: "parameters/vitrimd/bond_types",
    names: "parameters/vitrimd/bond_type_names",
};
const ANGLES: GroupPaths = GroupPaths {
    size: 3,
    members: "connectivity/angles",
    type_ids: "parameters/vitrimd/angle_types",
    names: "parameters/vitrimd/angle_type_names",
};
const BODIES: &str = "parameters/vitrimd/bodies";
const TYPE_NAMES: &str = "parameters/vitrimd/type_names";

/// The datasets that grow by a few 8-byte numbers with each frame, and the shapes of those.
const SMALL_SERIES: [(&str, &[usize]); 4] = [
    ("position/step", &[]),
    ("position/time", &[]),
    ("box/edges/value", &[3, 3]),
    ("box/origin/value", &[3]),
];

/// All datasets that grow: the small series, and then the fields.
fn series_names(storage: &Storage) -> impl Iterator<Item = String> {
    let fields = storage.fields.iter().map(|field| format!("{}/value", field.name()));
    SMALL_SERIES.into_iter().map(|(name, _)| name.to_owned()).chain(fields)
}

/// One moment of the system.
pub struct Frame<'a> {
    pub step: u64,
    pub time: f64,
    pub system: &'a System,
    pub topology: &'a Topology,
    /// Shared among the ranks in any way.
    pub particles: &'a dyn Particles,
}

impl Frame<'_> {
    /// Refuses to write image flags that may be wrong to the file at `path`. All ranks call it together.
    fn require_sound_images(&self, world: &World, path: &Path) -> Result<()> {
        let lost = self.particles.each().filter(Particle::has_lost_count).map(|particle| particle.id).min();
        let [lost] = world.max([lost.map_or(f64::MIN, |id| -(id as f64))]);
        if lost == f64::MIN {
            return Ok(());
        }
        world.agree(Err(Error::run(format!(
            "{}: by step {}, an image flag of particle {} has passed ±{MOST_TURNS}, so its unwrapped position is lost. \
             Start a new run from the start or the last checkpoint, with its image flags set to 0",
            path.display(),
            self.step,
            -lost as u64
        ))))
    }

    /// Some numbers of each particle, for this rank's rows of the file. All ranks call it together.
    /// A frame travels one such column at a time, since whole particles would double a rank's memory.
    fn column<const N: usize>(&self, world: &World, pick: impl Fn(&Particle) -> [f64; N]) -> Vec<f64> {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C, packed)]
        struct Row<const N: usize>(u64, [f64; N]);

        let rows = self.particles.each().map(|particle| Row(particle.id, pick(&particle))).collect();
        let rows = world.sort_into_rows(rows, self.system.particle_count, |row| row.0);
        rows.unwrap_or_else(|bug| world.give_up(&bug)).iter().flat_map(|row| row.1).collect()
    }

    fn field(&self, world: &World, field: Field) -> Vec<f64> {
        match field {
            Field::Position => self.column(world, |particle| particle.position),
            Field::Image => self.column(world, |particle| particle.image.map(f64::from)),
            Field::Velocity => self.column(world, |particle| particle.velocity),
            Field::Orientation => self.column(world, |particle| particle.spin.orientation),
            Field::AngularMomentum => self.column(world, |particle| particle.spin.momentum),
        }
    }
}

/// Returns this rank's share of the chosen frame.
pub fn read_start(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    if let Some(file) = Foreign::open(world, path)? {
        let index = world.agree(choices.frame_among(path, file.frames as u64))?;
        return Ok(file.moment(index as usize, choices)?.snapshot);
    }
    let reader = Reader::open_any(world, path)?;
    let index = world.agree(choices.frame_among(path, reader.frames as u64))? as usize;
    let system = reader.system(index, choices.dimensions)?;
    (choices.require_memory)(system.particle_count)?;
    reader.snapshot(index, system)
}
