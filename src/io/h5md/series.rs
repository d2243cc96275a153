//! Whole frames in turn, for a world of one rank.

use std::path::{Path, PathBuf};

use super::{Foreign, Frame, Reader, Writer};
use crate::config::Storage;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::choices::Choices;
use crate::io::series::{Moment, Sink, Source};
use crate::system::Snapshot;

/// An H5MD file as a source of frames.
pub struct Frames<'a> {
    file: File<'a>,
    choices: Choices<'a>,
    next: usize,
}

enum File<'a> {
    Own(Reader<'a>),
    Foreign(Foreign<'a>),
}

impl<'a> Frames<'a> {
    /// Opens all frames, whatever `choices` says of one.
    pub fn open(world: &'a World, path: &Path, choices: Choices<'a>) -> Result<Self> {
        assert_eq!(world.size(), 1, "one rank holds whole frames");
        let file = match Foreign::open(world, path)? {
            Some(foreign) => File::Foreign(foreign),
            None => File::Own(Reader::open_any(world, path)?),
        };
        Ok(Self { file, choices, next: 0 })
    }
}

impl Source for Frames<'_> {
    fn count(&self) -> u64 {
        match &self.file {
            File::Own(reader) => reader.frames as u64,
            File::Foreign(foreign) => foreign.frames as u64,
        }
    }

    fn is_ever_tilted(&self) -> Result<bool> {
        let box_of = |frame| match &self.file {
            File::Own(reader) => reader.box_of(frame, self.choices.dimensions),
            File::Foreign(foreign) => foreign.periodic_box(frame, self.choices.dimensions),
        };
        (0..self.count() as usize).try_fold(false, |tilted, frame| Ok(tilted || box_of(frame)?.is_tilted()))
    }

    fn skip(&mut self, frames: u64) -> Result<()> {
        self.next += frames as usize;
        Ok(())
    }

    fn next_frame(&mut self) -> Result<Option<Moment>> {
        let frame = self.next;
        if frame as u64 == self.count() {
            return Ok(None);
        }
        self.next += 1;
        match &self.file {
            File::Foreign(foreign) => foreign.moment(frame, self.choices).map(Some),
            File::Own(reader) => {
                let (step, time) = reader.step_and_time(frame)?;
                let snapshot = reader.snapshot(frame, reader.system(frame, self.choices.dimensions)?)?;
                Ok(Some(Moment { step, time: Some(time), snapshot }))
            }
        }
    }
}

/// A new H5MD file as a sink of frames.
pub struct FrameSink<'a> {
    world: &'a World,
    path: PathBuf,
    /// The file and its first frame, which settles all that H5MD stores only once.
    begun: Option<(Writer<'a>, Snapshot)>,
}

impl<'a> FrameSink<'a> {
    /// The file is made with the first frame.
    pub fn new(world: &'a World, path: &Path) -> Self {
        assert_eq!(world.size(), 1, "one rank holds whole frames");
        Self { world, path: path.to_owned(), begun: None }
    }
}

impl Sink for FrameSink<'_> {
    fn write_frame(&mut self, Moment { step, time, snapshot }: &Moment) -> Result<()> {
        let Snapshot { system, particles, topology } = snapshot;
        // Readers need a time, so steps stand in for an unknown one.
        let frame = Frame { step: *step, time: time.unwrap_or(*step as f64), system, topology, particles };
        let Some((writer, first)) = &mut self.begun else {
            let writer = Writer::create(self.world, &self.path, &Storage::default(), &frame)?;
            self.begun = Some((writer, snapshot.clone()));
            return Ok(());
        };
        match lasting_change(first, snapshot) {
            None => writer.append(&frame),
            Some(what) => Err(Error::in_file(
                &self.path,
                format_args!(
                    "the frame of step {step} differs from the first in its {what}, which H5MD stores only once. Write GSD instead"
                ),
            )),
        }
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let (writer, _) =
            self.begun.ok_or_else(|| Error::in_file(&self.path, "there is no frame to write"))?;
        writer.close()
    }
}

fn lasting_change(first: &Snapshot, later: &Snapshot) -> Option<&'static str> {
    let pairs = || first.particles.iter().zip(&later.particles);
    let (old, new) = (&first.system, &later.system);
    let changes = [
        ("count of particles", old.particle_count != new.particle_count),
        ("dimensions", old.periodic_box.dimensions != new.periodic_box.dimensions),
        ("atom ids", first.topology.atom_ids != later.topology.atom_ids),
        (
            "types",
            pairs().any(|(a, b)| old.types.get(a.type_id as usize) != new.types.get(b.type_id as usize)),
        ),
        ("masses", pairs().any(|(a, b)| a.mass.to_bits() != b.mass.to_bits())),
        (
            "bonds, angles or molecules",
            first.topology != later.topology
                || old.bond_types != new.bond_types
                || old.angle_types != new.angle_types,
        ),
    ];
    changes.into_iter().find_map(|(what, changed)| changed.then_some(what))
}
