//! The cell search that finds the pairs of one term.

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::pair_list::PairList;
use crate::backend::cell_grid::{CellGrid, bounds};
use crate::backend::cpu::simd::compress;
use crate::backend::cpu::simd::points::Point;
use crate::potential::ForceField;
use crate::system::Vector;

const WIDTH: usize = 16;

/// Cells are cut along x into up to so many slices, so that a search reads little beyond its radius.
const MOST_SLICES: usize = 4;

/// The points whose runs are listed together, and then searched in one loop without a branch.
const MOST_QUERIES: usize = 32;

/// Sorts the indices of these `cells` by cell. Also returns where each of the `total` cells starts among
/// them.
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
    /// Finds the types that the `term` with this index joins.
    pub fn of(field: &ForceField, term: usize) -> Self {
        let mut bits = vec![0; field.type_count()];
        let mut count = 0;
        for &type_id in field.pairs_of(term).as_flattened() {
            if bits[type_id] == 0 {
                bits[type_id] = 1 << (count % u32::BITS);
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

    /// Tells whether the term acts on the type of this `point`.
    #[inline(always)]
    pub fn take_part(&self, point: &Point) -> bool {
        self.bits[point.type_id()] != 0
    }
}

/// Some of a term's points, sorted by cell, in single precision.
pub struct CellList {
    grid: CellGrid,
    slices: usize,
    /// The corners between which a point must lie to have any of these near it.
    reach: [Vector; 2],
    /// The offsets of the rows around a slice, in increasing order.
    rows: Vec<isize>,
    /// With room for the rounding of the coordinates.
    radius_squared: f32,
    starts: Vec<u32>,
    /// These end in a vector's width of padding.
    coordinates: [Vec<f32>; 3],
    bits: Vec<u32>,
    slots: Vec<u32>,
    /// In the order of their slots.
    entries: Vec<u32>,
}

impl CellList {
    /// Sorts the points in these `slots` that take part, for searches up to `radius`.
    pub fn new(
        positions: &[Point],
        slots: std::ops::Range<usize>,
        partners: &Partners,
        dimensions: usize,
        radius: f64,
    ) -> Self {
        let mut members = vec![0; slots.len()];
        let mut count = 0;
        for slot in slots {
            members[count] = slot as u32;
            count += usize::from(partners.take_part(&positions[slot]));
        }
        members.truncate(count);
        let places = || members.iter().map(|&slot| positions[slot as usize].vector());
        let [low, high] = bounds(places());
        // A point that lies farther out searches from the nearest cell, which has all that it can reach.
        let grid = CellGrid::covering([low, high], members.len(), dimensions, radius, 0.0);
        let slices = (2 * members.len() / grid.total as usize).clamp(1, MOST_SLICES);
        let cells: Vec<u32> = places().map(|place| slice(&grid, slices, place) as u32).collect();
        let (mut slots, starts) = sort_by_cell(&cells, grid.total * slices as u32);
        let mut entries = cells;
        let (mut coordinates, mut bits) =
            ([(); 3].map(|()| vec![0.0; slots.len() + WIDTH]), vec![0; slots.len() + WIDTH]);
        for (entry, slot) in slots.iter_mut().enumerate() {
            entries[*slot as usize] = entry as u32;
            *slot = members[*slot as usize];
            let point = &positions[*slot as usize];
            bits[entry] = partners.bits[point.type_id()];
            for (axis, value) in coordinates.iter_mut().zip(local(&grid, point)) {
                axis[entry] = value;
            }
        }
        slots.extend([0; WIDTH]);

        let layers = if dimensions == 3 { -1..=1 } else { 0..=0 };
        let row = grid.counts[0] as isize * slices as isize;
        let layer = row * grid.counts[1] as isize;
        let extent = f64::from(grid.counts.into_iter().fold(0, u32::max)) / grid.cells_per_length;
        let blur = 4.0 * f64::from(f32::EPSILON) * extent;
        Self {
            reach: [low.map(|x| x - radius), high.map(|x| x + radius)],
            rows: layers.flat_map(|z| (-1..=1).map(move |y| z * layer + y * row)).collect(),
            radius_squared: ((radius + blur).powi(2) as f32).next_up(),
            grid,
            slices,
            starts,
            coordinates,
            bits,
            slots,
            entries,
        }
    }

    /// Lists each pair of these points once, in the order of their first ends. Sweeps rely on that
    /// order to know which points must have moved, and which sums S are complete.
    #[inline(always)]
    pub fn pair_up<S: Simd>(&self, simd: S, positions: &[Point], partners: &Partners, list: &mut PairList) {
        // The rows before the middle one hold only earlier entries.
        let later_rows = &self.rows[self.rows.len() / 2..];
        let mut queries = Queries::default();
        for &entry in &self.entries {
            let slot = self.slots[entry as usize];
            self.plan(&mut queries, (slot, &positions[slot as usize]), partners, later_rows, entry + 1);
            if queries.query_count == MOST_QUERIES {
                self.search::<S, true>(simd, &mut queries, list);
            }
        }
        self.search::<S, true>(simd, &mut queries, list);
    }

    /// Lists the pairs that the points in these `slots` make with the binned ones, themselves as the
    /// `FIRST` end or the second.
    #[inline(always)]
    pub fn pair_with<S: Simd, const FIRST: bool>(
        &self,
        simd: S,
        slots: impl Iterator<Item = usize>,
        positions: &[Point],
        partners: &Partners,
        list: &mut PairList,
    ) {
        let [low, high] = self.reach;
        let mut queries = Queries::default();
        for slot in slots {
            let point = &positions[slot];
            let is_near = |axis: usize| (low[axis] <= point.0[axis]) & (point.0[axis] <= high[axis]);
            if partners.take_part(point) & is_near(0) & is_near(1) & is_near(2) {
                self.plan(&mut queries, (slot as u32, point), partners, &self.rows, 0);
                if queries.query_count == MOST_QUERIES {
                    self.search::<S, FIRST>(simd, &mut queries, list);
                }
            }
        }
        self.search::<S, FIRST>(simd, &mut queries, list);
    }

    /// Adds a point to the queries, with the runs that it must search from the `first` entry on.
    #[inline(always)]
    fn plan(
        &self,
        queries: &mut Queries,
        (slot, point): (u32, &Point),
        partners: &Partners,
        rows: &[isize],
        first: u32,
    ) {
        let own = slice(&self.grid, self.slices, point.vector());
        let query = queries.query_count;
        let mut count = queries.run_count;
        queries.points[query] =
            Query { centre: local(&self.grid, point), slot, wanted: partners.wanted[point.type_id()] };
        for &row in rows {
            let middle = own.wrapping_add_signed(row);
            let (mut next, end) =
                (first.max(self.starts[middle - self.slices]), self.starts[middle + self.slices + 1]);
            // Two runs are written whether they are needed or not: a branch could not be foreseen.
            loop {
                if queries.runs.len() < count + 2 {
                    queries.runs.resize(2 * count + 64, Run::default());
                }
                for run in &mut queries.runs[count..count + 2] {
                    *run = Run { query: query as u32, next, end };
                    count += usize::from(next < end);
                    next += WIDTH as u32;
                }
                if next >= end {
                    break;
                }
            }
        }
        queries.query_count = query + 1;
        queries.run_count = count;
    }

    /// Lists the pairs of the queries, and clears them.
    #[inline(never)]
    fn search<S: Simd, const FIRST: bool>(&self, simd: S, queries: &mut Queries, list: &mut PairList) {
        const LANE_INDICES: [u32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        // One length for all, so that one check serves them.
        let slots = &self.slots[..];
        let [x, y, z] = &self.coordinates;
        let radius_squared = self.radius_squared;
        let (x, y, z, bits) =
            (&x[..slots.len()], &y[..slots.len()], &z[..slots.len()], &self.bits[..slots.len()]);
        let runs = &queries.runs[..queries.run_count];
        let points = &queries.points;
        list.push_some(WIDTH * runs.len(), |room| {
            simd.vectorize(
                #[inline(always)]
                move || {
                    let mut count = 0;
                    for &Run { query, next, end } in runs {
                        let Query { centre, slot, wanted } = points[query as usize % MOST_QUERIES];
                        let lanes = next as usize..next as usize + WIDTH;
                        let others = u32x16::from_slice(simd, &slots[lanes.clone()]);
                        let dx = f32x16::from_slice(simd, &x[lanes.clone()]) - centre[0];
                        let dy = f32x16::from_slice(simd, &y[lanes.clone()]) - centre[1];
                        let dz = f32x16::from_slice(simd, &z[lanes.clone()]) - centre[2];
                        let near = dz.mul_add(dz, dy.mul_add(dy, dx * dx)).simd_lt(radius_squared)
                            & u32x16::load_array(simd, LANE_INDICES).simd_lt(end - next)
                            & (u32x16::from_slice(simd, &bits[lanes]) & wanted).simd_gt(0);
                        count += compress::store_pairs::<S, FIRST>(
                            slot,
                            others,
                            near,
                            &mut room[count..count + WIDTH],
                        );
                    }
                    count
                },
            )
        });
        (queries.query_count, queries.run_count) = (0, 0);
    }
}

#[derive(Clone, Copy, Default)]
struct Query {
    centre: [f32; 3],
    slot: u32,
    wanted: u32,
}

/// A vector's width of entries from `next`, or fewer up to `end`, that one query looks at.
#[derive(Clone, Copy, Default)]
struct Run {
    query: u32,
    next: u32,
    end: u32,
}

#[derive(Default)]
struct Queries {
    points: [Query; MOST_QUERIES],
    query_count: usize,
    runs: Vec<Run>,
    run_count: usize,
}

/// The slice that holds a place, or the nearest in use.
#[inline(always)]
fn slice(grid: &CellGrid, slices: usize, place: Vector) -> usize {
    let slices = slices as u32;
    let [along_x, along_y, _] = grid.counts;
    let x = ((place[0] - grid.corner[0]) * grid.cells_per_length * f64::from(slices)) as u32;
    let row = grid.index(2, place[2]) * along_y + grid.index(1, place[1]);
    (row * along_x * slices + x.max(slices).min((along_x - 1) * slices - 1)) as usize
}

#[inline(always)]
fn local(grid: &CellGrid, point: &Point) -> [f32; 3] {
    let [x, y, z] = point.vector();
    let corner = grid.corner;
    [(x - corner[0]) as f32, (y - corner[1]) as f32, (z - corner[2]) as f32]
}
