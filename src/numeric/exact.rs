//! Sums that do not depend on the order of their terms.
//!
//! Multiples of one power of two add without rounding while they stay below 2^53 of it. Terms are
//! therefore rounded to such a grid first, which is what gives a run the same bits on any layout.

use fearless_simd::{f64x4, f64x8, prelude::*, u64x8};
use serde::{Deserialize, Serialize};

use super::lanes::{ROUNDER, emulates_fma, fma};

/// The multiples of a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    spacing: f64,
}

impl Grid {
    /// Makes the grid that divides `scale`, raised to a power of two, into 2^`bits` steps.
    pub fn dividing(scale: f64, bits: i32) -> Self {
        let (fraction, exponent) = libm::frexp(scale);
        Self { spacing: libm::ldexp(1.0, exponent - i32::from(fraction == 0.5) - bits) }
    }

    /// Adding this, and subtracting it again, rounds to the grid.
    #[inline(always)]
    pub fn rounder(self) -> f64 {
        ROUNDER * self.spacing
    }

    /// Returns the largest size that is rounded correctly.
    pub fn limit(self) -> f64 {
        libm::ldexp(self.spacing, 51)
    }

    /// Returns the nearest point of the grid, to a value of any size.
    pub fn round(self, value: f64) -> f64 {
        (value / self.spacing).round_ties_even() * self.spacing
    }

    /// Returns the nearest points to a·b. Ties go to even, so negating a factor just negates the result.
    #[inline(always)]
    pub fn round_product<S: Simd>(self, a: f64x8<S>, b: impl SimdInto<f64x8<S>, S>) -> f64x8<S> {
        fma(a, b, self.rounder()) - self.rounder()
    }

    /// Works like [`Grid::round_product`] for half as many lanes.
    #[inline(always)]
    pub fn round_scaled<S: Simd>(self, a: f64x4<S>, b: f64) -> f64x4<S> {
        if emulates_fma(a.simd) {
            return self.round_product(a.combine(a), b).split().0;
        }
        a.mul_add_precise(b, self.rounder()) - self.rounder()
    }
}

/// The unit in which global sums are counted, as 128-bit integers.
///
/// A term is split over a coarse and a fine grid, since one f64 grid has too few bits to both
/// resolve kT and hold a hard collision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridUnit {
    pub coarse: Grid,
    pub fine: Grid,
}

impl GridUnit {
    /// The coarse spacing is 2^this fine ones.
    pub const FINE_BITS: i32 = 36;

    /// Chooses the unit for terms of about the size `scale`, of which it resolves 2^-46.
    pub fn for_scale(scale: f64) -> Self {
        Self { coarse: Grid::dividing(scale, 10), fine: Grid::dividing(scale, 10 + Self::FINE_BITS) }
    }

    /// Returns the largest term, about 10^8 of the scale. A 64-bit lane then holds 2^26 terms.
    pub fn largest_term(self) -> f64 {
        libm::ldexp(self.coarse.spacing, 37)
    }

    /// Rounds a `term` to a whole number of units.
    pub fn count(self, term: f64) -> i128 {
        (term / self.fine.spacing).round_ties_even() as i128
    }

    /// Turns a `count` of units back into a real number.
    pub fn value(self, count: i128) -> f64 {
        count as f64 * self.fine.spacing
    }
}

/// `N` running sums in vector lanes, counted in a [`GridUnit`].
pub struct Accumulator<S: Simd, const N: usize> {
    grid_unit: GridUnit,
    coarse: [u64x8<S>; N],
    fine: [u64x8<S>; N],
    peak: f64x8<S>,
    rounds: u64,
}

impl<S: Simd, const N: usize> Accumulator<S, N> {
    #[inline(always)]
    pub fn new(simd: S, grid_unit: GridUnit) -> Self {
        let zeros = [u64x8::splat(simd, 0); N];
        Self { grid_unit, coarse: zeros, fine: zeros, peak: f64x8::splat(simd, 0.0), rounds: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, terms: &[f64x8<S>; N]) {
        let (coarse, fine) = (self.grid_unit.coarse.rounder(), self.grid_unit.fine.rounder());
        // A rounded term's count stands in its low bits; `finish` removes the rounders' bits.
        for (sum, &term) in terms.iter().enumerate() {
            let shifted = term + coarse;
            self.coarse[sum] += shifted.to_bits();
            self.fine[sum] += (term - (shifted - coarse) + fine).to_bits();
            self.peak = self.peak.max(term.abs());
        }
        self.rounds += 1;
    }

    /// Returns the counts, unless a term was too large.
    #[inline(always)]
    pub fn finish(self) -> Option<[i128; N]> {
        let total = |lanes: [u64; 8], grid: Grid| -> i128 {
            let rounders = grid.rounder().to_bits().wrapping_mul(self.rounds);
            lanes.iter().map(|lane| i128::from(lane.wrapping_sub(rounders) as i64)).sum()
        };
        let mut counts = [0; N];
        for (sum, count) in counts.iter_mut().enumerate() {
            *count = (total(*self.coarse[sum], self.grid_unit.coarse) << GridUnit::FINE_BITS)
                + total(*self.fine[sum], self.grid_unit.fine);
        }
        self.peak.simd_le(self.grid_unit.largest_term()).all_true().then_some(counts)
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::lanes::{Row, load};
    use crate::numeric::seeded_cases;

    fn accumulate(grid_unit: GridUnit, rows: &[Row]) -> Option<[i128; 1]> {
        dispatch!(Level::new(), simd => {
            let mut sums = Accumulator::new(simd, grid_unit);
            for row in rows {
                sums.add(&[load(simd, row)]);
            }
            sums.finish()
        })
    }

    #[test]
    fn a_grid_divides_the_next_power_of_two() {
        assert_eq!(Grid::dividing(8.0, 3).spacing, 1.0);
        assert_eq!(Grid::dividing(8.1, 3).spacing, 2.0);
    }

    #[test]
    fn a_term_too_large_is_reported() {
        assert_eq!(accumulate(GridUnit::for_scale(1.0), &[[-1e9; 8]]), None);
    }

    proptest! {
        #![proptest_config(seeded_cases(200))]

        #[test]
        fn lanes_count_as_integers_do(
            rows in prop::collection::vec(prop::array::uniform8(-1.0..1.0f64), 0..40),
            size in -12..8i32,
        ) {
            let rows: Vec<Row> = rows.iter().map(|row| row.map(|x| x * 10f64.powi(size))).collect();
            let grid_unit = GridUnit::for_scale(3.0);
            let expected = rows.as_flattened().iter().map(|&term| grid_unit.count(term)).sum();
            prop_assert_eq!(accumulate(grid_unit, &rows), Some([expected]));
        }
    }
}
