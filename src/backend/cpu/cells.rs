//! The cell search that finds candidate neighbours.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::points::Point;
use super::store::reset;
use crate::backend::cell_grid::{CellGrid, bounds};
use crate::system::Vector;

const WIDTH: usize = 16;

/// The cells over the owned particles and their surroundings.
pub struct Cells {
    grid: CellGrid,
    /// The offsets of the rows of three cells around a cell, in increasing order.
    rows: Vec<isize>,
    /// A bound on the error of a distance between single-precision coordinates.
    pub blur: f64,
}

impl Cells {
    /// Covers `owned` and all within `margin` of it, for searches up to `radius`.
    pub fn around(
        owned: impl ExactSizeIterator<Item = Vector>,
        dimensions: usize,
        radius: f64,
        margin: f64,
    ) -> Self {
        let count = owned.len();
        let grid = CellGrid::covering(bounds(owned), count, dimensions, radius, margin);
        let layers = if dimensions == 3 { -1..=1 } else { 0..=0 };
        let (row, layer) = (grid.counts[0] as isize, (grid.counts[0] * grid.counts[1]) as isize);
        let extent = f64::from(grid.counts.into_iter().fold(0, u32::max)) / grid.cells_per_length;
        Self {
            grid,
            rows: layers.flat_map(|z| (-1..=1).map(move |y| z * layer + y * row)).collect(),
            blur: 4.0 * f64::from(f32::EPSILON) * extent,
        }
    }

    #[inline(always)]
    fn local(&self, position: Vector) -> [f32; 3] {
        [0, 1, 2].map(|axis| (position[axis] - self.grid.corner[axis]) as f32)
    }

    /// The indices of `positions`, cell after cell, and where each cell starts among them.
    pub fn sort(&self, positions: impl Iterator<Item = Vector>) -> (Vec<u32>, Vec<u32>) {
        let cells: Vec<u32> = positions.map(|position| self.grid.cell(position) as u32).collect();
        let mut starts = vec![0; self.grid.total as usize + 1];
        for &cell in &cells {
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
}

/// Some of the store's sites, sorted by cell, in single precision.
#[derive(Default)]
pub struct Bins {
    starts: Vec<u32>,
    /// These end in a vector's width of padding.
    coordinates: [Vec<f32>; 3],
    slots: Vec<u32>,
}

impl Bins {
    /// `order` and `starts` are what [`Cells::sort`] gives for the sites from `first` on.
    pub fn fill(
        &mut self,
        cells: &Cells,
        sites: &[Point],
        first: usize,
        (order, starts): (Vec<u32>, Vec<u32>),
    ) {
        self.starts = starts;
        self.slots = order;
        for axis in &mut self.coordinates {
            reset(axis, self.slots.len() + WIDTH);
        }
        for (entry, slot) in self.slots.iter_mut().enumerate() {
            *slot += first as u32;
            for (axis, value) in self.coordinates.iter_mut().zip(cells.local(sites[*slot as usize].vector()))
            {
                axis[entry] = value;
            }
        }
        self.slots.extend([0; WIDTH]);
    }
}

/// The sites near one site.
#[derive(Default)]
pub struct Search {
    cell: usize,
    centre: [f32; 3],
    radius_squared: f32,
    found: usize,
    slots: Vec<u32>,
    distances_squared: Vec<f32>,
}

impl Search {
    #[inline(always)]
    pub fn centre_on(&mut self, cells: &Cells, position: Vector, radius_squared: f32) {
        (self.cell, self.centre, self.radius_squared) =
            (cells.grid.cell(position), cells.local(position), radius_squared);
    }

    /// The slot and squared distance of each site within the radius, among these `entries` of `bins`.
    #[inline(always)]
    pub fn find<S: Simd>(
        &mut self,
        simd: S,
        cells: &Cells,
        bins: &Bins,
        entries: Range<usize>,
    ) -> impl Iterator<Item = (usize, f32)> {
        self.found = 0;
        for &row in &cells.rows {
            let middle = self.cell.wrapping_add_signed(row);
            let end = entries.end.min(bins.starts[middle + 2] as usize);
            let mut next = entries.start.max(bins.starts[middle - 1] as usize);
            while next < end {
                self.test(simd, bins, next, end - next);
                next += WIDTH;
            }
        }
        let slots = self.slots[..self.found].iter().map(|&slot| slot as usize);
        slots.zip(self.distances_squared[..self.found].iter().copied())
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, bins: &Bins, first: usize, count: usize) {
        const LANE_INDICES: [u32; WIDTH] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let mut r2 = f32x16::splat(simd, 0.0);
        for (axis, &centre) in bins.coordinates.iter().zip(&self.centre) {
            let offset = f32x16::from_slice(simd, &axis[first..first + WIDTH]) - centre;
            r2 = offset.mul_add(offset, r2);
        }
        let near =
            r2.simd_lt(self.radius_squared) & u32x16::load_array(simd, LANE_INDICES).simd_lt(count as u32);
        let room = self.found..self.found + WIDTH;
        if room.end > self.slots.len() {
            self.grow();
        }
        let slots = u32x16::from_slice(simd, &bins.slots[first..first + WIDTH]);
        slots.compress(near).store_slice(&mut self.slots[room.clone()]);
        r2.compress(near).store_slice(&mut self.distances_squared[room]);
        self.found += near.to_bitmask().count_ones() as usize;
    }

    #[cold]
    fn grow(&mut self) {
        let length = 2 * (self.found + WIDTH);
        self.slots.resize(length, 0);
        self.distances_squared.resize(length, 0.0);
    }
}
