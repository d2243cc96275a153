//! One thread's part of a force evaluation, in the three rounds that its data allows.

pub mod first_pass;

use fearless_simd::Simd;

use super::forces::block::Block;
use super::forces::pending::{PendingBlocks, TermBlocks};
use super::forces::radial::Task;
use super::integrate::drift::DriftOrder;
use super::neighbours::bonded_lists::BondedLists;
use super::neighbours::lists::Lists;
use super::neighbours::pair_list::PairList;
use super::neighbours::term_lists::TermLists;
use super::rigid::bodies::RigidBodies;
use super::simd::points::{Point, View, ViewMut};
use super::simd::prefetch::Prefetcher;
use crate::backend::{Motion, Sums};
use crate::potential::ForceField;

/// One thread's consecutive slots, with their lists and bodies. It is aligned so that no two threads write to
/// one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Partition {
    pub lists: Lists,
    pub bonded: BondedLists,
    pub rigid: RigidBodies,
    /// The energies and the virial, if this evaluation is sampled.
    pub sums: Option<Sums>,
    /// The blocks of each swap term that wait for its second pass.
    pub pending: Vec<TermBlocks>,
    ghost_blocks: PendingBlocks,
    pub scratch: Box<Block>,
    pub drift_order: DriftOrder,
    /// The motion of the points that have moved in that order in this step.
    pub motion: Motion,
}

impl Partition {
    /// Returns the tight lists and the bonded ones that may name ghosts, or other threads' particles.
    pub fn outward_lists(&self) -> impl Iterator<Item = &PairList> {
        let pairs = self.lists.tight.iter().flat_map(|lists| [&lists.outer, &lists.ghost_to_ghost]);
        let bonds = self.bonded.bonds.iter().map(|[outer, _]| outer);
        pairs.chain(bonds).chain(self.bonded.angles.as_flattened().as_flattened())
    }

    /// Counts the pairs that a force evaluation looks at.
    pub fn pair_count(&self) -> usize {
        let inner = self
            .lists
            .tight
            .iter()
            .flat_map(TermLists::inward)
            .chain(self.bonded.bonds.iter().map(|[_, inner]| inner));
        inner.chain(self.outward_lists()).map(|list| list.pairs().len()).sum()
    }

    /// Computes the sums S of the thread's ghosts. Their owners count their energies.
    #[inline(always)]
    pub fn sum_ghost_bond_orders<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        positions: &[Point],
        order_sums: &mut [f64],
    ) {
        order_sums.fill(0.0);
        let order_sums = &mut ViewMut { first: self.lists.ghosts.start, values: order_sums };
        for (term, lists) in field.terms.iter().zip(&self.lists.tight) {
            let Some(well) = term.swap_well() else { continue };
            for list in [&lists.ghost_to_owned, &lists.ghost_to_ghost] {
                let task = Task { simd, field, term, inner: false };
                let list = list.whole().over(View::whole(positions));
                task.sum_bond_orders(
                    well,
                    list,
                    &mut self.ghost_blocks,
                    order_sums,
                    &mut Prefetcher::default(),
                    None,
                );
                self.ghost_blocks.clear();
            }
        }
    }

    /// Adds the swap forces that had to wait for every site's sums S.
    #[inline(always)]
    pub fn second_pass<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        order_sums: &[f64],
        forces: &mut [Point],
    ) {
        let forces = &mut ViewMut { first: self.lists.owned.start, values: forces };
        let order_sums = View::whole(order_sums);
        let prefetcher = &mut Prefetcher::default();
        for (term, pending) in field.terms.iter().zip(&mut self.pending) {
            let Some(well) = term.swap_well() else { continue };
            for (inner, pending) in [(true, &mut pending.inner), (false, &mut pending.outer)] {
                let task = Task { simd, field, term, inner };
                let all = pending.before(usize::MAX);
                task.swap_forces(well, all, order_sums, forces, prefetcher, self.sums.as_mut());
            }
        }
    }
}
