//! What a radial style must say about itself.

use std::ops::RangeInclusive;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use serde::Serialize;

use super::AnyStyle;
use crate::error::Result;
use crate::numeric::real::Real;

/// A potential of the distance, with its parameters as a config states them. Its fields are its keys.
///
/// A style knows nothing of cutoffs and shifts, nor of the triplets of a swap term.
pub trait Style: Copy + Serialize {
    /// Its `style` in a config.
    const NAME: &'static str;
    /// Those that may use it. A style for [`Table::Swap`] needs a [`Style::well`].
    const TABLES: &'static [Table];
    /// The style itself, unless kernels are better off with derived parameters.
    type Formula: Radial;

    /// Asks for each of its `keys`.
    fn read(keys: &mut dyn Keys) -> Result<Self>;

    fn formula(&self) -> Self::Formula;

    fn scales(&self) -> Scales;

    /// Returns its one minimum, if that lies below zero and the potential rises from there to zero.
    fn well(&self) -> Option<Well> {
        None
    }

    /// Returns the same [`Style::well`], with another `depth`.
    fn with_depth(&self, _depth: f64) -> Self {
        *self
    }

    /// Returns what it is like as a bond. By default that follows from its well.
    fn bond_scales(&self) -> BondScales {
        let Scales { energy, decay, .. } = self.scales();
        let rest_length = self.well().map_or(0.0, |well| well.r_min);
        let stiffness = 2.0 * energy / (decay * decay);
        BondScales { rest_length, usual_reach: 1.25 * rest_length, stiffness, typical_force: energy / decay }
    }
}

/// The formula of a style, written once for the CPU and the GPU.
///
/// Mark its methods `#[inline(always)]`: vector code takes the instructions of the kernel that it is inlined into.
pub trait Radial: Copy {
    /// Returns the part with a slow division or root, from the squared distance. Kernels finish it for many
    /// pairs before they go on, so that the processor can overlap them.
    #[inline(always)]
    fn prelude<R: Real>(&self, r2: R) -> R {
        r2
    }

    /// Returns, from the prelude, the energy v(r) − `offset` and the force over the distance, −v′(r)/r.
    fn conclude<R: Real>(&self, prelude: R, offset: f64) -> (R, R);

    /// Returns the `offset` with which it ends at zero at `r_cut`.
    fn offset_at(&self, r_cut: f64) -> f64 {
        self.at(r_cut, 0.0).0
    }

    /// Returns both parts, at squared distances `r2`.
    #[inline(always)]
    fn evaluate<R: Real>(&self, r2: R, offset: f64) -> (R, R) {
        self.conclude(self.prelude(r2), offset)
    }

    /// Returns the energy and the force −v′ at one distance `r`, with the kernels' own arithmetic.
    fn at(&self, r: f64, offset: f64) -> (f64, f64) {
        let (energy, force) = dispatch!(Level::new(), simd => {
            let (energy, force) = self.evaluate(f64x8::splat(simd, r * r), offset);
            (energy[0], force[0])
        });
        (energy, force * r)
    }
}

/// Returns r from r². At a distance of zero a force has no direction, and with this it comes out as none.
#[inline(always)]
pub fn distance<R: Real>(r2: R) -> R {
    r2.square_root().at_least(1e-100)
}

/// Code that is compiled anew for each type of formula.
pub trait RadialUser {
    fn run(self, formula: &impl Radial);
}

/// The tables of a config that take a radial style.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    Pair,
    Bond,
    Swap,
}

/// The keys of one table of a config. Each method returns a key's value, or an error for the user.
pub trait Keys {
    fn within(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<f64>;
    fn real(&mut self, key: &'static str) -> Result<f64>;
    fn positive(&mut self, key: &'static str) -> Result<f64>;
    fn not_negative(&mut self, key: &'static str) -> Result<f64>;
}

/// A style's line in the registry.
pub struct Entry {
    pub name: &'static str,
    pub tables: &'static [Table],
    pub read: fn(&mut dyn Keys) -> Result<AnyStyle>,
}

/// The sizes that lists, grids and builders need to know of a potential.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    /// Where it ends. That is infinitely far for a style that needs an `r_cut`, and a bond's greatest length.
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

/// An attractive well.
#[derive(Clone, Copy, Debug)]
pub struct Well {
    pub r_min: f64,
    pub depth: f64,
    /// Where it has risen to about a quarter of its depth: well outside a bond.
    pub fringe: f64,
}

/// The sizes that halos, grids and builders need to know of a bond.
#[derive(Clone, Copy, Debug)]
pub struct BondScales {
    /// Where its own energy is least.
    pub rest_length: f64,
    /// The length that most such bonds stay below.
    pub usual_reach: f64,
    /// The curvature at a usual length.
    pub stiffness: f64,
    /// A force of the size that such a bond deals in.
    pub typical_force: f64,
}
