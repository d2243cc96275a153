//! Sciortino's three-body swap potential (Eur. Phys. J. E 40, 3, 2017).
//!
//! ```text
//! v(r): a well of depth ε at r_min       v̂(r) = 1 up to r_min, −v(r)/ε beyond
//! U    = Σ_pairs v(r_ij) + Σ_i Σ_{j<k} min(λ_ij·ε_ij, λ_ik·ε_ik)·v̂_ij·v̂_ik
//! ```
//!
//! v̂ is a pair's *bond order*, and a site's *legs* are its swap pairs. No loop over triplets is needed.
//! Call each distinct λε a level w, and let `S_i(w)` be the sum of v̂ over site i's legs of that level.
//! A pair's *three-body prefactor* is what its ends' other legs add:
//!
//! ```text
//! R_ij      = Σ_w min(w_ij, w)·(S_i(w) + S_j(w) − 2·v̂_ij·[w = w_ij])
//! U_triplet = Σ_pairs v̂_ij·R_ij/2       dU/dr_ij = v′(r_ij) + v̂′(r_ij)·R_ij
//! ```

use serde::{Serialize, Serializer};

use super::radial::power::Power;
use super::radial::{Scales, Style, Well};
use super::truncated::TermKeys;
use super::{Truncated, bisect};
use crate::numeric::exact::Grid;
use crate::numeric::real::Real;

/// A radial style as the well of a swap term.
#[derive(Clone, Copy, Debug)]
pub struct Swap {
    /// Its style has a well. If it is shifted, the well is also scaled back to its depth.
    pub truncated: Truncated,
    /// The strength of the triplet term; 1 swaps without a barrier.
    pub lambda: f64,
}

impl Swap {
    /// The style of a swap term that names none.
    pub const DEFAULT_STYLE: &'static str = Power::NAME;

    fn well(&self) -> Well {
        self.truncated.style.well().expect("a style for swap terms has a well")
    }

    /// Returns the depth of the well.
    pub fn epsilon(&self) -> f64 {
        self.well().depth
    }

    /// Returns the distance of the well's bottom.
    pub fn r_min(&self) -> f64 {
        self.well().r_min
    }

    /// Returns where the well has risen to about a quarter of its depth, which is well outside a bond.
    pub fn fringe(&self) -> f64 {
        self.well().fringe.min(self.truncated.r_cut)
    }

    /// Returns the distance within which two sites are bonded: where v̂ has fallen to ½.
    pub fn bond_radius(&self) -> f64 {
        let pair = self.pair();
        let half = -SwapWell::BONDED * self.epsilon();
        bisect(self.r_min(), self.truncated.r_cut, |r| pair.uncut_energy(r) > half)
    }

    /// Returns λε, the strength of the three-body term.
    pub fn level(&self) -> f64 {
        self.lambda * self.epsilon()
    }

    pub fn scales(&self) -> Scales {
        Scales { energy: self.epsilon().max(self.level()), ..self.truncated.scales() }
    }

    /// Returns the potential v of a lone pair, which has the depth ε also if it is shifted.
    pub fn pair(&self) -> Truncated {
        let epsilon = self.epsilon();
        let shifted_depth = epsilon + self.truncated.offset();
        Truncated {
            style: self.truncated.style.with_depth(epsilon * (epsilon / shifted_depth)),
            ..self.truncated
        }
    }

    /// Returns what kernels need for the triplets. `level` is the index of λε among the force field's levels.
    pub fn for_kernels(&self, level: usize) -> SwapWell {
        SwapWell {
            order_per_energy: -1.0 / self.epsilon(),
            r_min_squared: self.r_min() * self.r_min(),
            // Sums stay exact for up to 2^13 partners.
            order_grid: Grid::dividing(1.0, 40),
            level,
        }
    }
}

impl Serialize for Swap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys = TermKeys::with_cut(&self.truncated);
        // The default is left out, as in the checkpoints that a resumed config is compared with.
        let style = keys.style.filter(|&name| name != Self::DEFAULT_STYLE);
        TermKeys { style, lambda: Some(self.lambda), ..keys }.serialize(serializer)
    }
}

/// What kernels need to add the triplets to a pair's energy and force.
#[derive(Clone, Copy, Debug)]
pub struct SwapWell {
    /// −1/ε
    order_per_energy: f64,
    r_min_squared: f64,
    order_grid: Grid,
    pub level: usize,
}

impl SwapWell {
    /// Two sites are bonded while v̂ is above this.
    pub const BONDED: f64 = 0.5;

    /// Returns v̂ from v, on a grid so that it can be added to S and taken out again without a trace.
    #[inline(always)]
    pub fn bond_order<R: Real>(&self, r2: R, energy: R) -> R {
        let rounder = self.order_grid.rounder();
        r2.if_above(self.r_min_squared, energy.fma(self.order_per_energy, rounder) - rounder, 1.0)
    }

    /// Returns the pair's force with its triplets: v̂′ = −v′/ε beyond `r_min`, so they scale it by 1 − R/ε.
    #[inline(always)]
    pub fn screened<R: Real>(&self, r2: R, force: R, prefactor: R) -> R {
        force * r2.if_above(self.r_min_squared, prefactor, 0.0).fma(self.order_per_energy, 1.0)
    }
}
