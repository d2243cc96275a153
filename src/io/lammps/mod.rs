//! LAMMPS data files and dumps, plain or packed by gzip.

mod bounds;
mod data;
mod dump;
mod lines;
mod omissions;
mod output;
mod ranks;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use self::bounds::Upright;

use self::data::write::DataSink;
use self::dump::DumpFrames;
use self::dump::write::DumpSink;
use self::lines::Lines;
use self::output::Output;
use self::ranks::Alone;
use super::choices::Choices;
use super::series::{Moment, Sink, Source};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Particle, PeriodicBox, Snapshot};

const NOT_FLAT: &str = "this atom has a z or a v_z, but `dimensions` is 2. Set them to 0, or ask for 3";
const FAR_IMAGES: &str =
    "image flags beyond ±511 for a default build of LAMMPS (they are written all the same)";

/// The two sorts of LAMMPS file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Data,
    Dump,
}

/// For a file that is neither GSD nor HDF5.
fn recognise(path: &Path) -> Result<Layout> {
    /// A header has some twenty lines with words, and a stray text is not worth reading to its end.
    const PATIENCE: usize = 200;
    let mut lines = Lines::open(path)?;
    for _ in 0..PATIENCE {
        if !lines.advance_to_words()? || lines.text().contains('\0') {
            break;
        }
        let line = lines.line();
        match line.words[..] {
            ["ITEM:", ..] => return Ok(Layout::Dump),
            [.., last] if ["atoms", "xhi", "avec"].contains(&last.to_lowercase().as_str()) => {
                return Ok(Layout::Data);
            }
            _ => {}
        }
    }
    Err(Error::in_file(
        path,
        "this is no GSD or H5MD file, and no LAMMPS data file or text dump. Give one of those; only LAMMPS files may be packed, and only by gzip",
    ))
}

/// Each rank reads its share.
pub fn read_start(world: &World, path: &Path, choices: Choices) -> Result<Snapshot> {
    let lines = world.agree(recognise(path).and_then(|layout| match layout {
        Layout::Data => choices.frame_among(path, 1).and_then(|_| Lines::open(path)),
        Layout::Dump => Err(Error::in_file(
            path,
            "a LAMMPS dump is no start. Make a data file of it with `vitrimd convert`",
        )),
    }))?;
    Ok(data::read(world, lines, choices)?.snapshot)
}

/// Opens all frames, whatever `choices` says of one.
pub fn open(path: &Path, choices: Choices) -> Result<Box<dyn Source>> {
    struct Single(Option<Moment>);
    impl Source for Single {
        fn count(&self) -> u64 {
            1
        }

        fn is_ever_tilted(&self) -> Result<bool> {
            Ok(self.0.as_ref().is_some_and(|moment| moment.snapshot.system.periodic_box.is_tilted()))
        }

        fn next_frame(&mut self) -> Result<Option<Moment>> {
            Ok(self.0.take())
        }
    }
    Ok(match recognise(path)? {
        Layout::Data => Box::new(Single(Some(data::read(&Alone, Lines::open(path)?, choices)?))),
        Layout::Dump => Box::new(DumpFrames::new(|| Lines::open(path), choices)?),
    })
}

/// A data file must be given one frame only. A `triclinic` dump lists tilts also where they are 0.
pub fn create(path: &Path, layout: Layout, packed: bool, triclinic: bool) -> Result<Box<dyn Sink>> {
    let output = Output::create(path, packed)?;
    Ok(match layout {
        Layout::Data => Box::new(DataSink(output)),
        Layout::Dump => Box::new(DumpSink::new(output, triclinic)),
    })
}

/// Says why an atom that was just read cannot be brought into the box.
fn stray(periodic_box: &PeriodicBox, particle: &Particle) -> Option<String> {
    if !periodic_box.is_near(particle.position) {
        return Some("this atom is over a million boxes away. Move it, or correct the box".to_owned());
    }
    particle.image_flaw().map(|flaw| format!("this atom {flaw}"))
}

/// A type's name as one column of a line.
fn as_word(name: &str) -> String {
    let word = name.replace(|c: char| c.is_whitespace() || c.is_control() || c == '#', "_");
    if word.is_empty() { "_".to_owned() } else { word }
}

/// LAMMPS packs three image flags into 32 bits, unless it is built for huge systems.
fn has_far_image(particle: &Particle) -> bool {
    particle.image.iter().any(|turns| !(-512..512).contains(turns))
}
