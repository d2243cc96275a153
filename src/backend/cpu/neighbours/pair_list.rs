//! Flat lists of pairs.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, mask64x8, prelude::*, u32x16};

use super::pair::{Pair, SCALE};
use super::strides::Stride;
use crate::backend::cpu::simd::compress;
use crate::backend::cpu::simd::points::{Couples, Point, Vectors, View, to_lanes};
use crate::backend::cpu::simd::prefetch::prefetch;
use crate::numeric::lanes::{LANES, load, norm_squared};

/// The eight pairs that fill the lanes of a vector.
pub type Batch = [Pair; LANES];

/// The batches of a list that go into one block, which must stay in the first-level cache.
/// A byte counts its pairs.
pub const BLOCK: usize = 32;

/// The batches whose distances a pruning finds before it sifts any.
const PRUNE_CHUNK: usize = 32;

/// A list is fetched so many batches ahead. The processor loses a stream that is read in fits.
const BATCHES_AHEAD: usize = 64;

/// Ranges that hold the first and the second ends of some pairs. Kernels check these once, in the
/// place of each index, which took a third of their time.
#[derive(Clone, Debug, Default)]
pub struct Ends(pub [Range<usize>; 2]);

impl Ends {
    fn of(batches: &[Batch]) -> Self {
        let (lowest, highest) = dispatch!(Level::new(), simd => {
            let (mut lowest, mut highest) = (u32x16::splat(simd, u32::MAX), u32x16::splat(simd, 0));
            for ends in bytemuck::cast_slice(batches) {
                let ends = u32x16::load_array_ref(simd, ends);
                (lowest, highest) = (lowest.min(ends), highest.max(ends));
            }
            (*lowest, *highest)
        });
        Self([0, 1].map(|end| {
            let lanes = || (end..2 * LANES).step_by(2);
            let lowest = lanes().fold(u32::MAX, |least, lane| least.min(lowest[lane]));
            let highest = lanes().fold(0, |most, lane| most.max(highest[lane]));
            (lowest / SCALE) as usize..(highest / SCALE) as usize + 1
        }))
    }

    /// Panics unless the first ends, and with `both` the second ones, are among these `sites`.
    #[inline(always)]
    pub fn require_within(&self, sites: Range<usize>, both: bool) {
        let fits = |ends: &Range<usize>| sites.start <= ends.start && ends.end <= sites.end;
        assert!(fits(&self.0[0]) && (!both || fits(&self.0[1])), "a list names a site that is not there");
    }
}

/// A flat list of pairs. Once sealed it ends in a batch of padding. Any part of it can then be read in whole
/// batches, so that no pair ever takes a scalar path with other bits.
#[derive(Clone, Default)]
pub struct PairList {
    pairs: Vec<Pair>,
    /// Without the padding.
    length: usize,
    is_sealed: bool,
    /// Of the pairs and their padding, if it is sealed.
    ends: Ends,
    /// Where the pairs of each stride begin, and those of the last end.
    cuts: Vec<usize>,
}

impl PairList {
    pub fn clear(&mut self) {
        self.length = 0;
        self.is_sealed = false;
    }

    #[inline(always)]
    pub fn push(&mut self, pair: Pair) {
        self.push_if(pair, true);
    }

    /// Pushes the `pair` if it is `wanted`, without a branch.
    #[inline(always)]
    pub fn push_if(&mut self, pair: Pair, wanted: bool) {
        self.room(1)[0] = pair;
        self.length += usize::from(wanted);
    }

    /// Pushes as many pairs as `fill` says that it has put at the start of a room for the `most`.
    #[inline(always)]
    pub fn push_some(&mut self, most: usize, fill: impl FnOnce(&mut [Pair]) -> usize) {
        self.length += fill(self.room(most)).min(most);
    }

    #[inline(always)]
    fn room(&mut self, count: usize) -> &mut [Pair] {
        self.is_sealed = false;
        if self.pairs.len() < self.length + count {
            self.grow(self.length + count);
        }
        &mut self.pairs[self.length..][..count]
    }

    #[cold]
    fn grow(&mut self, length: usize) {
        self.pairs.resize(length + length / 16 + 2 * LANES, Pair::default());
    }

    /// Ends a series of pushes.
    pub fn seal(&mut self) {
        self.pad_from(self.length);
        self.ends = Ends::of(self.whole().batches);
    }

