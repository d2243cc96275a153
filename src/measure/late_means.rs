//! Means over the later half of a stage, by when a thermostat and a barostat should have done their work.

use serde::{Deserialize, Serialize};

/// The stage is cut into blocks of at least so many steps, and into so many while its length doubles.
const SHORTEST_BLOCK: u64 = 64;
const BLOCKS_IN_A_DOUBLING: u64 = 32;

/// Sums of several columns over blocks of steps, earliest first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LateMeans {
    blocks: Vec<Block>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Block {
    last_step: u64,
    samples: u64,
    sums: Vec<f64>,
}

/// A mean, and what is needed to judge its noise.
#[derive(Clone, Copy)]
pub struct LateMean {
    pub value: f64,
    /// The steps that it covers, and its samples among them.
    pub steps: u64,
    pub samples: u64,
    /// The standard error from the noise between one block and the next, which no drift or slow
    /// fluctuation enters. It is infinite with fewer than three blocks.
    pub fast_error: f64,
}

fn block_length(step: u64) -> u64 {
    ((1 << step.max(1).ilog2()) / BLOCKS_IN_A_DOUBLING).max(SHORTEST_BLOCK)
}

impl LateMeans {
    /// Tells whether this step ends a block. It must then be added, so that no block is empty.
    pub fn ends_block(step: u64) -> bool {
        step > 0 && step.is_multiple_of(block_length(step))
    }

    pub fn add(&mut self, step: u64, columns: &[f64]) {
        let last_step = step.next_multiple_of(block_length(step));
        if self.blocks.last().is_none_or(|block| block.last_step != last_step) {
            self.blocks.retain(|block| block.last_step > step / 2);
            self.blocks.push(Block { last_step, samples: 0, sums: vec![0.0; columns.len()] });
        }
        let block = self.blocks.last_mut().expect("there is one by now");
        block.samples += 1;
        block.sums.iter_mut().zip(columns).for_each(|(sum, value)| *sum += value);
    }

    /// Returns the mean of a `column`, over the blocks that are complete at this `step`.
    pub fn mean(&self, step: u64, column: usize) -> Option<LateMean> {
        let complete = self.blocks.iter().filter(|block| (step / 2 + 1..=step).contains(&block.last_step));
        let blocks: Vec<&Block> = complete.collect();
        let (first, last) = (blocks.first()?.last_step, blocks.last()?.last_step);
        let means: Vec<f64> = blocks.iter().map(|block| block.sums[column] / block.samples as f64).collect();
        let count = means.len() as f64;
        // For independent blocks ⟨(a − 2b + c)²⟩ is six times their variance.
        let curvatures: f64 = means.array_windows().map(|[a, b, c]| (a - 2.0 * b + c).powi(2)).sum();
        Some(LateMean {
            value: means.iter().sum::<f64>() / count,
            steps: last - first + block_length(first - 1),
            samples: blocks.iter().map(|block| block.samples).sum(),
            fast_error: if count < 3.0 {
                f64::INFINITY
            } else {
                (curvatures / (6.0 * (count - 2.0) * count)).sqrt()
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Key, Purpose};

    #[test]
    fn the_first_half_is_forgotten_and_a_drift_is_no_noise() {
        let mut random = Key::new(1, 0, Purpose::Bussi).stream(0);
        let run = |_| {
            let mut means = LateMeans::default();
            for step in (0..=16_384).step_by(64).filter(|&step| LateMeans::ends_block(step)) {
                means.add(step, &[random.normal() + step as f64]);
            }
            assert!(means.blocks.len() <= 2 * BLOCKS_IN_A_DOUBLING as usize);
            let mean = means.mean(16_384, 0).expect("there are blocks");
            assert_eq!((mean.steps, mean.samples), (8192, 32));
            assert!((mean.value - (12_288.0 + 128.0)).abs() < 5.0 / 32f64.sqrt());
            mean.fast_error.powi(2)
        };
        // One run tells the variance to 36%, and 400 to 1.8%.
        let variance = (0..400).map(run).sum::<f64>() / 400.0;
        assert!((32.0 * variance - 1.0).abs() < 4.0 * 0.018, "{variance}");
    }
}
