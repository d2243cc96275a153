//! A text file being written, packed or not.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};

pub struct Output {
    path: PathBuf,
    file: File,
    packed: bool,
}

impl Output {
    pub fn create(path: &Path, packed: bool) -> Result<Self> {
        let file = File::create(path).map_err(|cause| Error::unwritable(path, cause))?;
        Ok(Self { path: path.to_owned(), file, packed })
    }

    /// Adds all that `write` makes. Packed parts follow each other, which gzip reads as one text.
    pub fn append(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let buffered = |target: &mut dyn Write| {
            let mut buffer = BufWriter::with_capacity(1 << 16, target);
            write(&mut buffer).and_then(|()| buffer.flush())
        };
        let written = if self.packed {
            let mut packer = GzEncoder::new(&self.file, Compression::default());
            buffered(&mut packer).and_then(|()| packer.try_finish())
        } else {
            buffered(&mut self.file)
        };
        written.map_err(|cause| Error::unwritable(&self.path, cause))
    }
}

/// Displays the fewest digits that give the same numbers back, each after a space.
pub struct Reals<const N: usize>(pub [f64; N]);

impl<const N: usize> std::fmt::Display for Reals<N> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Unlike `{}`, this turns to an exponent before a line outgrows what LAMMPS reads.
        self.0.iter().try_for_each(|value| write!(formatter, " {value:?}"))
    }
}
