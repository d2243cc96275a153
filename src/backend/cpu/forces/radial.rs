//! The force kernels of pair terms, bonds and swap terms.
//!
//! Lists are worked through in blocks, in separate sweeps that gather, compute and scatter: each
//! sweep's iterations are then short and independent, and the processor overlaps many of them.
//! Each kernel is a function of its own: inlined into their callers, they take minutes to compile.

use fearless_simd::{f64x8, prelude::*};

use super::block::{Block, Column, Level};
use super::pending::{DueBlocks, PendingBlocks};
use crate::backend::Sums;
use crate::backend::cpu::neighbours::pair_list::{BLOCK, Separations};
use crate::backend::cpu::simd::points::{Point, View, ViewMut, outer_product, scaled};
use crate::backend::cpu::simd::prefetch::Prefetcher;
use crate::numeric::exact::Accumulator;
use crate::numeric::lanes::{LANES, fma, load, or_zero};
use crate::potential::radial::RadialUser;
use crate::potential::{ForceField, Radial, SwapWell, Term};

/// One term's work on one list. A pair of an inner list counts for both its ends.
#[derive(Clone, Copy)]
pub struct Task<'a, S> {
    pub simd: S,
    pub field: &'a ForceField,
    pub term: &'a Term,
    pub inner: bool,
}

/// The energies and forces of one gathered block of pairs, and with a `swap` their v̂.
struct Evaluation<'a, S> {
    task: Task<'a, S>,
    swap: Option<&'a SwapWell>,
    block: &'a mut Block,
    prefetcher: &'a mut Prefetcher,
    sums: Option<&'a mut Sums>,
}

impl<S: Simd> RadialUser for Evaluation<'_, S> {
    #[inline(never)]
    fn run(self, formula: &impl Radial) {
        let Self { task, swap, block, prefetcher, mut sums } = self;
        // Copies cannot alias the block, so their parameters stay in registers.
        let formula = *formula;
        let swap = swap.copied();
        task.simd.vectorize(
            #[inline(always)]
            move || task.evaluate(&formula, swap.as_ref(), block, prefetcher, &mut sums),
        );
    }
}

