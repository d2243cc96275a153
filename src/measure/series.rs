//! The mean of a correlated series and its standard error, by blocking (Flyvbjerg and Petersen).
//!
//! Level k sees the means of blocks of 2^k samples, so memory grows with the logarithm of the length.

use serde::{Deserialize, Serialize};

/// With fewer, the error would itself be uncertain by over a quarter.
const FEWEST_BLOCKS: u64 = 8;

/// Finite samples, equally spaced in time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Series {
    levels: Vec<Level>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Level {
    count: u64,
    mean: f64,
    /// Σ(x − mean)², by Welford's update, which a large mean does not spoil.
    scatter: f64,
    last: f64,
}

impl Series {
    pub fn add(&mut self, mut value: f64) {
        for index in 0.. {
            if index == self.levels.len() {
                self.levels.push(Level::default());
            }
            let level = &mut self.levels[index];
            level.count += 1;
            let surprise = value - level.mean;
            level.mean += surprise / level.count as f64;
            level.scatter += surprise * (value - level.mean);
            let previous = std::mem::replace(&mut level.last, value);
            if level.count % 2 == 1 {
                break;
            }
            value = f64::midpoint(previous, value);
        }
    }

    pub fn count(&self) -> u64 {
        self.levels.first().map_or(0, |level| level.count)
    }

    pub fn mean(&self) -> Option<f64> {
        self.levels.first().map(|level| level.mean)
    }

    /// Returns the standard error of the mean. None if the series drifts, or is too short to tell.
    pub fn error(&self) -> Option<f64> {
        let variance = |level: &Level| level.scatter / (level.count - 1) as f64;
        let count = self.count() as f64;
        let mut inefficiency = 1.0f64;
        for (index, level) in self.levels.iter().take_while(|level| level.count >= FEWEST_BLOCKS).enumerate()
        {
            let length = (1u64 << index) as f64;
            let single = variance(&self.levels[0]);
            if single == 0.0 {
                return Some(0.0);
            }
            // So many samples, g, are worth one independent one. Blocks of B samples miss about g/B
            // of the variance, whose noise is √(2B/n): the bias is well below that once B³ > 2n·g².
            inefficiency = inefficiency.max(length * variance(level) / single);
            if length * length * length > 2.0 * count * inefficiency * inefficiency {
                return Some((length * variance(level) / count).sqrt());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Key, Purpose};

    /// x′ = φ·x + √(1 − φ²)·noise, about a large mean.
    fn autoregressive(phi: f64, count: u64, seed: u64) -> Series {
        let mut stream = Key::new(seed, 0, Purpose::Bussi).stream(0);
        let mut series = Series::default();
        let mut x = stream.normal();
        for _ in 0..count {
            x = phi * x + (1.0 - phi * phi).sqrt() * stream.normal();
            series.add(1e8 + x);
        }
        series
    }

    #[test]
    fn the_error_of_an_autoregressive_series_is_that_of_theory() {
        for phi in [-0.5, 0.0, 0.9, 0.98] {
            let expected = ((1.0 + phi) / (1.0 - phi) / 100_000.0f64).sqrt();
            let error = |seed| autoregressive(phi, 100_000, seed).error().expect("long enough");
            let mean = (0..25).map(error).sum::<f64>() / 25.0;
            // At least 48 blocks make each good to 10%, and their mean to 2%; the bias is below 2%.
            assert!((mean / expected - 1.0).abs() < 0.08, "φ = {phi}: {mean}, not {expected}");
        }
    }

    #[test]
    fn a_short_or_drifting_series_has_no_error() {
        assert_eq!(autoregressive(0.0, 7, 1).error(), None);
        assert!((0..50).all(|seed| autoregressive(0.99, 500, seed).error().is_none()));
        let mut ramp = Series::default();
        (0..100_000).for_each(|step| ramp.add(f64::from(step)));
        assert_eq!((ramp.mean(), ramp.error(), ramp.levels.len()), (Some(49_999.5), None, 17));
    }
}
