//! One thread's neighbour lists: wide ones from a cell search, pruned into tight ones.

use std::ops::Range;

use fearless_simd::Simd;

use super::cells::{Bins, Cells, Search};
use super::links::Links;
use super::pair_list::{Pair, PairList};
use super::points::Point;
use super::store::reset;
use crate::potential::ForceField;

/// The pairs of one term. A thread writes only to its own share of the sites, so a pair with an
/// end elsewhere is listed there too, turned round.
#[derive(Clone, Default)]
pub struct TermLists {
    /// Both ends are the thread's particles.
    pub inner: PairList,
    /// The second end is a ghost or another thread's particle.
    pub outer: PairList,
    /// Swap terms only: from the thread's ghosts to owned particles. A ghost needs its sum S.
    pub ghost_to_owned: PairList,
    /// The other legs of those ghosts.
    pub ghost_to_ghost: PairList,
}

impl TermLists {
    fn all(&mut self) -> [&mut PairList; 4] {
        [&mut self.inner, &mut self.outer, &mut self.ghost_to_owned, &mut self.ghost_to_ghost]
    }
}

/// What all threads search in.
pub struct Surroundings<'a> {
    pub field: &'a ForceField,
    pub skin: f64,
    pub positions: &'a [Point],
    pub first_ghost: usize,
    pub links: &'a Links,
    pub has_bodies: bool,
    pub cells: &'a Cells,
    /// Owned particles are stored in cell order, so here an entry's index is its slot.
    pub owned: &'a Bins,
    pub ghosts: &'a Bins,
}

#[derive(Default)]
pub struct Lists {
    pub owned: Range<usize>,
    pub ghosts: Range<usize>,
    /// For each term.
    pub tight: Vec<TermLists>,
    wide: Vec<TermLists>,
    search: Search,
    /// Whether each of the thread's ghosts has an owned partner in a tight list.
    partnered: Vec<bool>,
    scratch: PairList,
}

impl Lists {
    /// Lists every pair within the skin of its cutoff.
    #[inline(always)]
    pub fn build<S: Simd>(&mut self, simd: S, around: &Surroundings) {
        const ALL: Range<usize> = 0..usize::MAX;
        let Surroundings { field, positions, cells, .. } = *around;
        let listed = |cutoff: f64| ((cutoff + around.skin + cells.blur).powi(2) as f32).next_up();
        let excluded = |i, j| {
            (field.exclude_bonded && around.links.are_bonded(i, j, around.first_ghost))
                || (around.has_bodies && around.links.are_of_one_body(i, j))
        };
        let radii: Vec<f32> = field.terms.iter().map(|term| listed(term.cutoff)).collect();
        let (wide, search) = (&mut self.wide, &mut self.search);
        wide.resize_with(field.terms.len(), TermLists::default);
        wide.iter_mut().flat_map(TermLists::all).for_each(PairList::clear);

        for i in self.owned.clone() {
            let kind = positions[i].kind();
            search.centre_on(cells, positions[i].vector(), listed(field.ranges[kind]));
            let earlier = (self.owned.start > 0).then_some((around.owned, 0..self.owned.start));
            for (bins, entries) in
                [(around.owned, i + 1..ALL.end), (around.ghosts, ALL)].into_iter().chain(earlier)
            {
                for (j, r2) in search.find(simd, cells, bins, entries) {
                    for &term in field.between(kind, positions[j].kind()) {
                        if r2 < radii[term] && !excluded(i, j) {
                            let TermLists { inner, outer, .. } = &mut wide[term];
                            if self.owned.contains(&j) { inner } else { outer }.push(Pair::new(i, j));
                        }
                    }
                }
            }
        }

        for i in self.ghosts.clone() {
            let kind = positions[i].kind();
            if field.swap_ranges[kind] == 0.0 {
                continue;
            }
            search.centre_on(cells, positions[i].vector(), listed(field.swap_ranges[kind]));
            let mut partnered = false;
            for (bins, to_ghost) in [(around.owned, false), (around.ghosts, true)] {
                if to_ghost && !partnered {
                    break;
                }
                for (j, r2) in search.find(simd, cells, bins, ALL) {
                    for &term in field.between(kind, positions[j].kind()) {
                        if field.terms[term].is_swap() && r2 < radii[term] && j != i && !excluded(i, j) {
                            let TermLists { ghost_to_owned, ghost_to_ghost, .. } = &mut wide[term];
                            if to_ghost { ghost_to_ghost } else { ghost_to_owned }.push(Pair::new(i, j));
                            partnered = true;
                        }
                    }
                }
            }
        }
        wide.iter_mut().flat_map(TermLists::all).for_each(PairList::seal);
    }

    /// Keeps, of the wide lists, the pairs now within `skin` of their cutoff.
    #[inline(always)]
    pub fn prune<S: Simd>(&mut self, simd: S, field: &ForceField, positions: &[Point], skin: f64) {
        self.tight.resize_with(field.terms.len(), TermLists::default);
        reset(&mut self.partnered, self.ghosts.len());
        let ghost = |pair: Pair| pair.first() - self.ghosts.start;
        for ((tight, wide), term) in self.tight.iter_mut().zip(&mut self.wide).zip(&field.terms) {
            for (tight, wide) in tight.all().into_iter().zip(wide.all()).take(3) {
                tight.select_near(simd, wide, positions, term.cutoff + skin);
            }
            for &pair in tight.ghost_to_owned.pairs() {
                self.partnered[ghost(pair)] = true;
            }
        }
        for ((tight, wide), term) in self.tight.iter_mut().zip(&self.wide).zip(&field.terms) {
            self.scratch.select(&wide.ghost_to_ghost, |pair| self.partnered[ghost(pair)]);
            tight.ghost_to_ghost.select_near(simd, &self.scratch, positions, term.cutoff + skin);
        }
    }
}
