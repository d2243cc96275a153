//! Which time origins and lags a function of two times is measured at, counted in samples.
//!
//! The stage's start is an origin for ever. A few more are renewed with periods that double as the
//! run does, so that their number is bounded, and ever fewer samples are taken. All of it is a function
//! of the sample's number, and so needs no state and no knowledge of the stage's length.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Says, for each origin that is renewed, how often that happens while the run doubles in length.
#[derive(Clone, Copy)]
pub struct Schedule(&'static [u64]);

impl Schedule {
    /// For a quantity of every particle, whose origins take much memory.
    pub const SPARSE: Self = Self(&[32, 8, 2]);
    /// For a quantity of every molecule, whose mean needs more origins.
    pub const DENSE: Self = Self(&[128, 64, 32, 16, 8, 4, 2]);

    /// Shortest first.
    fn periods(self, sample: u64) -> impl DoubleEndedIterator<Item = u64> {
        let doubling = 1 << sample.max(1).ilog2();
        self.0.iter().map(move |parts| (doubling / parts).max(1))
    }

    /// Returns the origins that are held once this sample has been taken, earliest first.
    pub fn origins_after(self, sample: u64) -> Vec<u64> {
        let mut origins = vec![0];
        origins.extend(self.periods(sample).rev().map(|period| sample - sample % period));
        origins.dedup();
        origins
    }

    /// Returns the origins from which this sample is measured. Each has a weight: the stretch of the run that
    /// it stands for at this lag, so that the close origins of early times do not dominate a mean.
    pub fn due_at(self, sample: u64) -> Vec<(u64, u64)> {
        let held = sample.checked_sub(1).map(|last| self.origins_after(last)).unwrap_or_default();
        let due = |origin: u64| {
            let lag = sample - origin;
            is_lag(lag).then(|| (origin, self.periods(origin).find(|&period| period >= lag).unwrap_or(lag)))
        };
        held.into_iter().filter_map(due).collect()
    }
}

/// 1 to 8, and then four in each octave.
fn is_lag(lag: u64) -> bool {
    lag >> lag.trailing_zeros() < 8
}

/// Columns of means over origins, for each lag.
#[derive(Default, Serialize, Deserialize)]
pub struct LagMeans {
    /// By lag: the sum of weights, and each column's weighted sum.
    lags: BTreeMap<u64, (u64, Vec<f64>)>,
}

impl LagMeans {
    pub fn add(&mut self, lag: u64, weight: u64, columns: &[f64]) {
        let (weights, sums) = self.lags.entry(lag).or_insert_with(|| (0, vec![0.0; columns.len()]));
        *weights += weight;
        for (sum, value) in sums.iter_mut().zip(columns) {
            *sum += weight as f64 * value;
        }
    }

    /// Returns the lags that have been measured, shortest first.
    pub fn lags(&self) -> impl Iterator<Item = u64> {
        self.lags.keys().copied()
    }

    /// Returns the columns at this lag; none if it has not been measured.
    pub fn at(&self, lag: u64) -> impl Iterator<Item = f64> {
        let row = self.lags.get(&lag).into_iter();
        row.flat_map(|(weights, sums)| sums.iter().map(|sum| sum / *weights as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_origins_are_held_and_none_is_taken_from_the_past() {
        for (schedule, most) in [(Schedule::SPARSE, 4), (Schedule::DENSE, 8)] {
            for sample in 1..20_000 {
                let (before, after) = (schedule.origins_after(sample - 1), schedule.origins_after(sample));
                assert!(after.len() <= most && after.is_sorted());
                assert!(after.iter().all(|origin| *origin == sample || before.contains(origin)));
            }
        }
    }

    #[test]
    fn long_runs_skip_most_samples_and_weigh_all_times_alike() {
        for (schedule, most) in [(Schedule::SPARSE, 2000), (Schedule::DENSE, 6000)] {
            let due: Vec<_> =
                ((1 << 19) + 1..=1 << 20).map(|sample| (sample, schedule.due_at(sample))).collect();
            assert!(due.iter().filter(|(_, origins)| !origins.is_empty()).count() < most);
            for lag in [1, 7, 640, 20_480, 1 << 18] {
                let at_lag = due.iter().flat_map(|(sample, origins)| {
                    origins.iter().filter(move |(origin, _)| sample - origin == lag)
                });
                assert_eq!(at_lag.map(|(_, weight)| weight).sum::<u64>(), 1 << 19);
            }
        }
    }
}