    /// Keeps the pairs that `wanted` accepts, and ends the pushes.
    #[inline(always)]
    pub fn seal_if(&mut self, mut wanted: impl FnMut(Pair) -> bool) {
        let length = self.length;
        self.clear();
        for index in 0..length {
            let pair = self.pairs[index];
            self.pairs[self.length] = pair;
            self.length += usize::from(wanted(pair));
        }
        self.seal();
    }

    /// Pads with the last pair. Kernels leave the padding out.
    fn pad_from(&mut self, length: usize) {
        self.length = length;
        self.is_sealed = true;
        if let Some(&last) = self.pairs[..length].last() {
            self.pairs.resize(self.pairs.len().max(length + LANES), last);
            self.pairs[length..length + LANES].fill(last);
        }
    }

    /// Returns the pairs without the padding.
    pub fn pairs(&self) -> &[Pair] {
        &self.pairs[..self.length]
    }

    /// Returns all pairs as one part. The list must be sealed.
    #[inline(always)]
    pub fn whole(&self) -> Part<'_> {
        self.part(0..self.length)
    }

    /// Returns the pairs that [`PairList::cut`] has given to the stride with this `index`.
    #[inline(always)]
    pub fn stride(&self, index: usize) -> Part<'_> {
        self.part(self.cuts[index]..self.cuts[index + 1])
    }

    #[inline(always)]
    fn part(&self, pairs: Range<usize>) -> Part<'_> {
        assert!(pairs.end <= self.length && (self.is_sealed || pairs.is_empty()));
        let batches = self.pairs[pairs.start..][..pairs.len().next_multiple_of(LANES)].as_chunks().0;
        Part { batches, length: pairs.len(), ends: &self.ends }
    }

    /// Shares the pairs among the `strides`. They must be in the order of their first ends.
    pub fn cut(&mut self, strides: impl Iterator<Item = Stride>) {
        let pairs = &self.pairs[..self.length];
        let mut given = 0;
        debug_assert!(pairs.is_sorted_by_key(|pair| pair.first()));
        self.cuts.clear();
        self.cuts.push(0);
        for Stride { stop, catches_up } in strides {
            let is_due = |pair: &Pair| pair.first() < stop;
            while pairs.get(given + BLOCK * LANES - 1).is_some_and(is_due) {
                given += BLOCK * LANES;
            }
            if catches_up {
                given += pairs[given..pairs.len().min(given + BLOCK * LANES)].partition_point(is_due);
            }
            self.cuts.push(given);
        }
        assert_eq!(given, pairs.len(), "a pair begins beyond the last stride");
    }

    /// Becomes the pairs of `wide` that are closer than `radius`. Fetches the points so many slots `ahead`.
    #[inline(always)]
    pub fn select_near<S: Simd>(
        &mut self,
        simd: S,
        wide: &Self,
        positions: &[Point],
        radius: f64,
        ahead: usize,
    ) {
        let origin = positions.as_ptr().wrapping_add(ahead);
        let wide = wide.whole().over(View::whole(positions));
        let mut kept = 0;
        let mut squares = [[0.0; LANES]; PRUNE_CHUNK];
        self.clear();
        for (batches, first) in wide.batches.chunks(PRUNE_CHUNK).zip((0..).step_by(PRUNE_CHUNK)) {
            for (squares, index) in squares.iter_mut().zip(first..first + batches.len()) {
                let (batch, separations) = wide.batch(simd, index);
                prefetch(origin.wrapping_byte_add(batch[0].offset::<Point>(0)));
                *squares = *norm_squared(separations);
            }
            squares.as_flattened_mut()[(wide.length - first * LANES).min(PRUNE_CHUNK * LANES)..]
                .fill(f64::INFINITY);
            if self.pairs.len() < kept + PRUNE_CHUNK * LANES {
                self.grow(kept + PRUNE_CHUNK * LANES);
            }
            let room = bytemuck::cast_slice_mut(&mut self.pairs);
            for (batch, squares) in batches.iter().zip(&squares) {
                let near = load(simd, squares).simd_lt(radius * radius);
                compress::store(load(simd, &bytemuck::cast(*batch)), near, &mut room[kept..kept + LANES]);
                kept += compress::count(simd, near);
            }
        }
        self.ends = wide.ends().clone();
        self.pad_from(kept);
    }

    /// Moves the pairs that are `leaving` to the `other` list, in the place of its own.
    #[inline(always)]
    pub fn split_off(&mut self, other: &mut Self, leaving: impl Fn(Pair) -> bool) {
        // Both parts inherit these bounds, which kernels trust in the place of checking each index.
        if !self.is_sealed {
            self.seal();
        }
        other.clear();
        let (mut kept, mut gone) = (0, 0);
        let pairs = &mut self.pairs[..self.length];
        let room = other.room(self.length);
        for index in 0..pairs.len() {
            let pair = pairs[index];
            (pairs[kept], room[gone]) = (pair, pair);
            gone += usize::from(leaving(pair));
            kept = index + 1 - gone;
        }
        other.ends = self.ends.clone();
        self.pad_from(kept);
        other.pad_from(gone);
    }

    /// Becomes the pairs of `wide` that `wanted` accepts.
    #[inline(always)]
    pub fn select(&mut self, wide: &Self, wanted: impl Fn(Pair) -> bool) {
        self.clear();
        for &pair in wide.pairs() {
            self.push_if(pair, wanted(pair));
        }
        self.seal();
    }
}

