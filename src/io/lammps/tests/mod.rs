//! Tests that need no files and no MPI. `tests/test_lammps_*.py` has the rest.

mod damaged;
mod round_trip;

use std::io::Cursor;
use std::path::Path;

use super::{Alone, Choices, DumpFrames, Lines, Moment, Result, Source, data};

const CHOICES: Choices = Choices { dimensions: None, frame: -1, require_memory: &|_| Ok(()), warn: &drop };

fn lines(bytes: &[u8]) -> Result<Lines> {
    Lines::new(Path::new("file"), bytes.len() as u64, Cursor::new(bytes.to_vec()))
}

fn read_data(bytes: &[u8]) -> Result<Moment> {
    data::read(&Alone, lines(bytes)?, CHOICES)
}

fn read_dump(bytes: &[u8]) -> Result<Vec<Moment>> {
    let mut frames = DumpFrames::new(|| lines(bytes), CHOICES)?;
    std::iter::from_fn(|| frames.next_frame().transpose()).collect()
}
