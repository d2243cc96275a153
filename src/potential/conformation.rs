//! The lengths and bends that a model gives a chain's bonds, by Boltzmann's law.

use std::f64::consts::PI;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::{Model, Potential};

const BINS: usize = 2000;

/// A distribution over equal bins from 0 to `end`.
#[derive(Clone, Debug)]
pub struct Distribution {
    end: f64,
    /// Rises to 1.
    cumulative: Vec<f64>,
}

impl Distribution {
    /// With weights `measure`·exp(−`energy`), the energy in units of kT.
    fn boltzmann(end: f64, measure: impl Fn(f64) -> f64, energy: impl Fn(f64) -> f64) -> Self {
        let points: Vec<f64> = (0..BINS).map(|bin| (bin as f64 + 0.5) * end / BINS as f64).collect();
        let energies: Vec<f64> = points.iter().map(|&x| energy(x).min(f64::MAX)).collect();
        let least = energies.iter().copied().fold(f64::INFINITY, f64::min);
        let mut total = 0.0;
        let running = |(&x, energy): (&f64, f64)| {
            total += measure(x) * libm::exp(least - energy);
            total
        };
        let cumulative: Vec<f64> = points.iter().zip(energies).map(running).collect();
        Self { end, cumulative: cumulative.iter().map(|sum| sum / total).collect() }
    }

    /// Returns the value below which this `share` of the distribution lies.
    pub fn quantile(&self, share: f64) -> f64 {
        let bin = self.cumulative.partition_point(|&sum| sum < share).min(BINS - 1);
        (bin as f64 + 0.5) * self.end / BINS as f64
    }

    /// Returns the share of the distribution that lies above this `value`.
    pub fn share_above(&self, value: f64) -> f64 {
        1.0 - self.cumulative[((value / self.end * BINS as f64) as usize).min(BINS - 1)]
    }

    /// Returns half the width of the middle 68%.
    pub fn spread(&self) -> f64 {
        ((self.quantile(0.84) - self.quantile(0.16)) / 2.0).max(self.end / BINS as f64)
    }
}

impl Model {
    /// The repulsive part of the pair terms between beads of these `type_ids`.
    fn repulsion(&self, type_ids: [usize; 2], r: f64) -> f64 {
        let rise = |potential: &Potential| {
            let Potential::Pair(pair) = potential else { return None };
            let onset = pair.scales().core?.onset;
            Some(pair.uncut_energy(r.min(onset)) - pair.uncut_energy(onset))
        };
        self.between(type_ids).filter_map(rise).sum()
    }

    /// Returns the distribution of the length of a bond of this type between beads of these `type_ids`. None
    /// if the type has no term.
    pub fn bond_lengths(
        &self,
        bond_type: usize,
        type_ids: [usize; 2],
        kt: f64,
        dimensions: usize,
    ) -> Option<Distribution> {
        let repulsion = |r| if self.excluding[bond_type] { 0.0 } else { self.repulsion(type_ids, r) };
        let shell = |r: f64| if dimensions == 3 { r * r } else { r };
        let bond = self.bonds[bond_type]?;
        let end = bond.limit().unwrap_or_else(|| {
            let scales = bond.scales();
            let cores = self.interactions.iter().filter_map(|one| one.potential.scales().core);
            cores.fold(scales.rest_length, |end, core| end.max(core.onset))
                + 8.0 * (kt / scales.stiffness).sqrt()
        });
        Some(Distribution::boltzmann(end, shell, |r| (bond.energy(r) + repulsion(r)) / kt))
    }

    /// Returns the distribution of the angle between two bonds of this `length`. Second neighbours repel,
    /// which is what gives a flexible chain in a melt its stiffness.
    pub fn bond_angles(
        &self,
        angle: Option<super::Angle>,
        type_id: usize,
        length: f64,
        kt: f64,
        dimensions: usize,
    ) -> Distribution {
        let bending = |theta: f64| {
            let legs = [[1.0, 0.0, 0.0], [libm::cos(theta), libm::sin(theta), 0.0]];
            angle.map_or(0.0, |angle| {
                dispatch!(Level::new(), simd => {
                    let [a, b] = legs.map(|leg| leg.map(|x| f64x8::splat(simd, x)));
                    angle.evaluate(a, b).0[0]
                })
            })
        };
        let ring = |theta| if dimensions == 3 { libm::sin(theta) } else { 1.0 };
        Distribution::boltzmann(PI, ring, |theta| {
            (bending(theta) + self.repulsion([type_id; 2], 2.0 * length * libm::sin(theta / 2.0))) / kt
        })
    }
}
