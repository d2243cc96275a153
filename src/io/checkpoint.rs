//! Checkpoints: one H5MD frame, with the rest of the run's state as a JSON text.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::h5md::{Frame, PARAMETERS, Reader, Stretch, Writer};
use super::ledger::{Ledger, Table};
use super::{draft_of, hdf, publish};
use crate::config::Storage;
use crate::domain::World;
use crate::error::Result;
use crate::system::{Snapshot, System};

const LEDGER: &str = "parameters/vitrimd/ledger";

/// The previous checkpoint stays in place until this one is whole and on the disk.
pub fn write(
    world: &World,
    path: &Path,
    frame: &Frame,
    state: &impl Serialize,
    ledger: &Ledger,
) -> Result<()> {
    let draft = draft_of(path);
    let (system, state) = (json(frame.system), json(state));
    let tables = ledger
        .tables
        .iter()
        .map(|(name, table)| (name, table, Stretch::new(world, table.words.len() / table.width)));
    let tables: Vec<_> = tables.filter(|(.., stretch)| stretch.total > 0).collect();
    let words: usize = tables.iter().map(|(_, table, stretch)| table.width * stretch.total).sum();
    let writer =
        Writer::create(world, &draft, &Storage::default(), frame, system.len() + state.len() + 8 * words)?;
    for (name, Table { width, words }, stretch) in tables {
        let name = format!("{LEDGER}/{name}");
        writer.attempt(|| stretch.write(&writer.file, &name, Some(*width), words.iter().copied()).map(drop));
    }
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

pub fn read<State: DeserializeOwned>(world: &World, path: &Path) -> Result<(Snapshot, State, Ledger)> {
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
    let ledger = reader.attempt(|file| {
        let mut ledger = Ledger::default();
        for name in if file.link_exists(LEDGER) { file.group(LEDGER)?.member_names()? } else { Vec::new() } {
            let (words, width) = reader.table(&format!("{LEDGER}/{name}"))?;
            ledger.tables.insert(name, Table { width, words });
        }
        Ok(ledger)
    })?;
    Ok((snapshot, state, ledger))
}

fn read_json<T: DeserializeOwned>(file: &hdf5::File, name: &str) -> hdf5::Result<T> {
    let text = hdf::read_texts(&file.dataset(&format!("{PARAMETERS}/{name}"))?)?.concat();
    serde_json::from_str(&text).map_err(|cause| format!("{name}: {cause}").into())
}
