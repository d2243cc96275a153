//! The force kernels.
//!
//! Lists are worked through in blocks, in separate sweeps that gather, compute and scatter: each
//! sweep's iterations are then short and independent, and the processor overlaps many of them.
//! Each kernel is a function of its own: inlined into their callers, they take minutes to compile.

use fearless_simd::{f64x8, prelude::*};

use super::pair_list::{Octet, PairList, Window, scatter_forces, separations};
use super::points::{Point, Rows, outer_product};
use crate::backend::Sums;
use crate::numeric::exact::Accumulator;
use crate::numeric::lanes::{LANES, Row, fma, load, norm_squared, or_zero};
use crate::potential::{ForceField, Formula, Radial, SwapWell, Term};

/// Octets to a block, whose scratch must stay in the first-level cache.
pub const BLOCK: usize = 32;

/// What is known of eight pairs between one sweep and the next.
#[derive(Clone, Copy, Default)]
pub struct Legs {
    separation: Rows,
    /// −v′(r)/r
    force: Row,
    /// v̂, for a swap term.
    hat: Row,
}

/// One term's work on one list. A pair of an inner list counts for both its ends.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub field: &'a ForceField,
    pub term: &'a Term,
    pub list: &'a PairList,
    pub inner: bool,
}

impl Task<'_> {
    /// The forces of a pair term or a bond type.
    #[inline(never)]
    pub fn pair_forces<S: Simd>(
        self,
        simd: S,
        positions: &[Point],
        scratch: &mut [Legs; BLOCK],
        forces: &mut Window<Point>,
        mut sums: Option<&mut Sums>,
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                for (index, block) in self.list.octets().chunks(BLOCK).enumerate() {
                    let legs = &mut scratch[..block.len()];
                    self.gather(simd, index, positions, legs);
                    let sums = &mut sums;
                    match &self.term.formula {
                        Formula::Well(well) => self.evaluate(simd, well, None, legs, sums),
                        Formula::Bell(bell) => self.evaluate(simd, bell, None, legs, sums),
                        Formula::Overlap(overlap) => self.evaluate(simd, overlap, None, legs, sums),
                        Formula::Spring(spring) => self.evaluate(simd, spring, None, legs, sums),
                        Formula::Fene(fene) => self.evaluate(simd, fene, None, legs, sums),
                        Formula::Swap(_) => unreachable!("swap terms take two passes"),
                    }
                    if self.list.octets().len() <= (index + 1) * BLOCK {
                        legs[block.len() - 1].force[self.list.padding()].fill(0.0);
                    }
                    self.scatter(simd, block, legs, forces, sums);
                }
            },
        );
    }

    /// The first pass of a swap term: adds each v̂ to the sums S, and leaves all in `legs`.
    #[inline(never)]
    pub fn sum_hats<S: Simd>(
        self,
        simd: S,
        well: &SwapWell,
        positions: &[Point],
        legs: &mut Vec<Legs>,
        hat_sums: &mut Window<f64>,
        mut sums: Option<&mut Sums>,
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let octets = self.list.octets();
                let (first, levels, hat_sums) =
                    (hat_sums.first, self.field.levels.len(), &mut *hat_sums.values);
                let at = |site: usize| site.wrapping_sub(first) * levels + well.level;
                legs.resize(octets.len(), Legs::default());
                for (index, (block, legs)) in octets.chunks(BLOCK).zip(legs.chunks_mut(BLOCK)).enumerate() {
                    self.gather(simd, index, positions, legs);
                    self.evaluate(simd, &well.pair, Some(well), legs, &mut sums);
                    for (octet, legs) in block.iter().zip(&*legs) {
                        for (pair, hat) in octet.iter().zip(legs.hat) {
                            hat_sums[at(pair.first())] += hat;
                            if self.inner {
                                hat_sums[at(pair.second())] += hat;
                            }
                        }
                    }
                }
            },
        );
    }

    /// The second pass of a swap term, once all sums S are complete.
    #[inline(never)]
    pub fn swap_forces<S: Simd>(
        self,
        simd: S,
        well: &SwapWell,
        legs: &mut [Legs],
        hat_sums: &[f64],
        forces: &mut Window<Point>,
        mut sums: Option<&mut Sums>,
    ) {
        simd.vectorize(
            #[inline(always)]
            move || {
                let levels = &self.field.levels;
                let mut ends = [[0.0; LANES]; BLOCK];
                for (block, legs) in self.list.octets().chunks(BLOCK).zip(legs.chunks_mut(BLOCK)) {
                    // R = Σ_w min(w_ij, w)·(S_i(w) + S_j(w) − 2·v̂·[w = w_ij])
                    let mut rivalries = [[0.0; LANES]; BLOCK];
                    for (level, strength) in levels.iter().enumerate() {
                        let at = |site: usize| hat_sums[site * levels.len() + level];
                        for (sum, pair) in ends.as_flattened_mut().iter_mut().zip(block.as_flattened()) {
                            *sum = at(pair.first()) + at(pair.second());
                        }
                        let own = if level == well.level { -2.0 } else { 0.0 };
                        let weight = strength.min(levels[well.level]);
                        for ((rivalry, ends), legs) in rivalries.iter_mut().zip(&ends).zip(&*legs) {
                            let others = fma(load(simd, &legs.hat), own, load(simd, ends));
                            *rivalry = *fma(others, weight, load(simd, rivalry));
                        }
                    }
                    let mut triplets = Accumulator::new(simd, self.field.quantum);
                    for (legs, rivalry) in legs.iter_mut().zip(&rivalries) {
                        let (r2, rivalry) = (norm_squared(legs.separation.load(simd)), load(simd, rivalry));
                        legs.force = *well.screened(r2, load(simd, &legs.force), rivalry);
                        if sums.is_some() {
                            triplets.add(&[load(simd, &legs.hat) * rivalry * 0.5]);
                        }
                    }
                    if let Some(sums) = &mut sums {
                        sums.swap_triplet += self.weigh(triplets.finish(), sums)[0];
                    }
                    self.scatter(simd, block, legs, forces, &mut sums);
                }
            },
        );
    }

    /// Fills in the separations of the list's block with this `index`.
    #[inline(always)]
    fn gather<S: Simd>(self, simd: S, index: usize, positions: &[Point], legs: &mut [Legs]) {
        let rest = &self.list.octets()[index * BLOCK..];
        for (legs, octet) in legs.iter_mut().zip(rest) {
            legs.separation.store(separations(simd, octet, positions));
        }
        if rest.len() <= BLOCK {
            legs[rest.len() - 1].separation.0[0][self.list.padding()].fill(2.0 * self.term.cutoff);
        }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(
        self,
        simd: S,
        potential: &impl Radial,
        swap: Option<&SwapWell>,
        legs: &mut [Legs],
        sums: &mut Option<&mut Sums>,
    ) {
        let cutoff_squared = self.term.cutoff * self.term.cutoff;
        // An overstretched bond spoils the forces on its ends, which is then found as their fault.
        let beyond = f64x8::splat(simd, if self.term.is_bond() { f64::NAN } else { 0.0 });
        let (mut energies, mut bonds) = (Accumulator::new(simd, self.field.quantum), 0);
        for legs in legs {
            let r2 = norm_squared(legs.separation.load(simd));
            let (energy, force) = potential.evaluate(r2);
            let within = r2.simd_lt(cutoff_squared);
            let energy = or_zero(within, energy);
            legs.force = *within.select(force, beyond);
            if let Some(well) = swap {
                let hat = well.hat(r2, energy);
                legs.hat = *hat;
                bonds += hat.simd_gt(SwapWell::BONDED).to_bitmask().count_ones();
            }
            if sums.is_some() {
                energies.add(&[energy]);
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
    fn scatter<S: Simd>(
        self,
        simd: S,
        block: &[Octet],
        legs: &[Legs],
        forces: &mut Window<Point>,
        sums: &mut Option<&mut Sums>,
    ) {
        let grid = self.field.force_grid;
        for (octet, legs) in block.iter().zip(legs) {
            let ([x, y, z], force) = (legs.separation.load(simd), load(simd, &legs.force));
            let rounded =
                [grid.round_product(x, force), grid.round_product(y, force), grid.round_product(z, force)];
            if self.inner {
                scatter_forces::<S, true>(octet, rounded, forces);
            } else {
                scatter_forces::<S, false>(octet, rounded, forces);
            }
        }
        if let Some(sums) = sums {
            let mut virial = Accumulator::new(simd, self.field.quantum);
            for legs in legs {
                let (separation, force): (_, f64x8<S>) =
                    (legs.separation.load(simd), load(simd, &legs.force));
                virial.add(&outer_product(separation, super::points::scaled(separation, force)));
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
