//! Some pairs of a list between one sweep of a kernel and the next: the gathers and the scatters.

use fearless_simd::prelude::*;

use crate::backend::cpu::neighbours::pair::Pair;
use crate::backend::cpu::neighbours::pair_list::{BLOCK, Batch, Ends, Separations};
use crate::backend::cpu::simd::points::{Point, Vectors, View, ViewMut, load_couples, points_of, to_lanes};
use crate::numeric::exact::Grid;
use crate::numeric::lanes::{LANES, Row, load, norm_squared};

/// One number for each pair of a block.
pub type Column = [Row; BLOCK];

/// For each set of lanes, as bits: their indices, as bytes.
const LANES_OF: [u64; 256] = {
    let mut table = [0; 256];
    let mut set = 1usize;
    while set < 256 {
        table[set] = table[set & (set - 1)] << 8 | set.trailing_zeros() as u64;
        set += 1;
    }
    table
};

/// Up to 256 consecutive pairs of a list, with all that a kernel has found of them so far.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Block {
    separations: [[Point; LANES]; BLOCK],
    /// r², which for the padding is beyond the cutoff.
    pub squares: Column,
    /// −v′(r)/r
    pub force: Column,
    /// v̂, for a swap term.
    pub bond_order: Column,
    pairs: [Batch; BLOCK],
    /// The pairs to scatter. That leaves out half of them, whose scatter would cost more than all else.
    chosen: [u8; (BLOCK + 1) * LANES],
    chosen_count: usize,
    /// Without the padding of the last batch.
    length: usize,
    /// The bounds of the pairs in use, and of their padding.
    ends: Ends,
}

impl Default for Block {
    fn default() -> Self {
        let column = [[0.0; LANES]; BLOCK];
        Self {
            separations: Default::default(),
            squares: column,
            force: column,
            bond_order: column,
            pairs: Default::default(),
            chosen: [0; _],
            chosen_count: 0,
            length: 0,
            ends: Ends::default(),
        }
    }
}

impl Block {
    /// Takes the pairs of the list's block with this `index`, of which none is yet chosen.
    #[inline(always)]
    pub fn gather<S: Simd>(&mut self, simd: S, list: Separations, index: usize, cutoff: f64) {
        let first = index * BLOCK;
        self.length = (list.length() - first * LANES).min(BLOCK * LANES);
        self.chosen_count = 0;
        self.ends = list.ends().clone();
        for batch in self.batches() {
            let (pairs, couples) = list.couples(simd, first + batch);
            self.separations[batch] = points_of(couples);
            (self.pairs[batch], self.squares[batch]) = (*pairs, *norm_squared(to_lanes(couples)));
        }
        let padding = self.padding();
        self.squares.as_flattened_mut()[padding].fill(2.0 * cutoff * cutoff);
    }

    /// Chooses the pairs whose r² is below the `limit`, or without one them all.
    #[inline(always)]
    pub fn choose<S: Simd>(&mut self, simd: S, limit: Option<f64>) {
        let mut count = 0;
        for batch in self.batches() {
            let lanes = match limit {
                Some(limit) => load(simd, &self.squares[batch]).simd_lt(limit).to_bitmask() as u8,
                None => u8::MAX,
            };
            let indices =
                LANES_OF[usize::from(lanes)] + u64::from_le_bytes([1; LANES]) * (batch * LANES) as u64;
            self.chosen[count.min(BLOCK * LANES)..][..LANES].copy_from_slice(&indices.to_le_bytes());
            count += lanes.count_ones() as usize;
        }
        self.chosen_count = count.min(self.length);
    }

    /// Returns the first end of the block's last pair.
    #[inline(always)]
    pub fn last_slot(&self) -> usize {
        self.pairs.as_flattened()[self.length - 1].first()
    }

    /// Returns the indices of the batches in use.
    #[inline(always)]
    pub fn batches(&self) -> std::ops::Range<usize> {
        0..self.length.div_ceil(LANES).min(BLOCK)
    }

