//! The interactions: each potential's parameters and formula, and the force field they make.

mod angle;
mod conformation;
mod fene;
mod field;
mod gaussian;
mod harmonic_bond;
mod lj;
mod model;
mod overlap;
mod power_well;
mod swap;
mod wca;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use serde::Serialize;

pub use angle::Angle;
pub use conformation::Distribution;
pub use fene::Fene;
pub use field::{ForceField, Formula, Term};
pub use gaussian::Gaussian;
pub use harmonic_bond::HarmonicBond;
pub use lj::LennardJones;
pub use model::{Bond, Model};
pub use overlap::Overlap;
pub use power_well::{Power, PowerWell};
pub use swap::{Swap, SwapWell};
pub use wca::Wca;

/// The step of a finite difference, as a share of the distance.
const DIFFERENCE: f64 = 1e-5;

/// A potential of the distance alone. Kernels apply the cutoff.
pub trait Radial {
    /// The part of the formula with a slow division or root, if it has one. Kernels finish it for
    /// many pairs before they go on, so that the processor can overlap them.
    #[inline(always)]
    fn prelude<S: Simd>(&self, r2: f64x8<S>) -> f64x8<S> {
        r2
    }

    /// The energy v and the force over the distance, −v′(r)/r, from the prelude.
    fn conclude<S: Simd>(&self, prelude: f64x8<S>) -> (f64x8<S>, f64x8<S>);

    /// Likewise, at squared distances `r2`.
    #[inline(always)]
    fn evaluate<S: Simd>(&self, r2: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        self.conclude(self.prelude(r2))
    }
}

fn energy_at(potential: &impl Radial, r: f64) -> f64 {
    dispatch!(Level::new(), simd => potential.evaluate(f64x8::splat(simd, r * r)).0[0])
}

/// Where between `low` and `high` the condition `is_beyond` begins to hold; `high` if it never does.
pub fn bisect(mut low: f64, mut high: f64, is_beyond: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(low, high);
        *(if is_beyond(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The sizes that lists, grids and builders need to know of a potential.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub cutoff: f64,
    pub energy: f64,
    /// The distance over which the energy changes by its own size.
    pub decay: f64,
    pub core: Option<Core>,
}

/// A potential's repulsive wall.
#[derive(Clone, Copy, Debug)]
pub struct Core {
    /// Closer beads overlap.
    pub diameter: f64,
    /// Where the repulsion begins.
    pub onset: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "lowercase")]
pub enum Potential {
    Wca(Wca),
    Lj(LennardJones),
    Gaussian(Gaussian),
    Overlap(Overlap),
    #[serde(untagged)]
    Swap(Swap),
}

impl Potential {
    /// Of a pair alone, at the distance `r`.
    pub fn energy(&self, r: f64) -> f64 {
        match self {
            _ if r >= self.scales().cutoff => 0.0,
            Self::Wca(wca) => energy_at(&wca.as_lennard_jones().well(), r),
            Self::Lj(lj) => energy_at(&lj.well(), r),
            Self::Gaussian(gaussian) => energy_at(&gaussian.bell(), r),
            Self::Overlap(overlap) => overlap.energy(r),
            Self::Swap(swap) => energy_at(&swap.well(0).pair, r),
        }
    }

    /// −v′ at the distance `r`, to a few digits.
    pub fn force(&self, r: f64) -> f64 {
        let h = DIFFERENCE * r;
        (self.energy(r - h) - self.energy(r + h)) / (2.0 * h)
    }

    /// v″, likewise.
    pub fn curvature(&self, r: f64) -> f64 {
        let h = DIFFERENCE * r;
        (self.force(r - h) - self.force(r + h)) / (2.0 * h)
    }

    /// The curvature v″ that a pair meets at this temperature: at the bottom of its well, or a kT up its wall.
    pub fn stiffness(&self, kt: f64) -> f64 {
        let Scales { energy, decay, core, .. } = self.scales();
        core.map_or(energy / (decay * decay), |core| {
            // v″ = 2ε·(n/r)² at r_min, and v″ ≈ 4v·(n/r)² up the wall
            let steepness = core.diameter / (decay * core.onset);
            (2.0 * energy + 4.0 * kt) * steepness * steepness
        })
    }

    /// The distance at which its core's wall has risen by this `energy`. None if it has no core.
    pub fn wall_distance(&self, energy: f64) -> Option<f64> {
        let onset = self.scales().core?.onset;
        let foot = self.energy(onset * (1.0 - 1e-12));
        Some(bisect(0.0, onset, |r| self.energy(r) - foot < energy))
    }

    pub fn scales(&self) -> Scales {
        match self {
            Self::Wca(wca) => wca.as_lennard_jones().scales(),
            Self::Lj(lj) => lj.scales(),
            Self::Gaussian(gaussian) => gaussian.scales(),
            Self::Overlap(overlap) => overlap.scales(),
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
