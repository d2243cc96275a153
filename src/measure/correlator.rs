//! The multiple-tau correlator (Ramírez, Sukumaran, Vorselaars and Likhtman, J. Chem. Phys. 133,
//! 154103, 2010).
//!
//! Level 0 correlates the samples themselves, and each further level the means of pairs from the
//! one below. A level is added whenever the run doubles in length.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The lags that each level holds.
const LAGS: usize = 16;

/// The autocorrelation of each of several channels.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Correlator {
    levels: Vec<Level>,
}

/// The six values that are correlated together.
pub type Sample = [f64; 6];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Level {
    count: u64,
    /// Newest first.
    recent: VecDeque<Sample>,
    products: [Sample; LAGS],
}

/// Shorter lags are better known from the level below.
fn first_lag(level: usize) -> usize {
    if level == 0 { 0 } else { LAGS / 2 }
}

impl Correlator {
    pub fn add(&mut self, mut sample: Sample) {
        for index in 0.. {
            if index == self.levels.len() {
                self.levels.push(Level::default());
            }
            let level = &mut self.levels[index];
            level.count += 1;
            level.recent.truncate(LAGS - 1);
            level.recent.push_front(sample);
            for (products, earlier) in level.products.iter_mut().zip(&level.recent).skip(first_lag(index)) {
                *products =
                    std::array::from_fn(|channel| products[channel] + sample[channel] * earlier[channel]);
            }
            if level.count % 2 == 1 {
                break;
            }
            sample = std::array::from_fn(|channel| f64::midpoint(sample[channel], level.recent[1][channel]));
        }
    }

    /// Returns each lag, in samples, that has been seen, with the mean products at that lag.
    pub fn correlations(&self) -> impl Iterator<Item = (u64, Sample)> {
        self.sums().map(|(lag, origins, products)| (lag, products.map(|sum| sum / origins as f64)))
    }

    /// Returns the same lags, with the count of origins and the sums of products. New lags come last.
    pub fn sums(&self) -> impl Iterator<Item = (u64, u64, Sample)> {
        self.levels.iter().enumerate().flat_map(|(index, level)| {
            (first_lag(index)..level.recent.len())
                .map(move |lag| ((lag as u64) << index, level.count - lag as u64, level.products[lag]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Key, Purpose};

    #[test]
    fn each_lag_is_the_direct_correlation_of_block_means() {
        let mut stream = Key::new(1, 0, Purpose::Bussi).stream(0);
        let series: Vec<f64> = (0..5003).map(|_| stream.normal() + 0.3).collect();
        let mut correlator = Correlator::default();
        for &value in &series {
            correlator.add([value; 6]);
        }
        let lags: Vec<u64> = correlator.correlations().map(|(lag, _)| lag).collect();
        assert!(lags.starts_with(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18]));
        assert_eq!(lags.last(), Some(&4096));
        for (lag, found) in correlator.correlations() {
            let block = 1 << (lag / 8).max(1).ilog2();
            let means: Vec<f64> =
                series.chunks_exact(block).map(|c| c.iter().sum::<f64>() / block as f64).collect();
            let later = &means[lag as usize / block..];
            let direct = later.iter().zip(&means).map(|(a, b)| a * b).sum::<f64>() / later.len() as f64;
            assert!((found[5] - direct).abs() < 1e-12, "lag {lag}");
        }
    }

    #[test]
    fn memory_grows_with_the_logarithm() {
        let mut correlator = Correlator::default();
        (0..1 << 16).for_each(|_| correlator.add([1.0; 6]));
        assert_eq!(correlator.levels.len(), 17);
        assert!(correlator.levels.iter().all(|level| level.recent.len() <= LAGS));
    }
}
