//! Where the particles are and how far they have gone: displacement, molecules' sizes and g(r).

mod displacement;
mod molecules;
mod origins;
mod pair_correlation;
mod pieces;
mod rows;
mod search;

use serde::{Deserialize, Serialize};

pub use displacement::{Displacement, mean_squares};
pub use molecules::Molecules;
pub use origins::{due_at, origins_after};
pub use pair_correlation::PairCorrelation;
pub use rows::{Rows, type_counts};
pub use search::bonded_rows;

use super::Series;

#[derive(Default, Serialize, Deserialize)]
pub struct StructureState {
    #[serde(default)]
    pub displacement: Displacement,
    #[serde(default)]
    pub pair_correlation: Option<PairCorrelation>,
    /// The mean squares of the radius of gyration and the end-to-end distance.
    #[serde(default)]
    pub sizes: [Series; 2],
    /// The length of `sizes.csv`.
    #[serde(default)]
    pub sizes_bytes: u64,
}
