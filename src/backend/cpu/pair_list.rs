//! Flat lists of pairs, and the gathers and scatters that kernels make through them.

use fearless_simd::{f64x8, prelude::*, u32x16, u64x8};

use super::points::{Point, Vectors, from_lanes, to_lanes};
use crate::numeric::lanes::{LANES, norm_squared};

/// Two indices into the store's positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Pair(u64);

impl Pair {
    #[inline(always)]
    pub fn new(first: usize, second: usize) -> Self {
        Self(first as u64 | (second as u64) << 32)
    }

    #[inline(always)]
    pub fn first(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    pub fn second(self) -> usize {
        (self.0 >> 32) as usize
    }
}

pub type Octet = [Pair; LANES];

/// Once sealed it holds whole octets, so that no pair ever takes a scalar path with other bits.
#[derive(Clone, Default)]
pub struct PairList {
    pairs: Vec<Pair>,
    /// Without the padding.
    length: usize,
}

impl PairList {
    pub fn clear(&mut self) {
        self.length = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, pair: Pair) {
        self.room()[0] = pair;
        self.length += 1;
    }

    /// Pushes the first `count` of sixteen pairs, whose ends stand in turn in two vectors.
    #[inline(always)]
    pub fn push_some<S: Simd>(&mut self, (low, high): (u32x16<S>, u32x16<S>), count: usize) {
        *self.room() = bytemuck::cast([*low, *high]);
        self.length += count;
    }

    #[inline(always)]
    fn room(&mut self) -> &mut [Pair; 2 * LANES] {
        if self.pairs.len() < self.length + 2 * LANES {
            self.grow();
        }
        self.pairs[self.length..].first_chunk_mut().expect("there is room")
    }

    #[cold]
    fn grow(&mut self) {
        self.pairs.resize(self.length + self.length / 16 + 2 * LANES, Pair::default());
    }

    /// Ends a series of pushes.
    pub fn seal(&mut self) {
        self.pad_from(self.length);
    }

    /// Keeps the pairs that `wanted` accepts, and ends the pushes.
    pub fn seal_if(&mut self, wanted: impl Fn(Pair) -> bool) {
        let mut kept = 0;
        for index in 0..self.length {
            self.pairs[kept] = self.pairs[index];
            kept += usize::from(wanted(self.pairs[index]));
        }
        self.pad_from(kept);
    }

    /// Pads with the last pair. Kernels move the padding out of range.
    fn pad_from(&mut self, length: usize) {
        self.length = length;
        if let Some(&last) = self.pairs[..length].last() {
            self.pairs.resize(self.pairs.len().max(length.next_multiple_of(LANES)), last);
            self.pairs[length..length.next_multiple_of(LANES)].fill(last);
        }
    }

    pub fn pairs(&self) -> &[Pair] {
        &self.pairs[..self.length]
    }

    pub fn octets(&self) -> &[Octet] {
        &self.pairs.as_chunks().0[..self.length.div_ceil(LANES)]
    }

    /// The lanes of the last octet that are padding.
    pub fn padding(&self) -> std::ops::Range<usize> {
        (self.length + LANES - 1) % LANES + 1..LANES
    }

    /// Becomes the pairs of `wide` that are closer than `radius`.
    #[inline(always)]
    pub fn select_near<S: Simd>(&mut self, simd: S, wide: &Self, positions: &[Point], radius: f64) {
        let mut kept = 0;
        for (index, octet) in wide.octets().iter().enumerate() {
            let near = norm_squared(separations(simd, octet, positions)).simd_lt(radius * radius);
            if self.pairs.len() < kept + LANES {
                self.pairs.resize(kept + kept / 8 + LANES, Pair::default());
            }
            let room = bytemuck::cast_slice_mut(&mut self.pairs[kept..kept + LANES]);
            u64x8::load_array(simd, bytemuck::cast(*octet)).compress(near).store_slice(room);
            let real_lanes = (wide.length - index * LANES).min(LANES);
            kept += (near.to_bitmask() & ((1 << real_lanes) - 1)).count_ones() as usize;
        }
        self.pad_from(kept);
    }

    /// Becomes the pairs of `wide` that `wanted` accepts.
    #[inline(always)]
    pub fn select(&mut self, wide: &Self, wanted: impl Fn(Pair) -> bool) {
        self.pairs.resize(self.pairs.len().max(wide.length), Pair::default());
        let mut kept = 0;
        for &pair in wide.pairs() {
            self.pairs[kept] = pair;
            kept += usize::from(wanted(pair));
        }
        self.pad_from(kept);
    }
}

/// From each pair's second position to its first.
#[inline(always)]
pub fn separations<S: Simd>(simd: S, octet: &Octet, positions: &[Point]) -> Vectors<S> {
    let mut couples = [f64x8::splat(simd, 0.0); 4];
    for (couple, [a, b]) in couples.iter_mut().zip(octet.as_chunks().0) {
        let firsts = positions[a.first()].load(simd).combine(positions[b.first()].load(simd));
        let seconds = positions[a.second()].load(simd).combine(positions[b.second()].load(simd));
        *couple = firsts - seconds;
    }
    to_lanes(couples)
}

/// The stretch of a per-site array that one thread may write.
pub struct Window<'a, T> {
    pub first: usize,
    pub values: &'a mut [T],
}

/// Adds each pair's force to its first end, and with `BOTH` takes it from its second.
#[inline(always)]
pub fn scatter_forces<S: Simd, const BOTH: bool>(
    octet: &Octet,
    pair_forces: Vectors<S>,
    forces: &mut Window<Point>,
) {
    let (first, forces) = (forces.first, &mut *forces.values);
    for (couple, pairs) in from_lanes(pair_forces).into_iter().zip(octet.as_chunks::<2>().0) {
        let (low, high) = couple.split();
        for (force, pair) in [(low, pairs[0]), (high, pairs[1])] {
            let end = &mut forces[pair.first().wrapping_sub(first)];
            end.store(end.load(force.simd) + force);
            if BOTH {
                let end = &mut forces[pair.second().wrapping_sub(first)];
                end.store(end.load(force.simd) - force);
            }
        }
    }
}
