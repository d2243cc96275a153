//! Mean squared displacements, without the drift of the centre of mass or the flow of the box.

use super::Molecules;
use super::rows::{BeadRows, add_to, centre_of, distance_squared, minus};
use crate::system::Vector;

/// Returns the mean squared displacements since the [`BeadRows::places`] were `origin`: for each type that
/// has particles, by its `counts`, and then for the centres of the molecules if there are any. With an
/// `axis`, of that component alone.
pub fn mean_squares(
    rows: &BeadRows,
    origin: &[Vector],
    counts: &[u64],
    molecules: &Molecules,
    axis: Option<usize>,
) -> Vec<f64> {
    let BeadRows { world, deformation, beads, .. } = rows;
    let weigh = rows.weigher();
    let grid_unit = rows.area_unit();
    let moved = |row: usize| {
        // Δr = F(t)·[F(t)⁻¹·r(t) − F(0)⁻¹·r(0)]
        let whole = deformation.apply(minus(deformation.undo(beads[row].position), origin[row]));
        axis.map_or(whole, |axis| [whole[axis], 0.0, 0.0])
    };

    let mut moments = [0; 4];
    for (row, bead) in beads.iter().enumerate() {
        add_to(&mut moments, weigh(bead.mass, moved(row)));
    }
    world.sum(&mut moments);
    let drift = centre_of(moments);

    let mut sums = vec![0; counts.len()];
    for (row, bead) in beads.iter().enumerate() {
        sums[bead.type_id as usize] += grid_unit.count(distance_squared(moved(row), drift));
    }
    world.sum(&mut sums);
    let present = sums.into_iter().zip(counts).filter(|(_, count)| **count > 0);
    let types = present.map(|(sum, &count)| grid_unit.value(sum) / count as f64);
    types.chain(molecules.mean_square_of_centres(rows, |row| minus(moved(row), drift))).collect()
}
