//! A thread's first pass over its lists. All terms advance through the slots together, so that a
//! large system is read from memory once.

use std::ops::Range;

use fearless_simd::Simd;

use super::Partition;
use crate::backend::Advance;
use crate::backend::cpu::forces::angles::angle_forces;
use crate::backend::cpu::forces::pending::PendingBlocks;
use crate::backend::cpu::forces::radial::Task;
use crate::backend::cpu::halo::images::PartitionImages;
use crate::backend::cpu::integrate::drift::Drift;
use crate::backend::cpu::integrate::stepper::{Stepper, StoreSlice};
use crate::backend::cpu::neighbours::pair_list::{PairList, Part};
use crate::backend::cpu::neighbours::strides::{STRIDE, Stride, strides};
use crate::backend::cpu::simd::points::{Point, View, ViewMut};
use crate::backend::cpu::simd::prefetch::Prefetcher;
use crate::numeric::exact::Grid;
use crate::potential::{ForceField, Term};

/// What one thread alone may touch during the sweep of the inner lists.
pub struct PartitionArrays<'a> {
    pub slice: StoreSlice<'a>,
    pub order_sums: &'a mut [f64],
    pub own_images: PartitionImages<'a>,
}

/// What the kernels of one pass work on.
struct Pass<'a> {
    field: &'a ForceField,
    positions: View<'a, Point>,
    forces: ViewMut<'a, Point>,
    order_sums: ViewMut<'a, f64>,
    prefetcher: Prefetcher,
}

impl Partition {
    /// Computes the pair forces and sums S of the inner lists, which need no ghosts.
    ///
    /// With a `span`, over which no inner pair reaches, the points may still have a `step` to take.
    /// They take it a span ahead of the pairs, and the enclosed pairs are finished two spans or more behind.
    #[inline(always)]
    pub fn sweep_inner<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        span: Option<usize>,
        step: Option<(&Advance, Grid)>,
        PartitionArrays { mut slice, order_sums, mut own_images }: PartitionArrays,
    ) {
        let Range { start: first, end } = self.lists.owned.clone();
        let levels = field.levels.len();
        let drift_order = std::mem::take(&mut self.drift_order);
        let mut drift =
            step.map(|(step, grid)| Drift::new(Stepper::new(simd, field, grid, step), &drift_order));
        let mut ready = 0;
        for (index, Stride { stop, catches_up }) in strides(&(first..end)).enumerate() {
            let needed = span.map_or(end, |span| end.min(stop + span)) - first;
            if let Some(drift) = &mut drift {
                self.motion = self.motion.join(drift.reach(&mut slice, needed));
            }
            let positions = View { first, values: slice.positions.as_flattened() };
            own_images.refresh_before(first + needed, positions);
            order_sums[ready * levels..needed * levels].fill(0.0);
            ready = needed;
            // What the next stride adds. Any farther, and it would leave the second-level cache before its turn.
            let prefetcher = slice.prefetcher(drift.is_some(), ready..(end - first).min(ready + STRIDE));

            let pass =
                &mut self.pass(field, positions, slice.forces.as_flattened_mut(), order_sums, prefetcher);
            self.work_on(simd, pass, true, |list| list.stride(index));
            if let Some(span) = span.filter(|_| catches_up) {
                let complete = if stop == end { end } else { stop.saturating_sub(2 * span) };
                self.finish_enclosed(simd, pass, complete);
            }
        }
        self.drift_order = drift_order;
    }

    /// Computes the pair forces and sums S of the outer lists, and the angles.
    #[inline(always)]
    pub fn sweep_outer<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        positions: &[Point],
        forces: &mut [Point],
        order_sums: &mut [f64],
    ) {
        let pass = &mut self.pass(field, View::whole(positions), forces, order_sums, Prefetcher::default());
        self.work_on(simd, pass, false, PairList::whole);
        for (angle, lists) in field.angles.iter().zip(&self.bonded.angles) {
            for (list, sums) in lists.iter().zip([None, self.sums.as_mut()]) {
                angle_forces(simd, field, angle, list, positions, &mut pass.forces, sums);
            }
        }
    }

    #[inline(always)]
    fn pass<'a>(
        &self,
        field: &'a ForceField,
        positions: View<'a, Point>,
        forces: &'a mut [Point],
        order_sums: &'a mut [f64],
        prefetcher: Prefetcher,
    ) -> Pass<'a> {
        let first = self.lists.owned.start;
        let (forces, order_sums) = (ViewMut { first, values: forces }, ViewMut { first, values: order_sums });
        Pass { field, positions, forces, order_sums, prefetcher }
    }

    /// Runs the kernels on one `part` of each inner list, or of each outer one.
    #[inline(always)]
    fn work_on<S: Simd>(&mut self, simd: S, pass: &mut Pass, inner: bool, part: impl Fn(&PairList) -> Part) {
        let Pass { field, positions, .. } = *pass;
        let mut work = |term: &Term, list: &PairList, pending: Option<&mut PendingBlocks>| {
            let task = Task { simd, field, term, inner };
            let list = part(list).over(positions);
            let sums = self.sums.as_mut();
            match (term.swap_well(), pending) {
                _ if list.length() == 0 => {}
                (Some(well), Some(pending)) => {
                    task.sum_bond_orders(
                        well,
                        list,
                        pending,
                        &mut pass.order_sums,
                        &mut pass.prefetcher,
                        sums,
                    );
                }
                _ => task.pair_forces(list, &mut self.scratch, &mut pass.forces, &mut pass.prefetcher, sums),
            }
        };
        for (term, lists) in field.bonds.iter().zip(&self.bonded.bonds) {
            work(term, &lists[usize::from(inner)], None);
        }
        for ((term, lists), pending) in field.terms.iter().zip(&self.lists.tight).zip(&mut self.pending) {
            if inner {
                work(term, &lists.inner, Some(&mut pending.inner));
                work(term, &lists.enclosed, Some(&mut pending.enclosed));
                work(term, &lists.lone, None);
            } else {
                work(term, &lists.outer, Some(&mut pending.outer));
            }
        }
    }

    /// The second pass of the enclosed pairs, before the slot up to which their sums S are `complete`.
    /// It trails the first, and so finds them in the last-level cache.
    #[inline(always)]
    fn finish_enclosed<S: Simd>(&mut self, simd: S, pass: &mut Pass, complete: usize) {
        for (term, pending) in pass.field.terms.iter().zip(&mut self.pending) {
            let Some(well) = term.swap_well() else { continue };
            let task = Task { simd, field: pass.field, term, inner: true };
            let pending = pending.enclosed.before(complete);
            let order_sums = pass.order_sums.view();
            let sums = self.sums.as_mut();
            task.swap_forces(well, pending, order_sums, &mut pass.forces, &mut pass.prefetcher, sums);
        }
    }
}
