//! Who shares the reading of a file: all ranks for a start, or one alone for a conversion.

use std::ops::Range;

use bytemuck::Pod;

use crate::domain::World;
use crate::error::Result;

/// The methods of [`World`] that have these names.
pub trait Ranks {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    fn rows(&self, total: u64) -> Range<u64>;
    fn any(&self, flag: bool) -> bool;
    fn agree<T>(&self, result: Result<T>) -> Result<T>;
    fn redistribute<T: Pod>(&self, items: Vec<T>, destination: impl Fn(&T) -> usize) -> Vec<T>;
}

impl Ranks for World {
    fn rank(&self) -> usize {
        self.rank()
    }

    fn size(&self) -> usize {
        self.size()
    }

    fn rows(&self, total: u64) -> Range<u64> {
        self.rows(total)
    }

    fn any(&self, flag: bool) -> bool {
        self.any(flag)
    }

    fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.agree(result)
    }

    fn redistribute<T: Pod>(&self, items: Vec<T>, destination: impl Fn(&T) -> usize) -> Vec<T> {
        self.redistribute(items, destination)
    }
}

/// A single process that reads the whole file.
pub struct Alone;

impl Ranks for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn rows(&self, total: u64) -> Range<u64> {
        0..total
    }

    fn any(&self, flag: bool) -> bool {
        flag
    }

    fn agree<T>(&self, result: Result<T>) -> Result<T> {
        result
    }

    fn redistribute<T: Pod>(&self, items: Vec<T>, _: impl Fn(&T) -> usize) -> Vec<T> {
        items
    }
}
