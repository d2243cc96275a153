//! Potentials for the tests of other modules.

use super::radial::AnyStyle;
use super::radial::lj::LennardJones;
use super::radial::power::Power;
use super::radial::wca::Wca;
use super::{Potential, Swap, Truncated};

/// With ε = σ = 1.
pub fn wca() -> Potential {
    Potential::pair(Wca(LennardJones { epsilon: 1.0, sigma: 1.0 }))
}

pub fn pair(style: impl Into<AnyStyle>, r_cut: f64, shift: bool) -> Potential {
    Potential::Pair(Truncated { style: style.into(), r_cut, shift })
}

/// With σ = 0.8, λ = 1.2 and a cutoff of 1.5.
pub fn swap(epsilon: f64, n: f64, shift: bool) -> Potential {
    let style = Power { epsilon, sigma: 0.8, n }.into();
    Potential::Swap(Swap { truncated: Truncated { style, r_cut: 1.5, shift }, lambda: 1.2 })
}
