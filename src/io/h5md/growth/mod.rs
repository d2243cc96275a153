//! Growing an HDF5 file so that it is valid after every single write.
//!
//! The library cannot do that. When a node of a chunk index fills up it moves entries to a new
//! node, and it flushes in the order of addresses, so the old node loses them before the new one
//! exists. A kill in between can cost every frame. The library therefore lays a trajectory out, and
//! this module appends to it, after the HDF5 File Format Specification (superblock 0, object header
//! 1, layout 3, B-tree 1). Those records have no checksums, and a few bytes of them can be changed.
//!
//! A change is made in this order:
//! 1. All that is new is written past the end of the file, where no reader looks, and synced.
//! 2. The superblock's end-of-file address moves past it.
//! 3. Small edits link it in. No entry ever moves, and each count follows what it counts.

mod index;
mod series;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;

pub use self::series::Series;

/// After the signature: version 0 of everything, and addresses and lengths of 8 bytes.
const VERSIONS: [u8; 7] = [0, 0, 0, 0, 0, 8, 8];
const END_OF_FILE_AT: u64 = 40;
const UNDEFINED: u64 = u64::MAX;

/// Each frame's part of the file ends with this word, the count of frames, and where the part
/// began. Nothing in the file points to them. They tell a resume how much it may cut off, and
/// keep it from cutting off what a user has added since.
const FOOTER: u64 = u64::from_le_bytes(*b"frameend");

/// Bytes, and the address that they go to.
type Patch = (u64, Vec<u8>);

/// What is to be written, in order.
pub struct Change {
    start: u64,
    end: u64,
    additions: Vec<Patch>,
    edits: Vec<Patch>,
    /// Whether old frames will be reached through the additions.
    reroutes: bool,
}

impl Change {
    /// Begins a change to a file that ends at `start`.
    pub fn new(start: u64) -> Self {
        Self { start, end: start, additions: Vec::new(), edits: Vec::new(), reroutes: false }
    }

    /// Returns the address for so many new bytes, which the caller writes.
    pub fn allocate(&mut self, bytes: u64, alignment: u64) -> u64 {
        let address = self.end.next_multiple_of(alignment);
        self.end = address + bytes;
        address
    }

    fn add(&mut self, bytes: Vec<u8>) -> u64 {
        let address = self.allocate(bytes.len() as u64, 8);
        self.additions.push((address, bytes));
        address
    }

    fn edit(&mut self, address: u64, bytes: impl Into<Vec<u8>>) {
        self.edits.push((address, bytes.into()));
    }

    /// Commits the frame that makes so many `frames`. Only the first part needs free space.
    pub fn append_to(mut self, file: &File, frames: u64) -> io::Result<()> {
        self.add([FOOTER, frames, self.start].map(u64::to_le_bytes).concat());
        apply(file, &self.additions)?;
        file.sync_data()?;
        file.write_all_at(&self.end.to_le_bytes(), END_OF_FILE_AT)?;
        if self.reroutes {
            // A node that loses power writes its pages in any order.
            file.sync_data()?;
        }
        apply(file, &self.edits)
    }

    /// Commits the edits that leave so many `frames`, and then frees the space of the others.
    pub fn cut_from(self, file: &File, frames: u64) -> io::Result<()> {
        apply(file, &self.edits)?;
        file.sync_data()?;
        let mut end = self.end;
        while let Some(footer) = end.checked_sub(24) {
            let footer = read(file, footer, 24)?;
            match [0, 8, 16].map(|at| word(&footer, at)) {
                [FOOTER, count, start] if count > frames && start < end => end = start,
                _ => break,
            }
        }
        file.write_all_at(&end.to_le_bytes(), END_OF_FILE_AT)?;
        file.sync_data()?;
        file.set_len(end)
    }
}

/// Returns where the file ends, by its superblock.
pub fn end_of(file: &File) -> io::Result<u64> {
    let superblock = read(file, 0, END_OF_FILE_AT as usize + 8)?;
    if superblock[..8] != super::SIGNATURE || superblock[8..15] != VERSIONS {
        return Err(ErrorKind::Unsupported.into());
    }
    Ok(word(&superblock, END_OF_FILE_AT as usize))
}

fn apply(file: &File, patches: &[Patch]) -> io::Result<()> {
    patches.iter().try_for_each(|(address, bytes)| file.write_all_at(bytes, *address))
}

fn read(file: &File, address: u64, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.read_exact_at(&mut bytes, address).map(|()| bytes)
}

/// A little-endian number of up to 8 bytes.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn word(bytes: &[u8], at: usize) -> u64 {
    number(&bytes[at..at + 8])
}
