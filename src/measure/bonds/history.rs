//! One binding pair's swaps and C(t) over a stage, in blocks of time from which errors follow.

use serde::{Deserialize, Serialize};

use super::origins::{Comparison, SLOTS, lag, slots_taken};

/// When there would be more, neighbours merge.
const MOST_BLOCKS: u64 = 32;

/// The error of the swap rate is from so many stretches of the stage.
const RATE_STRETCHES: usize = 8;

/// All that a stage has sampled of one binding pair.
#[derive(Default, Serialize, Deserialize)]
pub struct PairHistory {
    pub samples: u64,
    pub breaks: u64,
    /// For each slot, the bonds at its origin.
    at_origins: Vec<u64>,
    blocks: Vec<Block>,
}

/// The sums over some of the samples.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Block {
    /// The intervals that end at these samples, and the swaps in them.
    intervals: u64,
    swaps: u64,
    /// For each lag, over the origins among these samples that had bonds and have reached it:
    /// the sum of the shares of those bonds that were present then, and the count of the origins.
    shares: Vec<(f64, u64)>,
}

impl Block {
    pub fn sum<'a>(blocks: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut total = Self::default();
        for block in blocks {
            total.intervals += block.intervals;
            total.swaps += block.swaps;
            for (lag_index, &(shares, origins)) in block.shares.iter().enumerate() {
                total.add_shares(lag_index, shares, origins);
            }
        }
        total
    }

    fn add_shares(&mut self, lag_index: usize, shares: f64, origins: u64) {
        self.shares.resize(self.shares.len().max(lag_index + 1), (0.0, 0));
        self.shares[lag_index].0 += shares;
        self.shares[lag_index].1 += origins;
    }

    /// Returns each lag that has an origin, in samples, and C there.
    pub fn correlation(&self) -> impl Iterator<Item = (u64, f64)> {
        (0..self.shares.len()).filter_map(|index| Some((lag(index), self.correlation_at(index)?)))
    }

    /// Returns C(t) at the lag with this index, if any origin has reached it.
    pub fn correlation_at(&self, lag_index: usize) -> Option<f64> {
        let &(shares, origins) = self.shares.get(lag_index)?;
        (origins > 0).then(|| shares / origins as f64)
    }

    fn swaps_per_interval(&self) -> f64 {
        self.swaps as f64 / self.intervals as f64
    }
}

/// What one sample found of a pair, over all ranks.
pub struct PairSample<'a> {
    pub bonds: u64,
    pub swaps: u64,
    pub breaks: u64,
    /// For each comparison, the bonds that were not there at its origin.
    pub newcomers: &'a [u64],
}

impl PairHistory {
    pub fn add(&mut self, found: &PairSample, comparisons: &[Comparison]) {
        let sample = self.samples;
        let old_length = self.block_length();
        self.samples += 1;
        let length = self.block_length();
        if length > old_length {
            self.blocks = self.blocks.chunks(2).map(Block::sum).collect();
        }
        self.blocks.resize(self.samples.div_ceil(length) as usize, Block::default());
        let current = &mut self.blocks[(sample / length) as usize];
        current.intervals += u64::from(sample > 0);
        current.swaps += found.swaps;
        self.breaks += found.breaks;

        self.at_origins.resize(SLOTS, 0);
        slots_taken(sample).for_each(|slot| self.at_origins[slot] = found.bonds);
        for (&Comparison { origin, slot, lag_index }, newcomers) in comparisons.iter().zip(found.newcomers) {
            if self.at_origins[slot] > 0 {
                let share = (found.bonds - newcomers) as f64 / self.at_origins[slot] as f64;
                self.blocks[(origin / length) as usize].add_shares(lag_index, share, 1);
            }
        }
    }

    /// Returns the length of a block, in samples.
    pub fn block_length(&self) -> u64 {
        self.samples.div_ceil(MOST_BLOCKS).next_power_of_two()
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn swaps(&self) -> u64 {
        self.blocks.iter().map(|block| block.swaps).sum()
    }

    /// Returns the swaps between one sample and the next, if there are two.
    pub fn swap_rate(&self) -> Option<f64> {
        (self.samples > 1).then(|| Block::sum(&self.blocks).swaps_per_interval())
    }

    /// Returns the jackknife error of the swaps in an interval, once there are enough blocks.
    pub fn swap_rate_error(&self) -> Option<f64> {
        let estimate = |block: &Block| Some(block.swaps_per_interval());
        (self.blocks.len() > RATE_STRETCHES).then(|| jackknife(&self.blocks, RATE_STRETCHES, estimate))?
    }
}

/// Returns the standard error of an `estimate`, from leaving out each of so many `stretches` in turn: σ² = (n
/// − 1)/n · Σ (xᵢ − x̄)².
pub fn jackknife(
    blocks: &[Block],
    stretches: usize,
    estimate: impl Fn(&Block) -> Option<f64>,
) -> Option<f64> {
    let edge = |stretch: usize| stretch * blocks.len() / stretches;
    let without =
        |stretch| estimate(&Block::sum(blocks[..edge(stretch)].iter().chain(&blocks[edge(stretch + 1)..])));
    let estimates = (0..stretches).map(without).collect::<Option<Vec<f64>>>()?;
    let count = stretches as f64;
    let mean = estimates.iter().sum::<f64>() / count;
    Some((estimates.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() * (count - 1.0) / count).sqrt())
}

/// Returns each lag that the samples have reached, with C of each pair, or NaN where it had no bonds.
pub fn correlation_rows(pairs: &[PairHistory]) -> impl Iterator<Item = (u64, Vec<f64>)> {
    let samples = pairs.first().map_or(0, |pair| pair.samples);
    let totals: Vec<Block> = pairs.iter().map(|pair| Block::sum(&pair.blocks)).collect();
    (0..).take_while(move |&index| lag(index) < samples).map(move |index| {
        (lag(index), totals.iter().map(|total| total.correlation_at(index).unwrap_or(f64::NAN)).collect())
    })
}
