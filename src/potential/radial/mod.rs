//! Radial styles: potentials of a distance alone, for pairs, bonds and swap wells.
//!
//! A style is one file in this folder, with its keys, its formula and its tests, and one line in the
//! registry below. `morse.rs` is a model to copy.

mod registry;
mod style;
#[cfg(test)]
mod testing;

pub use style::{BondScales, Core, Keys, Radial, RadialUser, Scales, Style, Table, Well, distance};

registry::styles! {
    wca::Wca,
    lj::LennardJones,
    gaussian::Gaussian,
    harmonic::Harmonic,
    fene::Fene,
    power::Power,
    morse::Morse,
    overlap::Overlap,
}
