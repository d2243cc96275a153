//! One thread's share of a force evaluation, in the three rounds that its data allows.

use fearless_simd::Simd;

use super::block::Block;
use super::bodies::Crew;
use super::drift::Timetable;
use super::fetch::Scout;
use super::forces::Task;
use super::legs::{Legs, TermLegs};
use super::link_lists::LinkLists;
use super::lists::Lists;
use super::pair_list::PairList;
use super::points::{Point, View, Window};
use super::term_lists::TermLists;
use crate::backend::{Motion, Sums};
use crate::potential::ForceField;

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
pub struct Share {
    pub lists: Lists,
    pub links: LinkLists,
    pub crew: Crew,
    /// The energies and the virial, if this evaluation is sampled.
    pub sums: Option<Sums>,
    /// For each term.
    pub legs: Vec<TermLegs>,
    ghost_legs: Legs,
    pub scratch: Box<Block>,
    pub timetable: Timetable,
    /// Of the points that have moved by that timetable in this step.
    pub motion: Motion,
}

impl Share {
    /// The tight lists and the links that may name ghosts, or other threads' particles.
    pub fn outward_lists(&self) -> impl Iterator<Item = &PairList> {
        let pairs = self.lists.tight.iter().flat_map(|lists| [&lists.outer, &lists.ghost_to_ghost]);
        let bonds = self.links.bonds.iter().map(|[outer, _]| outer);
        pairs.chain(bonds).chain(self.links.angles.as_flattened().as_flattened())
    }

    /// The pairs that a force evaluation looks at.
    pub fn pair_count(&self) -> usize {
        let inner = self
            .lists
            .tight
            .iter()
            .flat_map(TermLists::inward)
            .chain(self.links.bonds.iter().map(|[_, inner]| inner));
        inner.chain(self.outward_lists()).map(|list| list.pairs().len()).sum()
    }

    /// The sums S of the thread's ghosts. Their owners count their energies.
    #[inline(always)]
    pub fn sum_ghost_hats<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        positions: &[Point],
        hat_sums: &mut [f64],
    ) {
        hat_sums.fill(0.0);
        let hat_sums = &mut Window { first: self.lists.ghosts.start, values: hat_sums };
        for (term, lists) in field.terms.iter().zip(&self.lists.tight) {
            let Some(well) = term.swap_well() else { continue };
            for list in [&lists.ghost_to_owned, &lists.ghost_to_ghost] {
                let (task, list) =
                    (Task { simd, field, term, inner: false }, list.whole().over(View::whole(positions)));
                task.sum_hats(well, list, &mut self.ghost_legs, hat_sums, &mut Scout::default(), None);
                self.ghost_legs.clear();
            }
        }
    }

    /// The swap forces that had to wait for every site's sums S.
    #[inline(always)]
    pub fn second_pass<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        hat_sums: &[f64],
        forces: &mut [Point],
    ) {
        let forces = &mut Window { first: self.lists.owned.start, values: forces };
        let (hat_sums, scout) = (View::whole(hat_sums), &mut Scout::default());
        for (term, legs) in field.terms.iter().zip(&mut self.legs) {
            let Some(well) = term.swap_well() else { continue };
            for (inner, legs) in [(true, &mut legs.inner), (false, &mut legs.outer)] {
                let (task, all) = (Task { simd, field, term, inner }, legs.before(usize::MAX));
                task.swap_forces(well, all, hat_sums, forces, scout, self.sums.as_mut());
            }
        }
    }
}
