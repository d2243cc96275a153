//! The interactions: each potential's parameters and formula, and the force field they make.

mod angle;
mod bond;
mod conformation;
mod field;
mod model;
pub mod radial;
mod swap;
#[cfg(test)]
pub mod testing;
mod truncated;

use serde::Serialize;

pub use angle::Angle;
pub use bond::Bond;
pub use conformation::Distribution;
pub use field::{ForceField, Term};
pub use model::Model;
pub use radial::{Core, Radial, Scales};
pub use swap::{Swap, SwapWell};
pub use truncated::Truncated;

use self::radial::AnyStyle;

/// The step of a finite difference, as a share of the distance.
const DIFFERENCE: f64 = 1e-5;

/// Finds where between `low` and `high` the condition `is_beyond` begins to hold; `high` if it never does.
pub fn bisect(mut low: f64, mut high: f64, is_beyond: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        *(if is_beyond(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// What acts between two points that no bond need join.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
pub enum Potential {
    Pair(Truncated),
    Swap(Swap),
}

impl Potential {
    /// Makes a pair potential of a `style` that ends by itself.
    pub fn pair(style: impl Into<AnyStyle>) -> Self {
        Self::Pair(Truncated::at_own_end(style.into()))
    }

    /// Returns what a pair feels when it is alone.
    pub fn lone_pair(&self) -> Truncated {
        match self {
            Self::Pair(pair) => *pair,
            Self::Swap(swap) => swap.pair(),
        }
    }

    /// Returns the energy of a pair alone, at the distance `r`.
    pub fn energy(&self, r: f64) -> f64 {
        let pair = self.lone_pair();
        if r < pair.r_cut { pair.uncut_energy(r) } else { 0.0 }
    }

    /// Returns −v′ at the distance `r`, to a few digits.
    pub fn force(&self, r: f64) -> f64 {
        let h = DIFFERENCE * r;
        (self.energy(r - h) - self.energy(r + h)) / (2.0 * h)
    }

    /// Returns v″, likewise.
    pub fn curvature(&self, r: f64) -> f64 {
        let h = DIFFERENCE * r;
        (self.force(r - h) - self.force(r + h)) / (2.0 * h)
    }

    /// Returns the curvature v″ that a pair meets at this temperature: at the bottom of its well, or a kT up
    /// its wall.
    pub fn stiffness(&self, kt: f64) -> f64 {
        let Scales { energy, decay, core, .. } = self.scales();
        core.map_or(energy / (decay * decay), |core| {
            // v″ = 2ε·(n/r)² at r_min, and v″ ≈ 4v·(n/r)² up the wall
            let steepness = core.diameter / (decay * core.onset);
            (2.0 * energy + 4.0 * kt) * steepness * steepness
        })
    }

    /// Returns the distance at which its core's wall has risen by this `energy`. None if it has no core.
    pub fn wall_distance(&self, energy: f64) -> Option<f64> {
        let onset = self.scales().core?.onset;
        let foot = self.energy(onset * (1.0 - 1e-12));
        Some(bisect(0.0, onset, |r| self.energy(r) - foot < energy))
    }

    pub fn scales(&self) -> Scales {
        match self {
            Self::Pair(pair) => pair.scales(),
            Self::Swap(swap) => swap.scales(),
        }
    }
}

/// A potential and the pairs of types, by index, that feel it.
#[derive(Clone, Debug)]
pub struct Interaction {
    pub potential: Potential,
    pub between: Vec<[usize; 2]>,
}
