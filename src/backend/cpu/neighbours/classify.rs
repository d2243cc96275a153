//! Sorting a thread's inner swap pairs by how long their forces must wait for the sums S.

use std::ops::Range;

use super::pair::Pair;
use super::term_lists::TermLists;
use crate::backend::cpu::store::reset;
use crate::potential::ForceField;

/// A site's marks: it has a tight swap pair; it has several; one of them is outer.
const ONE: u8 = 1;
const SEVERAL: u8 = 2;
const OPEN: u8 = 4;

/// Finds the lone and the enclosed swap pairs; see [`TermLists`].
#[derive(Default)]
pub struct SwapClassifier {
    /// Whether the last pruning found so many lone pairs that they are worth seeking.
    pub seeks_lone: bool,
    /// For each of the thread's particles.
    marks: Vec<u8>,
}

impl SwapClassifier {
    /// Moves the lone pairs out of the `tight` inner lists. If it `seeks_enclosed` ones, it moves those
    /// too.
    pub fn classify(
        &mut self,
        tight: &mut [TermLists],
        field: &ForceField,
        owned: &Range<usize>,
        seeks_enclosed: bool,
    ) {
        for lists in &mut *tight {
            lists.lone.clear();
            lists.enclosed.clear();
        }
        let swap_terms = || (0..field.terms.len()).filter(|&term| field.terms[term].is_swap());
        if !self.seeks_lone && !seeks_enclosed {
            return;
        }
        let first = owned.start;
        let marks = &mut self.marks;
        reset(marks, owned.len());
        let mut mark = |site: usize, is_open: bool| {
            marks[site - first] |= ONE | ((marks[site - first] & ONE) * SEVERAL) | (u8::from(is_open) * OPEN);
        };
        for term in swap_terms() {
            for pair in tight[term].inner.pairs() {
                mark(pair.first(), false);
                mark(pair.second(), false);
            }
            tight[term].outer.pairs().iter().for_each(|pair| mark(pair.first(), true));
        }

        let lacks =
            |pair: Pair, mark: u8| (marks[pair.first() - first] | marks[pair.second() - first]) & mark == 0;
        let (mut found, mut left) = (0, 0);
        for term in swap_terms() {
            let TermLists { inner, lone, enclosed, .. } = &mut tight[term];
            if self.seeks_lone {
                inner.split_off(lone, |pair| lacks(pair, SEVERAL));
            }
            (found, left) = (found + lone.pairs().len(), left + inner.pairs().len());
            if seeks_enclosed {
                inner.split_off(enclosed, |pair| lacks(pair, OPEN));
            }
        }
        self.seeks_lone = 3 * found > left;
    }
}
