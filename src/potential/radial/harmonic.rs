//! The harmonic bond.

use serde::Serialize;

use super::{BondScales, Keys, Radial, Scales, Style, Table, distance};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = k·(r − r0)²/2
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Harmonic {
    /// Energy over length squared.
    pub k: f64,
    /// Length.
    pub r0: f64,
}

impl Harmonic {
    /// The stretch that such a bond deals in.
    fn usual_stretch(&self) -> f64 {
        if self.r0 > 0.0 { self.r0 / 16.0 } else { 1.0 }
    }
}

impl Style for Harmonic {
    const NAME: &'static str = "harmonic";
    const TABLES: &'static [Table] = &[Table::Bond];
    type Formula = Self;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { k: keys.positive("k")?, r0: keys.not_negative("r0")? })
    }

    fn formula(&self) -> Self {
        *self
    }

    fn scales(&self) -> Scales {
        let decay = self.usual_stretch();
        Scales { cutoff: f64::INFINITY, energy: self.k * decay * decay, decay, core: None }
    }

    fn bond_scales(&self) -> BondScales {
        let typical_force = self.k * self.usual_stretch();
        BondScales { rest_length: self.r0, usual_reach: 1.25 * self.r0, stiffness: self.k, typical_force }
    }
}

impl Radial for Harmonic {
    #[inline(always)]
    fn prelude<R: Real>(&self, r2: R) -> R {
        distance(r2)
    }

    #[inline(always)]
    fn conclude<R: Real>(&self, r: R, offset: f64) -> (R, R) {
        let stretch = r - self.r0;
        let force = stretch * -self.k;
        (force * stretch * -0.5 - offset, force / r)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        assert_follows(Harmonic { k: 400.0, r0: 1.2 }, |r| 200.0 * (r - 1.2).powi(2), [0.1, 3.0]);
    }
}
