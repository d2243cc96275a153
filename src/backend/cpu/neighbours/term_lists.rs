//! One thread's pairs of one term, by where their ends are.

use super::pair::Pair;
use super::pair_list::PairList;

/// One thread's lists of one term. A thread writes only to its own partition, so a pair with an end elsewhere
/// is listed there too, turned round.
#[derive(Clone, Default)]
pub struct TermLists {
    /// Both ends are the thread's particles.
    pub inner: PairList,
    /// The second end is a ghost or another thread's particle, or more than the span away.
    pub outer: PairList,
    /// Swap terms only: from the thread's ghosts to owned particles. A ghost needs its sum S.
    pub ghost_to_owned: PairList,
    /// The other legs of those ghosts.
    pub ghost_to_ghost: PairList,
    /// Tight swap pairs, taken out of `inner`, whose ends have no other. They need no sums S.
    pub lone: PairList,
    /// Likewise, those whose ends have only inner ones. Their sums S are complete
    /// once a sweep is two spans past them.
    pub enclosed: PairList,
}

impl TermLists {
    /// Returns the lists whose ends are both the thread's particles.
    pub fn inward(&self) -> [&PairList; 3] {
        [&self.inner, &self.lone, &self.enclosed]
    }

    /// Lists as outer, from either end, the inner pairs whose ends are more than `span` slots apart.
    pub fn put_out_beyond(&mut self, span: usize) {
        self.inner.seal_if(|pair| {
            let is_far = pair.first().abs_diff(pair.second()) > span;
            if is_far {
                self.outer.push(pair);
                self.outer.push(Pair::new(pair.second(), pair.first()));
            }
            !is_far
        });
    }

    /// Returns the lists that a cell search builds.
    pub fn searched(&mut self) -> [&mut PairList; 4] {
        [&mut self.inner, &mut self.outer, &mut self.ghost_to_owned, &mut self.ghost_to_ghost]
    }
}
