//! Where the particles are and how far they have gone: displacement, the sizes and the relaxation
//! of molecules, and g(r).

mod displacement;
mod molecules;
mod origins;
mod pair_correlation;
mod pieces;
mod rows;
mod search;
mod span_correlation;
mod spans;

use serde::{Deserialize, Serialize};

pub use displacement::mean_squares;
pub use molecules::Molecules;
pub use origins::{LagMeans, Schedule};
pub use pair_correlation::PairCorrelation;
pub use rows::{BeadRows, type_counts};
pub use search::bonded_rows;
pub use span_correlation::{Decay, SpanCorrelation};
pub use spans::Spans;

use super::Series;

/// The running sums of these measurements, which a checkpoint keeps.
#[derive(Default, Serialize, Deserialize)]
pub struct StructureState {
    #[serde(default)]
    pub displacement: LagMeans,
    /// In a flow, the displacement's columns again for each axis.
    #[serde(default)]
    pub displacement_by_axis: LagMeans,
    /// Of the linear chains, for `chains_every`.
    #[serde(default)]
    pub end_to_end: SpanCorrelation,
    /// Of all that permanent bonds join, for G(t).
    #[serde(default)]
    pub molecules: SpanCorrelation,
    #[serde(default)]
    pub pair_correlation: Option<PairCorrelation>,
    /// The mean squares of the radius of gyration and the end-to-end distance.
    #[serde(default)]
    pub sizes: [Series; 2],
    /// The length of `sizes.csv`.
    #[serde(default)]
    pub sizes_bytes: u64,
}
