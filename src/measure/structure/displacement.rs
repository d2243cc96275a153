//! Mean squared displacements, without the drift of the centre of mass or the flow of the box.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Molecules;
use super::rows::{Rows, add_to, centre_of, distance_squared, minus};
use crate::system::Vector;

/// Weighted means over origins.
#[derive(Default, Serialize, Deserialize)]
pub struct Displacement {
    /// By lag: the sum of weights, and each column's weighted sum.
    lags: BTreeMap<u64, (u64, Vec<f64>)>,
}

impl Displacement {
    pub fn add(&mut self, lag: u64, weight: u64, columns: &[f64]) {
        let (weights, sums) = self.lags.entry(lag).or_insert_with(|| (0, vec![0.0; columns.len()]));
        *weights += weight;
        for (sum, value) in sums.iter_mut().zip(columns) {
            *sum += weight as f64 * value;
        }
    }

    /// Each lag, in samples, with its columns.
    pub fn rows(&self) -> impl Iterator<Item = (u64, impl Iterator<Item = f64>)> {
        self.lags.iter().map(|(&lag, (weights, sums))| (lag, sums.iter().map(|sum| sum / *weights as f64)))
    }
}

/// Since the [`Rows::places`] were `origin`: for each type that has particles, by its `counts`, and
/// then for the centres of the molecules if there are any.
pub fn mean_squares(rows: &Rows, origin: &[Vector], counts: &[u64], molecules: &Molecules) -> Vec<f64> {
    let Rows { world, deformation, beads, .. } = rows;
    let (weigh, quantum) = (rows.weigher(), rows.area_quantum());
    // Δr = F(t)·[F(t)⁻¹·r(t) − F(0)⁻¹·r(0)]
    let moved = |row: usize| deformation.apply(minus(deformation.undo(beads[row].position), origin[row]));

    let mut moments = [0; 4];
    for (row, bead) in beads.iter().enumerate() {
        add_to(&mut moments, weigh(bead.mass, moved(row)));
    }
    world.sum(&mut moments);
    let drift = centre_of(moments);

    let mut sums = vec![0; counts.len()];
    for (row, bead) in beads.iter().enumerate() {
        sums[bead.kind as usize] += quantum.count(distance_squared(moved(row), drift));
    }
    world.sum(&mut sums);
    let present = sums.into_iter().zip(counts).filter(|(_, count)| **count > 0);
    let types = present.map(|(sum, &count)| quantum.value(sum) / count as f64);
    types.chain(molecules.mean_square_of_centres(rows, |row| minus(moved(row), drift))).collect()
}
