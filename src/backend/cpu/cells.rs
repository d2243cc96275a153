//! The cell search that finds the pairs of one term.

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::pair_list::PairList;
use super::points::Point;
use crate::backend::cell_grid::{CellGrid, bounds};
use crate::potential::ForceField;
use crate::system::Vector;

const WIDTH: usize = 16;

/// The indices of these `cells`, cell after cell, and where each of so many `total` starts among them.
pub fn sort_by_cell(cells: &[u32], total: u32) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0; total as usize + 1];
    for &cell in cells {
        starts[cell as usize] += 1;
    }
    let mut end = 0;
    for start in &mut starts {
        end += *start;
        *start = end;
    }
    let mut order = vec![0; cells.len()];
    for (index, &cell) in cells.iter().enumerate().rev() {
        starts[cell as usize] -= 1;
        order[starts[cell as usize] as usize] = index as u32;
    }
    (order, starts)
}

/// Which types a term joins, as bits that vector code can test.
pub struct Partners {
    /// For each type, its own bit; zero if it takes no part.
    bits: Vec<u32>,
    /// For each type, the bits of its partners.
    wanted: Vec<u32>,
    /// False if types have had to share bits, so that the bits let wrong pairs through.
    pub is_exact: bool,
}

impl Partners {
    pub fn of(field: &ForceField, term: usize) -> Self {
        let (mut bits, mut count) = (vec![0; field.type_count()], 0);
        for &kind in field.pairs_of(term).as_flattened() {
            if bits[kind] == 0 {
                bits[kind] = 1 << (count % u32::BITS);
                count += 1;
            }
        }
        let mut wanted = vec![0; bits.len()];
        for &[a, b] in field.pairs_of(term) {
            wanted[a] |= bits[b];
            wanted[b] |= bits[a];
        }
        Self { bits, wanted, is_exact: count <= u32::BITS }
    }

    #[inline(always)]
    pub fn take_part(&self, point: &Point) -> bool {
        self.bits[point.kind()] != 0
    }
}

/// Some of a term's points, sorted by cell, in single precision.
pub struct Bins {
    grid: CellGrid,
    /// The corners between which a point must lie to have any of these near it.
    reach: [Vector; 2],
    /// The offsets of the rows of three cells around a cell, in increasing order.
    rows: Vec<isize>,
    /// With room for the rounding of the coordinates.
    radius_squared: f32,
    starts: Vec<u32>,
    /// These end in a vector's width of padding.
    coordinates: [Vec<f32>; 3],
    bits: Vec<u32>,
    slots: Vec<u32>,
}

impl Bins {
    /// Of the points in these `slots` that take part, for searches up to `radius`.
    pub fn new(
        positions: &[Point],
        slots: std::ops::Range<usize>,
        partners: &Partners,
        dimensions: usize,
        radius: f64,
    ) -> Self {
        let members: Vec<u32> =
            slots.filter(|&slot| partners.take_part(&positions[slot])).map(|slot| slot as u32).collect();
        let places = || members.iter().map(|&slot| positions[slot as usize].vector());
        let [low, high] = bounds(places());
        // A point that lies farther out searches from the nearest cell, which has all that it can reach.
        let grid = CellGrid::covering([low, high], members.len(), dimensions, radius, 0.0);
        let cells: Vec<u32> = places().map(|place| grid.cell(place) as u32).collect();
        let (mut slots, starts) = sort_by_cell(&cells, grid.total);
        drop(cells);
        let (mut coordinates, mut bits) =
            ([(); 3].map(|()| vec![0.0; slots.len() + WIDTH]), vec![0; slots.len() + WIDTH]);
        for (entry, slot) in slots.iter_mut().enumerate() {
            *slot = members[*slot as usize];
            let point = &positions[*slot as usize];
            bits[entry] = partners.bits[point.kind()];
            for (axis, value) in coordinates.iter_mut().zip(local(&grid, point)) {
                axis[entry] = value;
            }
        }
        slots.extend([0; WIDTH]);

        let layers = if dimensions == 3 { -1..=1 } else { 0..=0 };
        let (row, layer) = (grid.counts[0] as isize, (grid.counts[0] * grid.counts[1]) as isize);
        let extent = f64::from(grid.counts.into_iter().fold(0, u32::max)) / grid.cells_per_length;
        let blur = 4.0 * f64::from(f32::EPSILON) * extent;
        Self {
            reach: [low.map(|x| x - radius), high.map(|x| x + radius)],
            rows: layers.flat_map(|z| (-1..=1).map(move |y| z * layer + y * row)).collect(),
            radius_squared: ((radius + blur).powi(2) as f32).next_up(),
            grid,
            starts,
            coordinates,
            bits,
            slots,
        }
    }

