//! Checkpoints: one H5MD frame, with the rest of the run's state as a JSON text.
//!
//! HDF5 checks its own records against their checksums before it follows them, and a checksum of
//! ours covers the values. The checkpoint before the last is kept, for when either check fails.

mod checksum;

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use self::checksum::Contents;
use super::h5md::{Frame, PARAMETERS, Reader, Records, Stretch, Writer};
use super::per_particle::{PerParticleState, Table};
use super::{draft_of, hdf, publish, shared_draft_of};
use crate::config::Storage;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Snapshot, System};

/// Checkpoints store the per-particle state under this name.
const PER_PARTICLE_GROUP: &str = "parameters/vitrimd/ledger";
const CHECKSUM: &str = "checksum";

/// Returns where the checkpoint before that at `path` is kept.
pub fn previous(path: &Path) -> PathBuf {
    path.with_extension("previous.h5")
}

/// The last checkpoint stays in place until this one is whole and on the disk.
pub fn write(
    world: &World,
    path: &Path,
    frame: &Frame,
    state: &impl Serialize,
    per_particle: &PerParticleState,
) -> Result<()> {
    let draft = shared_draft_of(world, path);
    let Frame { system, topology, particles, step, time } = *frame;
    let texts = [&json(system)[..], &json(state)];
    let checksum =
        Contents { system, particles, topology, per_particle, moment: (step, time), texts }.checksum(world);
    let tables = per_particle
        .tables
        .iter()
        .map(|(name, table)| (name, table, Stretch::new(world, table.words.len() / table.width)));
    let tables: Vec<_> = tables.filter(|(.., stretch)| stretch.total > 0).collect();
    let words: usize = tables.iter().map(|(_, table, stretch)| table.width * stretch.total).sum();
    let storage = Storage::default().for_system(system);
    let extra = texts[0].len() + texts[1].len() + 8 * words;
    let mut writer = Writer::lay_out(world, &draft, storage, frame, extra, Records::Checksummed)?;
    writer.write(frame);
    for (name, Table { width, words }, stretch) in tables {
        let name = format!("{PER_PARTICLE_GROUP}/{name}");
        writer.attempt(|| stretch.write(&writer.file, &name, Some(*width), words.iter().copied()).map(drop));
    }
    writer.attempt(|| {
        let group = writer.file.group(PARAMETERS)?;
        group.new_attr::<u64>().create(CHECKSUM)?.write_scalar(&checksum)?;
        hdf::write_text_dataset(world, &group, "system", &texts[..1])?;
        hdf::write_text_dataset(world, &group, "state", &texts[1..])
    });
    writer.close()?;
    world.on_root(|| {
        let published = keep_as_previous(path).and_then(|()| publish(&draft, path));
        published.inspect_err(|_| drop(fs::remove_file(&draft)))
    })
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("the state is plain data")
}

/// By a second link and not by renaming, so that `path` never goes missing.
fn keep_as_previous(path: &Path) -> Result<()> {
    let previous = previous(path);
    let draft = draft_of(&previous);
    let kept = match fs::hard_link(path, &draft) {
        Ok(()) => publish(&draft, &previous),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        Err(_) => copy(path, &previous),
    };
    // Renaming one link of a file onto another leaves both.
    drop(fs::remove_file(&draft));
    kept
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    let draft = draft_of(to);
    drop(fs::remove_file(&draft));
    let copied = fs::copy(from, &draft).map_err(|cause| Error::unwritable(to, cause));
    copied.and_then(|_| publish(&draft, to)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Reads a checkpoint. If it is damaged or missing, the previous one takes its place, with a warning.
pub fn read<State: DeserializeOwned>(
    world: &World,
    path: &Path,
) -> Result<(Snapshot, State, PerParticleState)> {
    const CURE: &str = "Restore it, or start again in another folder";
    let damage = match examine(world, path)? {
        Ok(whole) => return Ok(whole),
        Err(damage) => damage,
    };
    let previous = previous(path);
    if !world.root_says(previous.exists()) {
        return Err(Error { message: format!("{damage}. {CURE}"), ..damage });
    }
    let whole = examine(world, &previous)?.map_err(|also| Error {
        message: format!("{damage}. {CURE}. The one before fails too: {also}"),
        ..also
    })?;
    log::warn!("{damage}. The run goes back to {}, and repeats the steps since", previous.display());
    world.on_root(|| copy(&previous, path))?;
    Ok(whole)
}

/// The inner error is damage. The outer is any other reason to refuse the file.
fn examine<State: DeserializeOwned>(
    world: &World,
    path: &Path,
) -> Result<Result<(Snapshot, State, PerParticleState)>> {
    let present = world.on_root(|| match File::open(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::unreadable(path, cause)),
        opened => Ok(opened.is_ok()),
    })?;
    if !world.root_says(present) {
        return Ok(world.agree(Err(Error::in_file(path, "it is missing"))));
    }
    let reader = Reader::open(world, path, ["this checkpoint is damaged", ""])?;
    Ok(reader.and_then(|reader| contents(world, &reader)))
}

fn contents<State: DeserializeOwned>(
    world: &World,
    reader: &Reader,
) -> Result<(Snapshot, State, PerParticleState)> {
    let stored = reader.system(0, None)?;
    let moment = reader.step_and_time(0)?;
    let texts = reader.attempt(|file| Ok([read_text(file, "system")?, read_text(file, "state")?]))?;
    let (system, state) = reader.attempt(|_| {
        // Only the text has the box's grid.
        let system: System = parse("system", &texts[0])?;
        let periodic_box = system.periodic_box;
        if reader.frames != 1
            || !reader.has_box(0, &periodic_box)?
            || system != (System { periodic_box, ..stored })
        {
            return Err("its parts do not match".into());
        }
        Ok((system, parse("state", &texts[1])?))
    })?;
    let snapshot = reader.snapshot(0, system)?;
    let (per_particle, expected) = reader.attempt(|file| {
        let mut per_particle = PerParticleState::default();
        for name in if file.link_exists(PER_PARTICLE_GROUP) {
            file.group(PER_PARTICLE_GROUP)?.member_names()?
        } else {
            Vec::new()
        } {
            let (words, width) = reader.table(&format!("{PER_PARTICLE_GROUP}/{name}"))?;
            per_particle.tables.insert(name, Table { width, words });
        }
        let group = file.group(PARAMETERS)?;
        // The first checkpoints of format 1 had none.
        let has_checksum = group.attr_names()?.iter().any(|name| name == CHECKSUM);
        Ok((per_particle, has_checksum.then(|| group.attr(CHECKSUM)?.read_scalar::<u64>()).transpose()?))
    })?;
    let Snapshot { system, particles, topology } = &snapshot;
    let texts = texts.each_ref().map(String::as_str);
    let found =
        Contents { system, particles, topology, per_particle: &per_particle, moment, texts }.checksum(world);
    reader.attempt(|_| {
        if expected.is_some_and(|expected| expected != found) {
            return Err("its checksum does not match".into());
        }
        particles.iter().try_for_each(|particle| system.vet(particle))?;
        Ok(topology.groups().try_for_each(|group| system.vet_group(group))?)
    })?;
    Ok((snapshot, state, per_particle))
}

fn read_text(file: &hdf5::File, name: &str) -> hdf5::Result<String> {
    Ok(hdf::read_texts(&file.dataset(&format!("{PARAMETERS}/{name}"))?)?.concat())
}

fn parse<T: DeserializeOwned>(name: &str, text: &str) -> hdf5::Result<T> {
    serde_json::from_str(text).map_err(|cause| format!("{name}: {cause}").into())
}
