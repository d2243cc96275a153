//! The soft repulsion with which the builder pushes beads apart. No config can name it.

use serde::Serialize;

use super::{Keys, Radial, Scales, Style, Table};
use crate::error::Result;
use crate::numeric::real::Real;

/// v(r) = force·(range − r)²/(2·range) below `range`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Overlap {
    /// The force between two beads on one spot.
    pub force: f64,
    /// Length.
    pub range: f64,
}

impl Overlap {
    pub fn energy(&self, r: f64) -> f64 {
        self.force * (self.range - r) * (self.range - r) / (2.0 * self.range)
    }
}

impl Style for Overlap {
    const NAME: &'static str = "overlap";
    const TABLES: &'static [Table] = &[];
    type Formula = Self;

    fn read(keys: &mut dyn Keys) -> Result<Self> {
        Ok(Self { force: keys.positive("force")?, range: keys.positive("range")? })
    }

    fn formula(&self) -> Self {
        *self
    }

    fn scales(&self) -> Scales {
        Scales { cutoff: self.range, energy: self.energy(0.0), decay: self.range, core: None }
    }
}

impl Radial for Overlap {
    #[inline(always)]
    fn prelude<R: Real>(&self, r2: R) -> R {
        r2.square_root()
    }

    #[inline(always)]
    fn conclude<R: Real>(&self, r: R, offset: f64) -> (R, R) {
        let depth = -r + self.range;
        let force = depth * (self.force / self.range);
        (force * depth * 0.5 - offset, force / r)
    }

    fn offset_at(&self, r_cut: f64) -> f64 {
        self.energy(r_cut)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::potential::radial::testing::assert_follows;

    #[test]
    fn it_follows_its_formula() {
        assert_follows(Overlap { force: 5.0, range: 1.25 }, |r| 2.0 * (1.25 - r).powi(2), [0.1, 1.25]);
    }
}
