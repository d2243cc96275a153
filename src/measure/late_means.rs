//! Means over the later half of a stage, by when a thermostat and a barostat should have done their work.

use serde::{Deserialize, Serialize};

/// The stage is cut into blocks of at least so many steps, and into so many while its length doubles.
const SHORTEST_BLOCK: u64 = 64;
const BLOCKS_IN_A_DOUBLING: u64 = 32;

/// Blocks are pooled into at most so many groups, whose scatter gives the error.
const GROUPS: usize = 8;

/// Student's t that chance passes once in 200 times, for 2, 3, … 8 groups.
const RARE: [f64; GROUPS - 1] = [127.3, 14.09, 7.45, 5.60, 4.77, 4.32, 4.03];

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

/// A mean, and how far chance can rarely take it from the truth: infinitely far if that is unknown.
#[derive(Clone, Copy)]
pub struct LateMean {
    pub value: f64,
    pub margin: f64,
}

fn block_length(step: u64) -> u64 {
    ((1 << step.max(1).ilog2()) / BLOCKS_IN_A_DOUBLING).max(SHORTEST_BLOCK)
}

impl LateMeans {
    /// Whether this step ends a block. It must then be added, so that no block is empty.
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

    /// Of a `column`, over the blocks that are complete at this `step`.
    pub fn mean(&self, step: u64, column: usize) -> Option<LateMean> {
        let complete = self.blocks.iter().filter(|block| (step / 2 + 1..=step).contains(&block.last_step));
        let blocks: Vec<f64> = complete.map(|block| block.sums[column] / block.samples as f64).collect();
        let count = blocks.len().min(GROUPS);
        let mean_of = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let edge = |group: usize| group * blocks.len() / count;
        let groups: Vec<f64> =
            (0..count).map(|group| mean_of(&blocks[edge(group)..edge(group + 1)])).collect();
        let value = (count > 0).then(|| mean_of(&groups))?;
        let squares: f64 = groups.iter().map(|mean| (mean - value).powi(2)).sum();
        let margin = match count {
            1 => f64::INFINITY,
            _ => RARE[count - 2] * (squares / (count * (count - 1)) as f64).sqrt(),
        };
        Some(LateMean { value, margin })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Key, Purpose};

    #[test]
    fn the_first_half_is_forgotten_and_chance_seldom_passes_the_margin() {
        let mut random = Key::new(1, 0, Purpose::Bussi).stream(0);
        for steps in [300, 1000, 20_000] {
            let beyond = (0..2000).filter(|_| {
                let mut means = LateMeans::default();
                for step in (0..=steps).step_by(64).filter(|&step| LateMeans::ends_block(step)) {
                    means.add(step, &[random.normal() + if step > steps / 2 { 3.0 } else { 100.0 }]);
                }
                assert!(means.blocks.len() <= 2 * BLOCKS_IN_A_DOUBLING as usize);
                let mean = means.mean(steps, 0).expect("there are blocks");
                (mean.value - 3.0).abs() > mean.margin
            });
            // Ten are expected, with Poisson's scatter of 3.2.
            assert!((1..=23).contains(&beyond.count()));
        }
    }
}
