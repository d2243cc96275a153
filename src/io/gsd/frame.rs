//! One frame's chunks, with what it inherits from frame 0, checked for their shapes.

use std::collections::HashSet;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use super::chunks::{Chunks, Listing, text_before_nul};
use super::records::{Chunk, Element};
use crate::error::{Error, Result};
use crate::system::{MOST_PARTICLES, MOST_TYPES};

/// The chunks of one frame, and those of frame 0.
pub struct Frame<'a> {
    pub chunks: &'a Chunks,
    index: u64,
    own: Listing,
    first: Listing,
}

/// The particles, the bonds or the like: chunks with one row for each.
pub struct Group<'a> {
    frame: &'a Frame<'a>,
    name: &'a str,
    /// Only a claim, until a chunk of so many rows is found.
    pub count: u64,
    /// Rows come from frame 0 only if it has as many.
    inherits: bool,
}

impl<'a> Frame<'a> {
    pub fn new(chunks: &'a Chunks, index: u64) -> Result<Self> {
        Ok(Self { chunks, index, own: chunks.list(index)?, first: chunks.list(0)? })
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.chunks.path, format_args!("frame {}: {problem}", self.index))
    }

    pub fn has_own(&self, name: &str) -> bool {
        self.chunks.find(&self.own, name).is_some()
    }

    /// Reads a chunk of just so many numbers.
    pub fn numbers<const N: usize>(&self, name: &str) -> Result<Option<[f64; N]>> {
        self.find(name, true).map(|chunk| self.all_of(name, &chunk)).transpose()
    }

    /// Reads a chunk of one whole number, or 0 if there is none.
    pub fn whole(&self, name: &str) -> Result<u64> {
        self.find(name, true).map_or(Ok(0), |chunk| self.whole_of(name, &chunk))
    }

    /// Returns the chunks whose names begin with `name`, such as `particles`, with their count.
    pub fn group(&'a self, name: &'a str) -> Result<Group<'a>> {
        let key = format!("{name}/N");
        let count = self.whole(&key)?;
        if count > MOST_PARTICLES {
            return Err(self.error(format_args!("{key} is {count}, above the limit of {MOST_PARTICLES}")));
        }
        let first = self.chunks.find(&self.first, &key).map_or(Ok(0), |chunk| self.whole_of(&key, &chunk))?;
        Ok(Group { frame: self, name, count, inherits: count == first })
    }

    /// Returns the names of a group's types; none if the list is missing or empty.
    pub fn types(&self, group: &str) -> Result<Vec<String>> {
        let name = format!("{group}/types");
        let Some(chunk) = self.find(&name, true).filter(|chunk| chunk.rows > 0 && chunk.columns > 0) else {
            return Ok(Vec::new());
        };
        if chunk.rows > MOST_TYPES as u64 {
            return Err(self.error(format_args!("{name} has more types than the limit of {MOST_TYPES}")));
        }
        if chunk.element().is_none_or(|(size, _)| size != 1) {
            return Err(self.error(format_args!("{name} holds numbers, not names. Write the file again")));
        }
        let bytes = self.chunks.bytes(&chunk, 0..chunk.rows)?;
        let types: Vec<String> = bytes.chunks(chunk.columns as usize).map(text_before_nul).collect();
        let mut seen = HashSet::new();
        if let Some(twice) = types.iter().find(|&type_id| !seen.insert(type_id)) {
            return Err(self.error(format_args!("{name} has `{twice}` twice. Rename one")));
        }
        Ok(types)
    }

    fn find(&self, name: &str, inherit: bool) -> Option<Chunk> {
        self.chunks.find(&self.own, name).or(self.chunks.find(&self.first, name).filter(|_| inherit))
    }

    fn all_of<const N: usize>(&self, name: &str, chunk: &Chunk) -> Result<[f64; N]> {
        if chunk.rows * u64::from(chunk.columns) != N as u64 {
            let Chunk { rows, columns, .. } = chunk;
            return Err(self.error(format_args!(
                "{name} is {rows} × {columns}, and should be {N} × 1. Write the file again"
            )));
        }
        Ok(self.chunks.numbers(chunk, 0..chunk.rows)?.as_chunks().0[0])
    }

    fn whole_of(&self, name: &str, chunk: &Chunk) -> Result<u64> {
        let [number] = self.all_of(name, chunk)?;
        if chunk.element == u64::CODE {
            // A step may have more digits than an f64.
            return Ok(bytemuck::pod_read_unaligned(&self.chunks.bytes(chunk, 0..1)?));
        }
        if number < 0.0 || number.fract() != 0.0 {
            return Err(self.error(format_args!("{name} is {number:?}. It must be a whole number from 0")));
        }
        Ok(number as u64)
    }
}

impl Group<'_> {
    pub fn has(&self, name: &str) -> bool {
        self.frame.find(name, self.inherits).is_some()
    }

    /// Tells whether the chunk is there, with `N` numbers for each member.
    pub fn fits<const N: usize>(&self, name: &str) -> bool {
        self.reals::<N>(name, 0..0).is_ok_and(|rows| rows.is_some())
    }

    /// Returns these `rows` of a chunk, or none if the schema's default applies.
    pub fn reals<const N: usize>(&self, name: &str, rows: Range<u64>) -> Result<Option<Vec<[f64; N]>>> {
        let Self { frame, name: group, count, inherits } = *self;
        let Some(chunk) = frame.find(name, inherits) else { return Ok(None) };
        if (chunk.rows, chunk.columns as usize) != (count, N) {
            let Chunk { rows, columns, .. } = chunk;
            return Err(frame.error(format_args!(
                "{name} is {rows} × {columns}, and {group}/N calls for {count} × {N}. Write the file again"
            )));
        }
        Ok(Some(bytemuck::cast_slice(&frame.chunks.numbers(&chunk, rows)?).to_vec()))
    }

    /// Does the same for whole numbers in this `range`, which a cast would otherwise change silently.
    pub fn wholes<const N: usize>(
        &self,
        name: &str,
        rows: Range<u64>,
        range: RangeInclusive<i64>,
    ) -> Result<Option<Vec<[i64; N]>>> {
        let Some(reals) = self.reals::<N>(name, rows.clone())? else { return Ok(None) };
        let valid = |number: &f64| number.fract() == 0.0 && range.contains(&(*number as i64));
        let convert = |(row, numbers): (u64, [f64; N])| match numbers.iter().find(|number| !valid(number)) {
            None => Ok(numbers.map(|number| number as i64)),
            Some(number) => Err(self.frame.error(format_args!(
                "row {row} of {name} has {number:?}. It must be a whole number from {} to {}",
                range.start(),
                range.end()
            ))),
        };
        rows.zip(reals).map(convert).collect::<Result<_>>().map(Some)
    }
}
