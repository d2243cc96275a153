//! Bonds that come and go: their counts, swaps and lifetimes, and the network that they make.
//!
//! All that is known of a site is kept by the rank that has its particle's row, in the order of the
//! rows. Nothing then migrates, and the ranks' lists, one after the other, are the same on any layout.

mod chemistry;
mod cluster_sizes;
mod forest;
mod history;
mod lifetime;
mod network;
mod origins;
mod pairing;
mod partners;
mod rows;
mod sampler;

use serde::{Deserialize, Serialize};

pub use self::chemistry::Chemistry;
pub use self::cluster_sizes::ClusterSizes;
pub use self::history::{PairHistory, correlation_rows};
pub use self::lifetime::Lifetime;
pub use self::network::{Network, NetworkHistory};
pub use self::partners::Swap;
pub use self::rows::RowOwners;
pub use self::sampler::{Memory, Sampler};

/// What all ranks know alike of a stage's bonds.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct BondState {
    /// For each binding pair, once there is a sample.
    pub pairs: Vec<PairHistory>,
    pub network: NetworkHistory,
    /// The lengths of `bonds.csv`, `swaps.csv` and `network.csv`.
    pub bonds_bytes: u64,
    pub swaps_bytes: u64,
    pub network_bytes: u64,
}