    /// Returns the indices of the pairs that only fill the last batch.
    #[inline(always)]
    pub fn padding(&self) -> std::ops::Range<usize> {
        self.length..self.length.next_multiple_of(LANES)
    }

    /// Returns the separations of the pairs of one `batch`.
    #[inline(always)]
    pub fn separation<S: Simd>(&self, simd: S, batch: usize) -> Vectors<S> {
        to_lanes(load_couples(simd, &self.separations[batch]))
    }

    /// Each chosen pair, and its index.
    #[inline(always)]
    fn chosen(&self) -> impl Iterator<Item = (&Pair, usize)> {
        let indices = self.chosen[..self.chosen_count].iter().map(|&index| usize::from(index));
        indices.map(|index| (&self.pairs.as_flattened()[index], index))
    }

    /// Adds each pair's force, rounded to the `grid`, to its first end, and with `BOTH` takes it from
    /// its second. This spoils the forces' fourth numbers.
    #[inline(always)]
    pub fn scatter_forces<S: Simd, const BOTH: bool>(
        &self,
        simd: S,
        grid: Grid,
        forces: &mut ViewMut<Point>,
    ) {
        self.ends.require_within(forces.first..forces.first + forces.values.len(), BOTH);
        let origin = forces.origin();
        for (pair, index) in self.chosen() {
            let separation = self.separations.as_flattened()[index].load(simd);
            let force = grid.round_scaled(separation, self.force.as_flattened()[index]);
            // SAFETY: the ends were checked above.
            let end = unsafe { &mut *origin.wrapping_byte_add(pair.offset::<Point>(0)) };
            end.store(end.load(simd) + force);
            if BOTH {
                // SAFETY: likewise.
                let end = unsafe { &mut *origin.wrapping_byte_add(pair.offset::<Point>(1)) };
                end.store(end.load(simd) - force);
            }
        }
    }

    /// Adds each pair's v̂ to the sum of its first end, and with `BOTH` to that of its second.
    #[inline(always)]
    pub fn scatter_bond_orders<const BOTH: bool>(&self, sums: &mut ViewMut<f64>, level: Level) {
        self.ends.require_within(sums.first..sums.first + level.sites(sums.values), BOTH);
        let origin =
            sums.values.as_mut_ptr().wrapping_sub(sums.first * level.count).wrapping_add(level.index);
        for (pair, index) in self.chosen() {
            for end in 0..=usize::from(BOTH) {
                // SAFETY: the ends were checked above, and `Level::sites` vouches for the index of each.
                let sum = unsafe { &mut *origin.wrapping_byte_add(pair.offset::<f64>(end) * level.count) };
                *sum += self.bond_order.as_flattened()[index];
            }
        }
    }

    /// Finds, for each pair, the sums S of its two ends `together`.
    #[inline(always)]
    pub fn gather_sums(&self, sums: View<f64>, level: Level, together: &mut Column) {
        self.ends.require_within(sums.first..sums.first + level.sites(sums.values), true);
        let origin = sums.values.as_ptr().wrapping_sub(sums.first * level.count).wrapping_add(level.index);
        // Volatile, or the compiler makes hardware gathers of these, which are slower.
        // SAFETY: the ends were checked above, and `Level::sites` vouches for the index of each.
        let at = |offset: usize| unsafe { origin.wrapping_byte_add(offset * level.count).read_volatile() };
        for batch in self.batches() {
            for (sum, pair) in together[batch].iter_mut().zip(&self.pairs[batch]) {
                *sum = at(pair.offset::<f64>(0)) + at(pair.offset::<f64>(1));
            }
        }
    }
}

/// One of the sums S that each site has.
#[derive(Clone, Copy)]
pub struct Level {
    pub index: usize,
    pub count: usize,
}

impl Level {
    /// How many sites have this level within `sums`.
    #[inline(always)]
    fn sites(self, sums: &[f64]) -> usize {
        assert!(self.index < self.count);
        sums.len() / self.count
    }
}
