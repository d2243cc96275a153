//! The pair correlation g(r) of each pair of types.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::search::{for_each_pair, points};
use crate::domain::World;
use crate::system::{Particle, Particles, System};

const BINS: usize = 200;
/// The table grows with the square of this.
const MOST_TYPES: usize = 16;
/// In mean spacings of the particles: some 270 neighbours in three dimensions.
const USUAL_RANGE: f64 = 4.0;

/// The running histograms of g(r).
#[derive(Serialize, Deserialize)]
pub struct PairCorrelation {
    pub range: f64,
    /// The types that are measured, in order, and how many others have points.
    #[serde(rename = "kinds")]
    pub type_ids: Vec<usize>,
    pub left_out: usize,
    samples: u64,
    /// For each column, how many pairs of points there are, of two particles.
    pairs: Vec<f64>,
    /// For each column and bin, the sum over samples of the volume times the count of pairs.
    sums: Vec<f64>,
    /// The bins that have stayed within half the box.
    bins: usize,
}

/// Each pair of `type_ids` once.
fn columns(type_ids: &[usize]) -> impl Iterator<Item = [usize; 2]> {
    (0..type_ids.len())
        .flat_map(move |first| type_ids[first..].iter().map(move |&second| [type_ids[first], second]))
}

impl PairCorrelation {
    /// Makes empty histograms for a system with these `counts` of particles of each type. The range ends at
    /// half the box.
    pub fn new(system: &System, counts: &[u64], range: Option<f64>) -> Self {
        // For each type of particle, how many there are, and how many points of each type one has.
        let make_up = |(type_id, &count): (u32, &u64)| {
            let mut points = vec![0.0; counts.len()];
            for point in system.points_of(Particle { type_id, ..Particle::default() }) {
                points[point.type_id as usize] += 1.0;
            }
            (count as f64, points)
        };
        let particles: Vec<(f64, Vec<f64>)> = (0..).zip(counts).map(make_up).collect();
        let totals: Vec<f64> = (0..counts.len())
            .map(|type_id| particles.iter().map(|(count, points)| count * points[type_id]).sum())
            .collect();

        let mut type_ids: Vec<usize> = (0..counts.len()).filter(|&type_id| totals[type_id] > 0.0).collect();
        type_ids.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
        let left_out = type_ids.len().saturating_sub(MOST_TYPES);
        type_ids.truncate(MOST_TYPES);
        type_ids.sort_unstable();

        let pairs_of = |[a, b]: [usize; 2]| {
            let within: f64 = particles.iter().map(|(count, points)| count * points[a] * points[b]).sum();
            (totals[a] * totals[b] - within) / if a == b { 2.0 } else { 1.0 }
        };
        let pairs: Vec<f64> = columns(&type_ids).map(pairs_of).collect();
        let range =
            range.unwrap_or(USUAL_RANGE * system.spacing()).min(system.periodic_box.narrowest_width() / 2.0);
        Self { range, type_ids, left_out, samples: 0, bins: BINS, sums: vec![0.0; pairs.len() * BINS], pairs }
    }

    /// Returns the two types of each column.
    pub fn columns(&self) -> impl Iterator<Item = [usize; 2]> {
        columns(&self.type_ids)
    }

    /// Takes a sample from any rank's `particles`.
    pub fn add(&mut self, world: &World, system: &System, particles: &dyn Particles) {
        let mut places = vec![None; system.types.len()];
        for (place, &type_id) in self.type_ids.iter().enumerate() {
            places[type_id] = Some(place);
        }
        let place = |type_id: usize| places[type_id].expect("only measured types are searched");
        let mut first_bins = [[0; MOST_TYPES]; MOST_TYPES];
        for (column, type_ids) in self.columns().enumerate() {
            let [a, b] = type_ids.map(place);
            (first_bins[a][b], first_bins[b][a]) = (column * BINS, column * BINS);
        }
        let mut counts = vec![0; self.sums.len()];
        let bins_per_length = BINS as f64 / self.range;
        let points = points(system, particles, |type_id| places[type_id].is_some());
        let fitting = system.periodic_box.narrowest_width() / 2.0 * bins_per_length * (1.0 + 1e-12);
        self.bins = self.bins.min(fitting as usize).max(1);
        let reach = self.range * (self.bins as f64 / BINS as f64);
        for_each_pair(world, &system.periodic_box, points, reach, |a, b, r2| {
            let bin = ((r2.sqrt() * bins_per_length) as usize).min(self.bins - 1);
            counts[first_bins[place(a.type_id as usize)][place(b.type_id as usize)] + bin] += 1;
        });
        world.sum(&mut counts);
        self.samples += 1;
        let volume = system.periodic_box.volume();
        for (sum, count) in self.sums.iter_mut().zip(counts) {
            *sum += volume * count as f64;
        }
    }

    /// Returns the middle of each bin, and then its columns: g = ⟨V·count⟩/(pairs·shell), which is 1 in an
    /// ideal gas of any size. It is not a number where there are no pairs.
    pub fn rows(&self, dimensions: usize) -> impl Iterator<Item = impl Iterator<Item = f64>> {
        let width = self.range / BINS as f64;
        let ball = move |bins: usize| {
            let r = bins as f64 * width;
            PI * r * r * if dimensions == 3 { 4.0 / 3.0 * r } else { 1.0 }
        };
        (0..self.bins).map(move |bin| {
            let shells = self.samples as f64 * (ball(bin + 1) - ball(bin));
            let values = self
                .sums
                .chunks(BINS)
                .zip(&self.pairs)
                .map(move |(sums, pairs)| sums[bin] / (pairs * shells));
            std::iter::once((bin as f64 + 0.5) * width).chain(values)
        })
    }
}