    /// Lists each pair of these points once.
    #[inline(always)]
    pub fn pair_up<S: Simd>(&self, simd: S, positions: &[Point], partners: &Partners, list: &mut PairList) {
        // The rows before the middle one hold only earlier entries.
        let later_rows = &self.rows[self.rows.len() / 2..];
        for (entry, &slot) in self.slots[..self.slots.len() - WIDTH].iter().enumerate() {
            self.search::<S, true>(
                simd,
                (slot, &positions[slot as usize]),
                partners,
                later_rows,
                entry + 1,
                list,
            );
        }
    }

    /// Lists the pairs that the point in `slot` makes with these, itself as the `FIRST` end or the second.
    #[inline(always)]
    pub fn pair_with<S: Simd, const FIRST: bool>(
        &self,
        simd: S,
        slot: usize,
        point: &Point,
        partners: &Partners,
        list: &mut PairList,
    ) {
        let [low, high] = self.reach;
        if partners.take_part(point) && (0..3).all(|axis| (low[axis]..=high[axis]).contains(&point.0[axis])) {
            self.search::<S, FIRST>(simd, (slot as u32, point), partners, &self.rows, 0, list);
        }
    }

    #[inline(always)]
    fn search<S: Simd, const FIRST: bool>(
        &self,
        simd: S,
        (slot, point): (u32, &Point),
        partners: &Partners,
        rows: &[isize],
        first_entry: usize,
        list: &mut PairList,
    ) {
        const LANE_INDICES: [u32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let (cell, centre) = (self.grid.cell(point.vector()), local(&self.grid, point));
        let (own, wanted) = (u32x16::splat(simd, slot), partners.wanted[point.kind()]);
        for &row in rows {
            let middle = cell.wrapping_add_signed(row);
            let (mut next, end) =
                (first_entry.max(self.starts[middle - 1] as usize), self.starts[middle + 2] as usize);
            // Once even for an empty row: that is cheaper than a branch that cannot be foreseen.
            loop {
                let (lanes, mut r2) = (next..next + WIDTH, f32x16::splat(simd, 0.0));
                for (axis, &centre) in self.coordinates.iter().zip(&centre) {
                    let offset = f32x16::from_slice(simd, &axis[lanes.clone()]) - centre;
                    r2 = offset.mul_add(offset, r2);
                }
                let near = r2.simd_lt(self.radius_squared)
                    & u32x16::load_array(simd, LANE_INDICES).simd_lt(end.saturating_sub(next) as u32)
                    & (u32x16::from_slice(simd, &self.bits[lanes.clone()]) & wanted).simd_gt(0);
                let others = u32x16::from_slice(simd, &self.slots[lanes]).compress(near);
                let pairs = if FIRST { own.interleave(others) } else { others.interleave(own) };
                list.push_some(pairs, near.to_bitmask().count_ones() as usize);
                next += WIDTH;
                if next >= end {
                    break;
                }
            }
        }
    }
}

#[inline(always)]
fn local(grid: &CellGrid, point: &Point) -> [f32; 3] {
    [0, 1, 2].map(|axis| (point.0[axis] - grid.corner[axis]) as f32)
}