impl<S: Simd> Task<'_, S> {
    /// Adds the forces of a pair term, a bond type, or the lone pairs of a swap term.
    #[inline(never)]
    pub fn pair_forces(
        self,
        list: Separations,
        block: &mut Block,
        forces: &mut ViewMut<Point>,
        prefetcher: &mut Prefetcher,
        mut sums: Option<&mut Sums>,
    ) {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            move || {
                let sums = &mut sums;
                for index in list.blocks() {
                    block.gather(simd, list, index, self.term.cutoff);
                    // A lone swap pair's v̂ only serves to count the bonds.
                    let swap = self.term.swap_well().filter(|_| sums.is_some());
                    let evaluation =
                        Evaluation { task: self, swap, block, prefetcher, sums: sums.as_deref_mut() };
                    self.term.formula.lend(evaluation);
                    self.scatter(block, forces, prefetcher, sums);
                }
            },
        );
    }

    /// Makes the first pass of a swap term: adds each v̂ to the sums S, and leaves the blocks `pending`.
    #[inline(never)]
    pub fn sum_bond_orders(
        self,
        well: &SwapWell,
        list: Separations,
        pending: &mut PendingBlocks,
        order_sums: &mut ViewMut<f64>,
        prefetcher: &mut Prefetcher,
        mut sums: Option<&mut Sums>,
    ) {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            move || {
                let level = Level { index: well.level, count: self.field.levels.len() };
                for index in list.blocks() {
                    let block = pending.add();
                    block.gather(simd, list, index, self.term.cutoff);
                    let swap = Some(well);
                    let sums = sums.as_deref_mut();
                    self.term.formula.lend(Evaluation { task: self, swap, block, prefetcher, sums });
                    prefetcher.step();
                    if self.inner {
                        block.scatter_bond_orders::<true>(order_sums, level);
                    } else {
                        block.scatter_bond_orders::<false>(order_sums, level);
                    }
                }
            },
        );
    }

    /// Makes the second pass of a swap term, for the `pending` blocks whose sums S are complete.
    #[inline(never)]
    pub fn swap_forces(
        self,
        well: &SwapWell,
        mut pending: DueBlocks,
        order_sums: View<f64>,
        forces: &mut ViewMut<Point>,
        prefetcher: &mut Prefetcher,
        mut sums: Option<&mut Sums>,
    ) {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            move || {
                let levels = &self.field.levels;
                let well = *well;
                let [mut ends, mut prefactors]: [Column; 2] = [[[0.0; LANES]; BLOCK]; 2];
                while let Some(block) = pending.take() {
                    // R = Σ_w min(w_ij, w)·(S_i(w) + S_j(w) − 2·v̂·[w = w_ij])
                    for (index, strength) in levels.iter().enumerate() {
                        block.gather_sums(order_sums, Level { index, count: levels.len() }, &mut ends);
                        let own = if index == well.level { -2.0 } else { 0.0 };
                        let weight = strength.min(levels[well.level]);
                        for batch in block.batches() {
                            let others =
                                fma(load(simd, &block.bond_order[batch]), own, load(simd, &ends[batch]));
                            let so_far = if index == 0 { [0.0; LANES] } else { prefactors[batch] };
                            prefactors[batch] = *fma(others, weight, so_far);
                        }
                    }
                    prefetcher.step();
                    let mut triplets = Accumulator::new(simd, self.field.grid_unit);
                    for batch in block.batches() {
                        let (r2, prefactor) =
                            (load(simd, &block.squares[batch]), load(simd, &prefactors[batch]));
                        block.force[batch] = *well.screened(r2, load(simd, &block.force[batch]), prefactor);
                        if sums.is_some() {
                            triplets.add(&[load(simd, &block.bond_order[batch]) * prefactor * 0.5]);
                        }
                    }
                    if let Some(sums) = &mut sums {
                        sums.swap_triplet += self.weigh(triplets.finish(), sums)[0];
                    }
                    self.scatter(block, forces, prefetcher, &mut sums);
                }
            },
        );
    }

    #[inline(always)]
    fn evaluate(
        self,
        potential: &impl Radial,
        swap: Option<&SwapWell>,
        block: &mut Block,
        prefetcher: &mut Prefetcher,
        sums: &mut Option<&mut Sums>,
    ) {
        let simd = self.simd;
        let cutoff_squared = self.term.cutoff * self.term.cutoff;
        let offset = self.term.offset;
        // An overstretched bond spoils the forces on its ends, which is then found as their fault.
        let beyond = f64x8::splat(simd, if self.term.is_bond() { f64::NAN } else { 0.0 });
        let mut energies = Accumulator::new(simd, self.field.grid_unit);
        let mut bonds = 0;
        prefetcher.step();
        block.choose(simd, (!self.term.is_bond()).then_some(cutoff_squared));
        for batch in block.batches() {
            block.force[batch] = *potential.prelude(load(simd, &block.squares[batch]));
        }
        prefetcher.step();
        if sums.is_none() && swap.is_none() {
            for batch in block.batches() {
                let (_, force) = potential.conclude(load(simd, &block.force[batch]), offset);
                block.force[batch] =
                    *load(simd, &block.squares[batch]).simd_lt(cutoff_squared).select(force, beyond);
            }
            return;
        }
        for batch in block.batches() {
            let r2 = load(simd, &block.squares[batch]);
            let (energy, force) = potential.conclude(load(simd, &block.force[batch]), offset);
            let within = r2.simd_lt(cutoff_squared);
            let energy = or_zero(within, energy);
            block.force[batch] = *within.select(force, beyond);
            if let Some(well) = swap {
                block.bond_order[batch] = *well.bond_order(r2, energy);
            }
            if sums.is_some() {
                energies.add(&[energy]);
                if swap.is_some() {
                    bonds += load(simd, &block.bond_order[batch])
                        .simd_gt(SwapWell::BONDED)
                        .to_bitmask()
                        .count_ones();
                }
            }
        }
        if let Some(sums) = sums {
            let [energy] = self.weigh(energies.finish(), sums);
            match (swap, self.term.is_bond()) {
                (Some(_), _) => sums.swap_pair += energy,
                (None, true) => sums.bond += energy,
                (None, false) => sums.pair += energy,
            }
            sums.swap_bonds += self.ends() * i128::from(bonds);
        }
    }

    #[inline(always)]
    fn scatter(
        self,
        block: &mut Block,
        forces: &mut ViewMut<Point>,
        prefetcher: &mut Prefetcher,
        sums: &mut Option<&mut Sums>,
    ) {
        let simd = self.simd;
        prefetcher.step();
        if self.inner {
            block.scatter_forces::<S, true>(simd, self.field.force_grid, forces);
        } else {
            block.scatter_forces::<S, false>(simd, self.field.force_grid, forces);
        }
        prefetcher.step();
        if let Some(sums) = sums {
            // A bond has a force even out of range.
            let padding = block.padding();
            block.force.as_flattened_mut()[padding].fill(0.0);
            let mut virial = Accumulator::new(simd, self.field.grid_unit);
            for batch in block.batches() {
                let separation = block.separation(simd, batch);
                let force = load(simd, &block.force[batch]);
                virial.add(&outer_product(separation, scaled(separation, force)));
            }
            let counts = self.weigh(virial.finish(), sums);
            sums.virial = std::array::from_fn(|component| sums.virial[component] + counts[component]);
        }
    }

    fn ends(self) -> i128 {
        1 + i128::from(self.inner)
    }

    /// Counts the list's terms once for each of its ends, or notes their overflow.
    fn weigh<const N: usize>(self, counts: Option<[i128; N]>, sums: &mut Sums) -> [i128; N] {
        sums.overflows += i128::from(counts.is_none());
        counts.unwrap_or([0; N]).map(|count| count * self.ends())
    }
}
