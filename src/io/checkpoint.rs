//! Checkpoints: one H5MD frame, with the rest of the run's state as a JSON text.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::h5md::{Frame, PARAMETERS, Reader, Writer};
use super::{draft_of, hdf, publish};
use crate::config::Storage;
use crate::domain::World;
use crate::error::Result;
use crate::system::{Snapshot, System};

/// The previous checkpoint stays in place until this one is whole and on the disk.
pub fn write(world: &World, path: &Path, frame: &Frame, state: &impl Serialize) -> Result<()> {
    let draft = draft_of(path);
    let (system, state) = (json(frame.system), json(state));
    let writer = Writer::create(world, &draft, Storage::default(), frame, system.len() + state.len())?;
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
    let reader = Reader::open(world, path, "checkpoint", "Restore it, or start again in another folder")?;
    let stored = reader.system(0, None)?;
    let system = reader.attempt(|file| {
        // Only the text has the box's grid.
        let system: System = read_json(file, "system")?;
        if reader.frames != 1 || system.particle_count != stored.particle_count {
            return Err("its parts do not match".into());
        }
        Ok(system)
    })?;
    let snapshot = reader.snapshot(0, system)?;
    let state = reader.attempt(|file| {
        let Snapshot { system, particles, topology } = &snapshot;
        particles.iter().try_for_each(|particle| system.vet(particle))?;
        topology.links().try_for_each(|link| system.vet_link(link))?;
        read_json(file, "state")
    })?;
    Ok((snapshot, state))
}

fn read_json<T: DeserializeOwned>(file: &hdf5::File, name: &str) -> hdf5::Result<T> {
    let text = hdf::read_texts(&file.dataset(&format!("{PARAMETERS}/{name}"))?)?.concat();
    serde_json::from_str(&text).map_err(|cause| format!("{name}: {cause}").into())
}
