//! What a reader is told about the start that it is to read.

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};

/// Which frame to read and in how many dimensions, how to check the memory, and where warnings go.
#[derive(Clone, Copy)]
pub struct Choices<'a> {
    /// Overrides the file's.
    pub dimensions: Option<usize>,
    /// Counted from 0, or from the end if negative.
    pub frame: i64,
    /// Refuses a count of particles before room is made for them. All ranks call it together.
    pub require_memory: &'a dyn Fn(u64) -> Result<()>,
    /// Takes each warning about the file. All ranks give it the same ones.
    pub warn: &'a dyn Fn(String),
}

impl Choices<'_> {
    pub fn warn_of(&self, path: &Path, warning: impl Display) {
        (self.warn)(format!("{}: {warning}", path.display()));
    }

    /// Returns the index of the chosen frame, in a file that has so many.
    pub fn frame_among(&self, path: &Path, count: u64) -> Result<u64> {
        let frame = self.frame;
        let index = if frame < 0 { count.checked_add_signed(frame) } else { Some(frame as u64) };
        index.filter(|&index| index < count).ok_or_else(|| match count {
            0 => Error::in_file(path, "it has no frames. Was it closed after writing?"),
            _ => Error::in_file(
                path,
                format_args!(
                    "it has no frame {frame}. Choose a `frame` from 0 to {}, or from -{count} to -1 to count from the end",
                    count - 1
                ),
            ),
        })
    }
}
