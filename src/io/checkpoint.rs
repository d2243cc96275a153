//! Checkpoints: one H5MD frame, with the rest of the run's state as a JSON text.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::h5md::{FORMAT_VERSION, Frame, PARAMETERS, Writer, read_particles};
use super::{draft_of, hdf, publish};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Snapshot, System, Topology};

/// The previous checkpoint stays in place until this one is whole and on the disk.
pub fn write(world: &World, path: &Path, frame: &Frame, state: &impl Serialize) -> Result<()> {
    let draft = draft_of(path);
    let (system, state) = (json(frame.system), json(state));
    let writer = Writer::create(world, &draft, frame, system.len() + state.len())?;
    writer.attempt(|| {
        let group = writer.file.group(PARAMETERS)?;
        hdf::write_text_dataset(world, &group, "system", &[system])?;
        hdf::write_text_dataset(world, &group, "state", &[state])
    });
    writer.close()?;
    world.on_root(|| publish(&draft, path))
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("the state is plain data")
}

pub fn read<State: DeserializeOwned>(world: &World, path: &Path) -> Result<(Snapshot, State)> {
    let damaged = |cause: hdf5::Error| {
        Error::in_file(
            path,
            format_args!(
                "this is not a whole checkpoint ({cause}). Restore it, or start again in another folder"
            ),
        )
    };
    let file = world.agree(hdf::parallel(world).open(hdf::plain_path(path)).map_err(damaged))?;
    let version = file.group(PARAMETERS).and_then(|group| group.attr("format_version")?.read_scalar::<u32>());
    let version = world.agree(version.map_err(damaged))?;
    if version > FORMAT_VERSION {
        let problem = format!(
            "it has format version {version}, and this vitrimd reads up to {FORMAT_VERSION}. Use a newer one"
        );
        return world.agree(Err(Error::in_file(path, problem)));
    }
    let contents = || {
        let system: System = read_json(&file, "system")?;
        let particles = read_particles(&file, system.particle_count, world.rows(system.particle_count))?;
        for particle in &particles {
            system.vet(particle)?;
        }
        Ok((Snapshot { system, particles, topology: Topology::default() }, read_json(&file, "state")?))
    };
    world.agree(contents().map_err(damaged))
}

fn read_json<T: DeserializeOwned>(file: &hdf5::File, name: &str) -> hdf5::Result<T> {
    let text = hdf::read_text_dataset(&file.dataset(&format!("{PARAMETERS}/{name}"))?)?;
    serde_json::from_slice(&text).map_err(|cause| format!("{name}: {cause}").into())
}