/// Consecutive pairs of a sealed list. Those that fill its last batch count as padding.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    batches: &'a [Batch],
    length: usize,
    ends: &'a Ends,
}

impl<'a> Part<'a> {
    /// Checks that the pairs lie among these `positions`, so that their separations can be read.
    #[inline(always)]
    pub fn over(self, positions: View<'a, Point>) -> Separations<'a> {
        let Self { batches, length, ends } = self;
        let View { first, values } = positions;
        if length > 0 {
            ends.require_within(first..first + values.len(), true);
        }
        Separations { batches, length, ends, origin: values.as_ptr().wrapping_sub(first) }
    }
}

/// Pairs whose ends are known to be among some positions, which they borrow.
#[derive(Clone, Copy)]
pub struct Separations<'a> {
    batches: &'a [Batch],
    length: usize,
    ends: &'a Ends,
    /// Where the position of site zero is, or would be.
    origin: *const Point,
}

impl<'a> Separations<'a> {
    pub fn batches(self) -> usize {
        self.batches.len()
    }

    /// Returns the indices of the blocks that these pairs fill.
    pub fn blocks(self) -> Range<usize> {
        0..self.batches.len().div_ceil(BLOCK)
    }

    pub fn ends(self) -> &'a Ends {
        self.ends
    }

    pub fn length(self) -> usize {
        self.length
    }

    /// Returns a batch, and the vectors from each pair's second position to its first.
    #[inline(always)]
    pub fn batch<S: Simd>(self, simd: S, index: usize) -> (&'a Batch, Vectors<S>) {
        let (batch, couples) = self.couples(simd, index);
        (batch, to_lanes(couples))
    }

    /// Works like [`Separations::batch`], but leaves the vectors two to a register.
    #[inline(always)]
    pub fn couples<S: Simd>(self, simd: S, index: usize) -> (&'a Batch, Couples<S>) {
        // SAFETY: `Part::over` has checked all ends of these batches.
        let at =
            |pair: &Pair, end: usize| unsafe { &*self.origin.wrapping_byte_add(pair.offset::<Point>(end)) };
        prefetch(self.batches.as_ptr().wrapping_add(index + BATCHES_AHEAD));
        let batch = &self.batches[index];
        let mut couples = [f64x8::splat(simd, 0.0); 4];
        for (couple, [a, b]) in couples.iter_mut().zip(batch.as_chunks().0) {
            let first = at(a, 0).load(simd) - at(a, 1).load(simd);
            *couple = first.combine(at(b, 0).load(simd) - at(b, 1).load(simd));
        }
        (batch, couples)
    }

    /// Marks the lanes of a batch that are not padding.
    #[inline(always)]
    pub fn real_lanes<S: Simd>(self, simd: S, index: usize) -> mask64x8<S> {
        const INDICES: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
        if index + 1 < self.batches.len() {
            return mask64x8::splat(simd, true);
        }
        f64x8::load_array(simd, INDICES).simd_lt((self.length - index * LANES) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "a list names a site that is not there")]
    fn a_split_list_has_the_bounds_of_its_latest_pairs() {
        let (mut list, mut other) = (PairList::default(), PairList::default());
        list.push(Pair::new(0, 1));
        list.seal();
        list.push(Pair::new(0, 1000));
        list.split_off(&mut other, |pair| pair.second() > 1);
        other.whole().over(View::whole(&[Point::default(); 2]));
    }
}
