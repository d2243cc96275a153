//! A radial style as a permanent bond.

use serde::{Serialize, Serializer};

use super::DIFFERENCE;
use super::radial::{AnyStyle, BondScales, Radial};
use super::truncated::TermKeys;

/// The potential of one bond type.
#[derive(Clone, Copy, Debug)]
pub struct Bond(pub AnyStyle);

impl Bond {
    pub fn scales(&self) -> BondScales {
        self.0.bond_scales()
    }

    /// Returns the length that it cannot reach, if it has one, as FENE has.
    pub fn limit(&self) -> Option<f64> {
        Some(self.0.scales().cutoff).filter(|limit| limit.is_finite())
    }

    /// Returns the energy at the length `r`. Infinite beyond its limit.
    pub fn energy(&self, r: f64) -> f64 {
        if r < self.0.scales().cutoff { self.0.formula().at(r, 0.0).0 } else { f64::INFINITY }
    }

    /// Returns the force v′ with which it pulls at the length `r`.
    pub fn tension(&self, r: f64) -> f64 {
        if r < self.0.scales().cutoff { -self.0.formula().at(r, 0.0).1 } else { f64::INFINITY }
    }

    /// Returns v″ at the length `r`, to a few digits.
    pub fn curvature(&self, r: f64) -> f64 {
        let h = DIFFERENCE * r;
        (self.tension(r) - self.tension(r - h)) / h
    }
}

impl Serialize for Bond {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        TermKeys::of(self.0).serialize(serializer)
    }
}
