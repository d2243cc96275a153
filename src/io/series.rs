//! Files as series of frames, read and written one at a time by a single rank.

use crate::error::Result;
use crate::system::Snapshot;

/// One frame, whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Moment {
    pub step: u64,
    /// Where the file tells it.
    pub time: Option<f64>,
    pub snapshot: Snapshot,
}

/// A file from which frames are read in turn.
pub trait Source {
    /// Counts the frames of the whole file.
    fn count(&self) -> u64;

    /// Tells whether the box of any frame has a tilt.
    fn is_ever_tilted(&self) -> Result<bool>;

    /// Passes over so many frames, which must be there.
    fn skip(&mut self, frames: u64) -> Result<()> {
        (0..frames).try_for_each(|_| self.next_frame().map(drop))
    }

    /// Returns `None` after the last frame.
    fn next_frame(&mut self) -> Result<Option<Moment>>;
}

/// A file to which frames are written in turn.
pub trait Sink {
    fn write_frame(&mut self, moment: &Moment) -> Result<()>;

    /// Completes the file.
    fn finish(self: Box<Self>) -> Result<()>;
}
