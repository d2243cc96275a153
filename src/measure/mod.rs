//! What is computed while a run goes on: thermodynamics, rheology, bonds and structure.

pub mod bonds;
mod correlator;
mod means;
mod modulus;
pub mod structure;
mod thermo;

pub use means::Means;
pub use modulus::Modulus;
pub use thermo::Thermo;
