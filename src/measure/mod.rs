//! What is computed while a run goes on: thermodynamics, rheology, bonds and structure.

pub mod bonds;
mod correlator;
mod late_means;
mod means;
mod modulus;
mod relaxation;
pub mod response;
mod series;
pub mod structure;
mod thermo;
mod transform;

pub use late_means::{LateMean, LateMeans};
pub use means::Means;
pub use modulus::Modulus;
pub use relaxation::{Doubt, Estimate, Relaxation};
pub use series::Series;
pub use thermo::Thermo;
