//! What is computed from the global sums: thermodynamics and the stress relaxation modulus.

mod correlator;
mod modulus;
mod thermo;

pub use modulus::Modulus;
pub use thermo::{Means, Thermo};
