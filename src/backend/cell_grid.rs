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

    /// Returns the cell along one axis. A coordinate beyond the margin goes to the nearest in use.
    #[inline(always)]
    pub fn index(&self, axis: usize, coordinate: f64) -> u32 {
        let at = (coordinate - self.corner[axis]) * self.cells_per_length;
        (at as u32).max(1).min(self.counts[axis].saturating_sub(2))
    }
}

/// Returns the lowest and highest corner of the box that holds these points.
pub fn bounds(mut points: impl Iterator<Item = Vector>) -> [Vector; 2] {
    let first = points.next().unwrap_or_default();
    // Plain comparisons are single instructions, which `f64::min` and `f64::max` are not.
    points.fold([first; 2], |[mut low, mut high], point| {
        for axis in 0..3 {
            low[axis] = if point[axis] < low[axis] { point[axis] } else { low[axis] };
            high[axis] = if point[axis] > high[axis] { point[axis] } else { high[axis] };
        }
        [low, high]
    })
}
