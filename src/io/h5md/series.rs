//! Whole frames in turn, for a world of one rank.

use std::path::{Path, PathBuf};

use super::{Frame, Reader, Writer};
use crate::config::Storage;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::series::{Moment, Sink, Source};
use crate::system::Snapshot;

pub struct Frames<'a> {
    reader: Reader<'a>,
    dimensions: Option<usize>,
    next: usize,
}

impl<'a> Frames<'a> {
    /// `dimensions` overrides the file's.
    pub fn open(world: &'a World, path: &Path, dimensions: Option<usize>) -> Result<Self> {
        assert_eq!(world.size(), 1, "one rank holds whole frames");
        Ok(Self { reader: Reader::open_any(world, path)?, dimensions, next: 0 })
    }
}

impl Source for Frames<'_> {
    fn count(&self) -> u64 {
        self.reader.frames as u64
    }

    fn skip(&mut self, frames: u64) -> Result<()> {
        self.next += frames as usize;
        Ok(())
    }

    fn next_frame(&mut self) -> Result<Option<Moment>> {
        let (reader, frame) = (&self.reader, self.next);
        if frame == reader.frames {
            return Ok(None);
        }
        self.next += 1;
        let (step, time) = reader.step_and_time(frame)?;
        let snapshot = reader.snapshot(frame, reader.system(frame, self.dimensions)?)?;
        Ok(Some(Moment { step, time: Some(time), snapshot }))
    }
}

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
        ("types", pairs().any(|(a, b)| old.types.get(a.kind as usize) != new.types.get(b.kind as usize))),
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
