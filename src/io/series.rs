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

pub trait Source {
    /// None after the last frame.
    fn next_frame(&mut self) -> Result<Option<Moment>>;
}

pub trait Sink {
    fn write_frame(&mut self, moment: &Moment) -> Result<()>;

    /// Completes the file.
    fn finish(self: Box<Self>) -> Result<()>;
}
