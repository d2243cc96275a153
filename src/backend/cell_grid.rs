//! The cells in which back ends search for neighbours.

use bytemuck::{Pod, Zeroable};

use crate::system::Vector;

/// Rectangular cells, whatever the box's tilt.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CellGrid {
    pub corner: Vector,
    pub cells_per_length: f64,
    /// With an empty layer all round, so that every cell in use has all its neighbours.
    pub counts: [u32; 3],
    pub total: u32,
}

impl CellGrid {
    /// Covers so many `particles` between two corners and all within `margin` of them, for
    /// searches up to `radius`.
    pub fn covering(
        [low, high]: [Vector; 2],
        particles: usize,
        dimensions: usize,
        radius: f64,
        margin: f64,
    ) -> Self {
        let counts_for = |side: f64| {
            [0, 1, 2].map(|axis| {
                if axis < dimensions {
                    ((high[axis] - low[axis] + 2.0 * margin) / side).floor() + 3.0
                } else {
                    1.0
                }
            })
        };
        // In a dilute system, cells as small as the radius would far outnumber the particles.
        let most_cells = (4 * particles + 1000).min(1 << 28) as f64;
        let mut side = radius;
        while counts_for(side).iter().product::<f64>() > most_cells {
            side *= 1.1;
        }
        let counts = counts_for(side).map(|count| count as u32);
        Self {
            corner: [0, 1, 2].map(|axis| low[axis] - if axis < dimensions { margin + side } else { 0.0 }),
            cells_per_length: 1.0 / side,
            counts,
            total: counts.iter().product(),
        }
    }

    /// A position beyond the margin goes to the nearest cell in use.
    #[inline(always)]
    pub fn cell(&self, position: Vector) -> usize {
        let mut cell = 0;
        for axis in (0..3).rev() {
            let (count, at) =
                (self.counts[axis], (position[axis] - self.corner[axis]) * self.cells_per_length);
            cell = cell * count + (at as u32).max(1).min(count.saturating_sub(2));
        }
        cell as usize
    }
}

/// The lowest and highest corner of the box that holds these points.
pub fn bounds(mut points: impl Iterator<Item = Vector>) -> [Vector; 2] {
    let first = points.next().unwrap_or_default();
    points.fold([first; 2], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}
