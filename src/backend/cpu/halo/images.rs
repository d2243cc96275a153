//! A rank's own periodic images, which each thread refreshes as its points move.

use crate::backend::cpu::simd::points::{Point, View, ViewMut};

/// The owned point of which a ghost is a copy, and the periodic shift between them.
#[derive(Clone, Copy, Default)]
pub struct Source {
    pub slot: u32,
    /// An index into the halo's periodic shifts.
    pub shift: u32,
}

impl Source {
    /// Returns where the ghost is now.
    #[inline(always)]
    pub fn position(self, shifts: &[Point], owned: View<Point>) -> Point {
        let point = owned.values[self.slot as usize - owned.first].0;
        let shift = shifts[self.shift as usize].0;
        Point(std::array::from_fn(|axis| point[axis] + shift[axis]))
    }
}

/// The periodic images that are to be refreshed. By default there are none.
#[derive(Clone, Copy, Default)]
pub struct Images<'a> {
    pub sources: &'a [Source],
    pub shifts: &'a [Point],
    pub needed: &'a [u32],
}

impl<'a> Images<'a> {
    /// Gives each partition of so many `slots` the images of its points among the `ghosts`.
    pub fn split(
        mut self,
        mut ghosts: &'a mut [Point],
        slots: usize,
    ) -> impl Iterator<Item = PartitionImages<'a>> {
        let mut first = 0;
        (1..).map(move |number| {
            let end = self.sources.partition_point(|source| (source.slot as usize) < number * slots);
            let count = self.needed.partition_point(|&image| (image as usize) < end);
            let needed = self.needed.split_off(..count).unwrap_or_default();
            let values = ghosts.split_off_mut(..end - first).unwrap_or_default();
            let copies = ViewMut { first: std::mem::replace(&mut first, end), values };
            PartitionImages { images: Images { needed, ..self }, copies }
        })
    }
}

/// The images of one thread's points.
pub struct PartitionImages<'a> {
    images: Images<'a>,
    copies: ViewMut<'a, Point>,
}

impl PartitionImages<'_> {
    /// Refreshes the images of the points before this `slot`, unless it has already.
    pub fn refresh_before(&mut self, slot: usize, owned: View<Point>) {
        let Images { sources, shifts, mut needed } = self.images;
        while let Some((&image, rest)) = needed.split_first()
            && let source = sources[image as usize]
            && (source.slot as usize) < slot
        {
            self.copies.values[image as usize - self.copies.first] = source.position(shifts, owned);
            needed = rest;
        }
        self.images.needed = needed;
    }
}
