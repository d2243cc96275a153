//! The cell search that finds candidate neighbours.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*, u32x16};

use super::points::Point;
use super::store::reset;
use crate::system::Vector;

const WIDTH: usize = 16;

/// Rectangular cells, whatever the box's tilt, over the owned particles and their surroundings.
#[derive(Clone, Default)]
pub struct CellGrid {
    corner: Vector,
    cells_per_length: f64,
    /// With an empty layer all round, so that every cell in use has all its neighbours.
    counts: [usize; 3],
    /// The offsets of the rows of three cells around a cell, in increasing order.
    rows: Vec<isize>,
    /// A bound on the error of a distance between single-precision coordinates.
    pub blur: f64,
}

impl CellGrid {
    /// Covers `owned` and all within `margin` of it, for searches up to `radius`.
    pub fn around(
        owned: impl ExactSizeIterator<Item = Vector>,
        dimensions: usize,
        radius: f64,
        margin: f64,
    ) -> Self {
        let most_cells = 4 * owned.len() + 1000;
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for position in owned {
            for axis in 0..3 {
                low[axis] = if position[axis] < low[axis] { position[axis] } else { low[axis] };
                high[axis] = if position[axis] > high[axis] { position[axis] } else { high[axis] };
            }
        }
        if low[0] > high[0] {
            (low, high) = ([0.0; 3], [0.0; 3]);
        }
        let extent = [0, 1, 2].map(|axis| high[axis] - low[axis] + 2.0 * margin);
        let counts_for = |side: f64| {
            [0, 1, 2].map(|axis| if axis < dimensions { (extent[axis] / side) as usize + 3 } else { 1 })
        };
        // In a dilute system, cells as small as the radius would far outnumber the particles.
        let mut side = radius;
        while counts_for(side).iter().map(|&count| count as f64).product::<f64>() > most_cells as f64 {
            side *= 1.1;
        }
        let counts = counts_for(side);
        let layers = if dimensions == 3 { -1..=1 } else { 0..=0 };
        let (row, layer) = (counts[0] as isize, (counts[0] * counts[1]) as isize);
        Self {
            corner: [0, 1, 2].map(|axis| low[axis] - if axis < dimensions { margin + side } else { 0.0 }),
            cells_per_length: 1.0 / side,
            counts,
            rows: layers.flat_map(|z| (-1..=1).map(move |y| z * layer + y * row)).collect(),
            blur: 4.0 * f64::from(f32::EPSILON) * (extent.into_iter().fold(0.0, f64::max) + side),
        }
    }

    fn cell_count(&self) -> usize {
        self.counts.iter().product()
    }

    /// A position beyond the margin goes to the nearest cell in use.
    #[inline(always)]
    pub fn cell(&self, position: Vector) -> usize {
        let mut cell = 0;
        for axis in (0..3).rev() {
            let (count, at) =
                (self.counts[axis], (position[axis] - self.corner[axis]) * self.cells_per_length);
            cell = cell * count + (at as u32 as usize).max(1).min(count.saturating_sub(2));
        }
        cell
    }

    #[inline(always)]
    fn local(&self, position: Vector) -> [f32; 3] {
        [0, 1, 2].map(|axis| (position[axis] - self.corner[axis]) as f32)
    }

    /// The indices of `positions`, cell after cell, and where each cell starts among them.
    pub fn sort(&self, positions: impl Iterator<Item = Vector>) -> (Vec<u32>, Vec<u32>) {
        let cells: Vec<u32> = positions.map(|position| self.cell(position) as u32).collect();
        let mut starts = vec![0; self.cell_count() + 1];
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
    /// `order` and `starts` are what [`CellGrid::sort`] gives for the sites from `first` on.
    pub fn fill(
        &mut self,
        grid: &CellGrid,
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
            for (axis, value) in self.coordinates.iter_mut().zip(grid.local(sites[*slot as usize].vector())) {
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
    pub fn centre_on(&mut self, grid: &CellGrid, position: Vector, radius_squared: f32) {
        (self.cell, self.centre, self.radius_squared) =
            (grid.cell(position), grid.local(position), radius_squared);
    }

    /// The slot and squared distance of each site within the radius, among these `entries` of `bins`.
    #[inline(always)]
    pub fn find<S: Simd>(
        &mut self,
        simd: S,
        grid: &CellGrid,
        bins: &Bins,
        entries: Range<usize>,
    ) -> impl Iterator<Item = (usize, f32)> {
        self.found = 0;
        for &row in &grid.rows {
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
