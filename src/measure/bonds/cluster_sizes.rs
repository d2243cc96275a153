//! The histogram of the sizes of clusters, in molecules.

use serde::{Deserialize, Serialize};

/// Each doubling of the size has 2^this bins, so sizes below twice as many have one each.
const BIN_BITS: u32 = 3;

#[derive(Default, Serialize, Deserialize)]
pub struct ClusterSizes {
    /// For each bin, the clusters and the molecules in them.
    pub bins: Vec<[u64; 2]>,
}

impl ClusterSizes {
    pub const COLUMNS: [&str; 3] = ["size", "count", "width"];

    /// Makes an empty histogram, with bins for clusters up to this size.
    pub fn up_to(largest: u64) -> Self {
        Self { bins: vec![[0; 2]; bin(largest) + 1] }
    }

    /// Counts one cluster of this `size`.
    pub fn count(&mut self, size: u64) {
        let [clusters, molecules] = &mut self.bins[bin(size)];
        (*clusters, *molecules) = (*clusters + 1, *molecules + size);
    }

    pub fn add(&mut self, other: &Self) {
        self.bins.resize(other.bins.len(), [0; 2]);
        for (sum, count) in self.bins.as_flattened_mut().iter_mut().zip(other.bins.as_flattened()) {
            *sum += count;
        }
    }

    /// Returns, for each bin that is not empty, the mean size in it, its clusters in one of so many
    /// `samples`, and how many sizes it covers.
    pub fn rows(&self, samples: u64) -> impl Iterator<Item = [f64; 3]> {
        self.bins.iter().filter(|[clusters, _]| *clusters > 0).map(move |&[clusters, molecules]| {
            let width = 1u64 << coarseness(molecules / clusters);
            [molecules as f64 / clusters as f64, clusters as f64 / samples as f64, width as f64]
        })
    }
}

/// How many of the low bits of a size make no difference to its bin.
fn coarseness(size: u64) -> u32 {
    size.max(1).ilog2().saturating_sub(BIN_BITS)
}

fn bin(size: u64) -> usize {
    ((coarseness(size) as usize) << BIN_BITS) + (size >> coarseness(size)) as usize
}
