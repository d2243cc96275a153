//! The order of the points in memory.
//!
//! Space is cut along y into strips, and each strip is stored layer by layer along z. A point's
//! partners then lie at most a strip's layer away from it in memory, however large the system is.
//! So one sweep through the slots serves all terms from the caches.

use super::cells::sort_by_cell;
use crate::backend::cell_grid::{CellGrid, bounds};
use crate::backend::cpu::simd::points::Point;
use crate::backend::cpu::threads::ThreadPool;

/// About so many points make one layer of a strip. A few thin layers stay in the second-level cache, and
/// a few thick ones in the last.
const THIN_LAYER: usize = 1000;
const THICK_LAYER: usize = 10_000;

/// In thinner strips, too many pairs would join one to the next.
const LEAST_ROWS: usize = 8;

/// Those pairs cost more than thin layers save, unless a strip has so many rows for each pair of a point.
const ROWS_PER_PAIR: f64 = 16.0;

/// What the order must suit.
#[derive(Clone, Copy)]
pub struct Pairing {
    pub dimensions: usize,
    /// Of the cells, about.
    pub side: f64,
    /// The length of the longest usual pair.
    pub reach: f64,
    /// None until there have been lists.
    pub pairs_per_point: Option<f64>,
}

/// Returns the slots for which `stays` holds, in their new order, and the span: the most slots between two
/// points of a strip that are within reach.
pub fn spatial_order(
    pool: &mut ThreadPool,
    positions: &[Point],
    stays: impl Fn(usize) -> bool + Sync,
    Pairing { dimensions, side, reach, pairs_per_point }: Pairing,
) -> (Vec<u32>, usize) {
    let corners = pool.map(positions.len(), |slots| {
        (!slots.is_empty()).then(|| bounds(positions[slots].iter().map(Point::vector)))
    });
    let corners = bounds(corners.into_iter().flatten().flatten());
    let grid = CellGrid::covering(corners, positions.len(), dimensions, side, 0.0);
    let [along_x, along_y, along_z] = grid.counts.map(|count| count as usize);
    let cross_section = positions.len() / along_z.saturating_sub(2).max(1);
    let [thin, thick] = [THIN_LAYER, THICK_LAYER].map(|layer| cross_section.div_ceil(layer).max(1));
    let thin_pays = pairs_per_point
        .is_some_and(|pairs| along_y / thin >= LEAST_ROWS.max((ROWS_PER_PAIR * pairs) as usize));
    let strips = if thin_pays { thin } else { thick.min(along_y.div_ceil(LEAST_ROWS)) };
    let rows = along_y.div_ceil(strips);
    let layer = (rows * along_x) as u32;
    let total = (strips * along_z * rows * along_x) as u32;
    let row_starts: Vec<_> =
        (0..along_y).map(|y| ((y / rows * along_z * rows + y % rows) * along_x) as u32).collect();

    let mut cells = vec![0; positions.len()];
    pool.each(&mut cells, |slot, cell| {
        let [x, y, z] = positions[slot].vector();
        let place = row_starts[grid.index(1, y) as usize] + grid.index(2, z) * layer + grid.index(0, x);
        *cell = if stays(slot) { place } else { total };
    });
    let (mut order, starts) = sort_by_cell(&cells, total + 1);
    order.truncate(starts[total as usize] as usize);
    // For each cell of reach, the last neighbour is a layer, a row and a cell on.
    // Take the fullest such range of cells.
    let depth = (reach * grid.cells_per_length) as usize + 1;
    let last_neighbour = depth * (usize::from(along_z > 1) * layer as usize + along_x + 1);
    let starts = &starts[..=total as usize];
    let spans = starts.iter().zip(starts.iter().skip(last_neighbour + 1)).map(|(from, to)| to - from);
    let span = spans.max().map_or(order.len(), |span| span as usize);
    (order, span)
}
