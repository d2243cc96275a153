//! One dataset that grows along its first dimension.

use std::fs::File;
use std::io::{self, ErrorKind};

use super::index::Index;
use super::{Change, number, read};

/// The types of the messages in an object's header.
const DATASPACE: u64 = 0x01;
const LAYOUT: u64 = 0x08;
const FILTERS: u64 = 0x0b;

const HEADER_PREFIX: usize = 16;
/// Far above the header of any series.
const LARGEST_HEADER: u64 = 1 << 16;

/// Where a growing dataset keeps its length, its index and its last chunk.
pub struct Series {
    /// Where the dataset's header has its count of frames.
    length_at: u64,
    frames_in_chunk: u64,
    index: Index,
    last_chunk: u64,
}

impl Series {
    /// Returns the dataset whose header is at `address`. It is unsupported unless it has this `chunk`, whose
    /// last number is the size of an element, and filters only if it is `compressed`.
    pub fn at(file: &File, address: u64, chunk: &[usize], compressed: bool) -> io::Result<Self> {
        let prefix = read(file, address, HEADER_PREFIX)?;
        let size = number(&prefix[8..12]);
        if prefix[0] != 1 || size > LARGEST_HEADER {
            return Err(ErrorKind::Unsupported.into());
        }
        let first = address + HEADER_PREFIX as u64;
        let messages = read(file, first, size as usize)?;
        let sides: Vec<u8> = chunk.iter().flat_map(|&side| (side as u32).to_le_bytes()).collect();
        let mut length_at = None;
        let mut root_at = None;
        let mut filtered = false;
        let mut at = 0;
        // A message is its type and size in 2 bytes each, 4 bytes of flags, and its body.
        while let Some((head, body)) = messages.get(at..).and_then(|rest| rest.split_at_checked(8)) {
            let body_at = first + at as u64 + 8;
            match (number(&head[..2]), body) {
                // The version, then the sides from the eighth byte on.
                (DATASPACE, [1, ..]) => length_at = Some(body_at + 8),
                // The version, "chunked", the count of sides, the root's address, and the sides.
                (LAYOUT, [3, 2, count, rest @ ..])
                    if usize::from(*count) == chunk.len() && rest.get(8..8 + sides.len()) == Some(&sides) =>
                {
                    root_at = Some(body_at + 3);
                }
                (FILTERS, _) => filtered = true,
                _ => {}
            }
            at += 8 + number(&head[2..4]) as usize;
        }
        let found = length_at.zip(root_at).filter(|_| filtered == compressed);
        let (length_at, root_at) = found.ok_or(ErrorKind::Unsupported)?;
        let index = Index::new(root_at, chunk.len());
        Ok(Self { length_at, frames_in_chunk: chunk[0] as u64, index, last_chunk: 0 })
    }

    pub fn set_length(&self, change: &mut Change, frames: u64) {
        change.edit(self.length_at, frames.to_le_bytes());
    }

    /// Enters the chunk that starts at this `frame` and `row`, and has `size` bytes at `address`.
    pub fn push_chunk(&mut self, change: &mut Change, frame: u64, row: u64, address: u64, size: u64) {
        self.index.push(change, [frame, row], frame + self.frames_in_chunk, address, size);
        self.last_chunk = address;
    }

    /// Stores a frame's few numbers, in a series that has many frames to a chunk.
    pub fn push_record(&mut self, change: &mut Change, frame: u64, mut record: Vec<u8>) {
        let (place, size) = (frame % self.frames_in_chunk, record.len() as u64);
        if place > 0 {
            return change.edit(self.last_chunk + place * size, record);
        }
        record.resize((self.frames_in_chunk * size) as usize, 0);
        let address = change.add(record);
        self.push_chunk(change, frame, 0, address, self.frames_in_chunk * size);
    }

    /// Drops the chunks after so many `frames`, at least one. A frame's last chunk starts at `last_row`.
    pub fn cut_chunks(
        &mut self,
        file: &File,
        change: &mut Change,
        frames: u64,
        last_row: u64,
    ) -> io::Result<()> {
        let bound = frames.next_multiple_of(self.frames_in_chunk);
        self.last_chunk = self.index.cut(file, change, [bound - self.frames_in_chunk, last_row], bound)?;
        Ok(())
    }

    /// Cuts a series of records of this `size` back to so many `frames`, and clears the rest of the last
    /// chunk.
    pub fn cut_records(
        &mut self,
        file: &File,
        change: &mut Change,
        frames: u64,
        size: u64,
    ) -> io::Result<()> {
        self.cut_chunks(file, change, frames, 0)?;
        let unused = frames.next_multiple_of(self.frames_in_chunk) - frames;
        let address = self.last_chunk + (self.frames_in_chunk - unused) * size;
        change.edit(address, vec![0; (unused * size) as usize]);
        Ok(())
    }
}
