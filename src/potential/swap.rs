//! Sciortino's three-body swap potential (Eur. Phys. J. E 40, 3, 2017).
//!
//! ```text
//! v(r) = 4ε·((σ/r)^2n − (σ/r)^n)        v̂(r) = 1 up to r_min, −v(r)/ε beyond
//! U    = Σ_pairs v(r_ij) + Σ_i Σ_{j<k} min(λ_ij·ε_ij, λ_ik·ε_ik)·v̂_ij·v̂_ik
//! ```
//!
//! No loop over triplets is needed. Call each distinct λε a level w, and let `S_i(w)` be the sum
//! of v̂ over site i's legs of that level. A pair's *rivalry* is what its ends' other legs add:
//!
//! ```text
//! R_ij      = Σ_w min(w_ij, w)·(S_i(w) + S_j(w) − 2·v̂_ij·[w = w_ij])
//! U_triplet = Σ_pairs v̂_ij·R_ij/2       dU/dr_ij = v′(r_ij) + v̂′(r_ij)·R_ij
//! ```

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use super::Scales;
use super::power_well::PowerWell;
use crate::numeric::exact::Grid;
use crate::numeric::lanes::{fma, or_zero};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Swap {
    /// Energy: the depth of the well.
    pub epsilon: f64,
    /// Length.
    pub sigma: f64,
    /// The steepness of the well.
    pub n: f64,
    /// The strength of the triplet term; 1 swaps without a barrier.
    pub lambda: f64,
    /// Length.
    pub r_cut: f64,
    /// Whether v(`r_cut`) is subtracted, and the well scaled back to depth ε.
    pub shift: bool,
}

impl Swap {
    pub fn r_min(&self) -> f64 {
        PowerWell::minimum(self.sigma, self.n)
    }

    /// Where the well has risen to about a quarter of its depth: well outside a bond.
    pub fn fringe(&self) -> f64 {
        (self.sigma * libm::pow(15.0, 1.0 / self.n)).min(self.r_cut)
    }

    /// The distance within which two sites are bonded: where v̂ has fallen to ½.
    pub fn bond_radius(&self) -> f64 {
        // amplitude·(x − x²) + offset = ε/2, with x = (σ/r)^n below ½
        let PowerWell { amplitude, offset, .. } = self.well(0).pair;
        let x = 0.5 - (0.25 - (SwapWell::BONDED * self.epsilon - offset) / amplitude).sqrt();
        (self.sigma * libm::pow(x, -1.0 / self.n)).min(self.r_cut)
    }

    /// λε
    pub fn level(&self) -> f64 {
        self.lambda * self.epsilon
    }

    pub fn scales(&self) -> Scales {
        let scales = PowerWell::scales(self.epsilon, self.sigma, self.n, self.r_cut);
        Scales { energy: self.epsilon.max(self.level()), ..scales }
    }

    /// `level` is the index of λε among the force field's levels.
    pub fn well(&self, level: usize) -> SwapWell {
        let mut pair = PowerWell::new(self.epsilon, self.sigma, self.n);
        if self.shift {
            let depth = self.epsilon + pair.shifted(self.r_cut).offset;
            pair.amplitude *= self.epsilon / depth;
            pair = pair.shifted(self.r_cut);
        }
        SwapWell {
            pair,
            hat_per_energy: -1.0 / self.epsilon,
            r_min_squared: self.r_min() * self.r_min(),
            // Sums stay exact for up to 2^13 partners.
            hat_grid: Grid::dividing(1.0, 40),
            level,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct SwapWell {
    pub pair: PowerWell,
    /// −1/ε
    pub hat_per_energy: f64,
    pub r_min_squared: f64,
    pub hat_grid: Grid,
    pub level: usize,
}

impl SwapWell {
    /// Two sites are bonded while v̂ is above this.
    pub const BONDED: f64 = 0.5;

    /// v̂ from v, on a grid so that it can be added to S and taken out again without a trace.
    #[inline(always)]
    pub fn hat<S: Simd>(&self, r2: f64x8<S>, energy: f64x8<S>) -> f64x8<S> {
        let beyond = self.hat_grid.round_product(energy, self.hat_per_energy);
        r2.simd_gt(self.r_min_squared).select(beyond, f64x8::splat(r2.simd, 1.0))
    }

    /// The pair's force with its triplets: v̂′ = −v′/ε beyond `r_min`, so they scale it by 1 − R/ε.
    #[inline(always)]
    pub fn screened<S: Simd>(&self, r2: f64x8<S>, force: f64x8<S>, rivalry: f64x8<S>) -> f64x8<S> {
        force * fma(or_zero(r2.simd_gt(self.r_min_squared), rivalry), self.hat_per_energy, 1.0)
    }
}
