//! One thread's neighbour lists: wide ones from a cell search, pruned into tight ones.

use std::ops::Range;

use fearless_simd::Simd;

use super::bonded_table::BondedTable;
use super::cells::{CellList, Partners};
use super::classify::SwapClassifier;
use super::pair::Pair;
use super::pair_list::PairList;
use super::strides::strides;
use super::term_lists::TermLists;
use crate::backend::cpu::simd::points::Point;
use crate::backend::cpu::store::reset;
use crate::potential::ForceField;

/// What all threads search in.
pub struct SearchInput<'a> {
    pub field: &'a ForceField,
    pub skin: f64,
    pub positions: &'a [Point],
    pub first_ghost: usize,
    pub bonded: &'a BondedTable,
    pub has_bodies: bool,
    pub dimensions: usize,
    /// Without the padding of the last batch.
    pub owned: usize,
    /// Pairs whose ends are more slots apart count as outer ones.
    pub span: Option<usize>,
    /// For each term.
    pub partners: &'a [Partners],
}

impl SearchInput<'_> {
    /// Sorts these `slots` into cells for one `term`. Each term has cells of its own size, over its own types
    /// alone.
    pub fn cell_list(&self, term: usize, slots: Range<usize>) -> CellList {
        let radius = self.field.terms[term].cutoff + self.skin;
        CellList::new(self.positions, slots, &self.partners[term], self.dimensions, radius)
    }

    /// Takes out of a term's list the pairs that are spared it, and seals the list.
    #[inline(always)]
    fn seal(&self, term: usize, list: &mut PairList) {
        let Self { field, positions, bonded, has_bodies, .. } = *self;
        let is_exact = self.partners[term].is_exact;
        let has_exclusions = field.has_exclusions();
        if is_exact && !has_exclusions && !has_bodies {
            return list.seal();
        }
        list.seal_if(|pair| {
            let (i, j) = (pair.first(), pair.second());
            let is_spared = (has_exclusions && bonded.are_excluded(i, j, self.first_ghost))
                || (has_bodies && bonded.are_of_one_body(i, j));
            !is_spared
                && (is_exact || field.between(positions[i].type_id(), positions[j].type_id()).contains(&term))
        });
    }
}

/// The neighbour lists of the `owned` slots and of the `ghosts` that one thread looks after.
#[derive(Default)]
pub struct Lists {
    pub owned: Range<usize>,
    pub ghosts: Range<usize>,
    /// For each term.
    pub tight: Vec<TermLists>,
    wide: Vec<TermLists>,
    /// Whether each of the thread's ghosts has an owned partner in a tight list.
    partnered: Vec<bool>,
    classifier: SwapClassifier,
    scratch: PairList,
}

impl Lists {
    /// Lists the pairs of the thread's particles that are within the skin of their cutoff.
    #[inline(always)]
    pub fn build<S: Simd>(&mut self, simd: S, around: &SearchInput) {
        let SearchInput { field, positions, owned, first_ghost, .. } = *around;
        self.wide.resize_with(field.terms.len(), TermLists::default);
        for (term, (lists, partners)) in self.wide.iter_mut().zip(around.partners).enumerate() {
            lists.searched().into_iter().for_each(PairList::clear);
            let cell_list = around.cell_list(term, self.owned.clone());
            cell_list.pair_up(simd, positions, partners, &mut lists.inner);
            // The points outside are the fewer, so the search starts from them.
            for others in [0..self.owned.start, self.owned.end..owned, first_ghost..positions.len()] {
                cell_list.pair_with::<S, false>(simd, others, positions, partners, &mut lists.outer);
            }
            if let Some(span) = around.span {
                lists.put_out_beyond(span);
            }
            around.seal(term, &mut lists.inner);
            around.seal(term, &mut lists.outer);
        }
        reset(&mut self.partnered, self.ghosts.len());
        self.classifier.seeks_lone = true;
    }

    /// Lists the legs of a swap `term` from the thread's ghosts to the `owned` particles. These are
    /// the outer pairs of all threads that end in those ghosts, turned round.
    pub fn gather_ghost_legs(&mut self, term: usize, owned: &[PairList]) {
        let list = &mut self.wide[term].ghost_to_owned;
        for pair in owned.iter().flat_map(PairList::pairs).filter(|pair| self.ghosts.contains(&pair.second()))
        {
            list.push(Pair::new(pair.second(), pair.first()));
            self.partnered[pair.second() - self.ghosts.start] = true;
        }
        list.seal();
    }

    /// Lends out the wide outer list of a term, or takes it back.
    pub fn swap_outer(&mut self, term: usize, list: &mut PairList) {
        std::mem::swap(&mut self.wide[term].outer, list);
    }

    /// Lists the other legs, to these `ghosts`, of those that have an owned partner in any term.
    #[inline(always)]
    pub fn build_far_legs<S: Simd>(&mut self, simd: S, around: &SearchInput, term: usize, ghosts: &CellList) {
        let list = &mut self.wide[term].ghost_to_ghost;
        let slots = self
            .ghosts
            .clone()
            .zip(&self.partnered)
            .filter(|(_, partnered)| **partnered)
            .map(|(slot, _)| slot);
        ghosts.pair_with::<S, true>(simd, slots, around.positions, &around.partners[term], list);
        list.seal_if(|pair| pair.first() != pair.second());
        around.seal(term, list);
    }

    /// Keeps, of the wide lists, the pairs now within `skin` of their cutoff.
    #[inline(always)]
    pub fn prune<S: Simd>(
        &mut self,
        simd: S,
        field: &ForceField,
        positions: &[Point],
        skin: f64,
        span: Option<usize>,
    ) {
        self.tight.resize_with(field.terms.len(), TermLists::default);
        reset(&mut self.partnered, self.ghosts.len());
        let ahead = span.unwrap_or(0);
        let ghost = |pair: Pair| pair.first() - self.ghosts.start;
        for ((tight, wide), term) in self.tight.iter_mut().zip(&mut self.wide).zip(&field.terms) {
            for (tight, wide) in tight.searched().into_iter().zip(wide.searched()).take(3) {
                tight.select_near(simd, wide, positions, term.cutoff + skin, ahead);
            }
            for &pair in tight.ghost_to_owned.pairs() {
                self.partnered[ghost(pair)] = true;
            }
        }
        for ((tight, wide), term) in self.tight.iter_mut().zip(&self.wide).zip(&field.terms) {
            self.scratch.select(&wide.ghost_to_ghost, |pair| self.partnered[ghost(pair)]);
            tight.ghost_to_ghost.select_near(simd, &self.scratch, positions, term.cutoff + skin, ahead);
        }
        self.classifier.classify(&mut self.tight, field, &self.owned, span.is_some());
        for TermLists { inner, lone, enclosed, .. } in &mut self.tight {
            for list in [inner, lone, enclosed] {
                list.cut(strides(&self.owned));
            }
        }
    }
}
