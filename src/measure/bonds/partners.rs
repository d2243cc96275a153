//! Swaps and breaks, from the change in each site's partners between two samples.

use bytemuck::{Pod, Zeroable};

use super::rows::{by_site, leads, order};
use crate::backend::Contact;
use crate::system::Vector;

/// A bond as one end remembers it.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Tie {
    pub site: u64,
    pub partner: u64,
    /// Its index among the binding pairs.
    pub pair: u64,
}

/// A site whose sole partner has become another one.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Swap {
    /// The bond that has ended.
    pub old: Tie,
    pub new_partner: u64,
    /// Of the site.
    pub position: Vector,
}

/// Both lists are sorted by site.
#[derive(Default)]
pub struct Partners {
    /// Each site's last sole partner, unless it has been free since.
    pub sole: Vec<Tie>,
    /// The bonds of the last sample, at their leading ends.
    pub bonds: Vec<Tie>,
}

impl Partners {
    /// Moves on to the sample with these sorted `ends`. Returns its swaps, and the last sample's
    /// bonds whose leading end is now free. Those have broken if the other end [`is_free`] too;
    /// if it is not, they were the losing side of a swap or of an attempt at one.
    pub fn update(&mut self, ends: &[Contact], pair_of: impl Fn(&Contact) -> usize) -> (Vec<Swap>, Vec<Tie>) {
        let tie = |end: &Contact| Tie { site: end.site, partner: end.partner, pair: pair_of(end) as u64 };
        let Self { sole, bonds } = std::mem::take(self);
        let (mut sole, mut bonds) = (sole.into_iter().peekable(), bonds.into_iter().peekable());
        let (mut swaps, mut deserted) = (Vec::new(), Vec::new());
        for partners in by_site(ends) {
            let site = partners[0].site;
            let is_passed = |tie: &Tie| order(tie.site) < order(site);
            deserted.extend(std::iter::from_fn(|| bonds.next_if(is_passed)));
            while bonds.next_if(|tie| tie.site == site).is_some() {}
            self.bonds.extend(partners.iter().filter(|end| leads(end)).map(tie));

            while sole.next_if(is_passed).is_some() {}
            let old = sole.next_if(|tie| tie.site == site);
            if let [end] = partners {
                if let Some(old) = old.filter(|old| old.partner != end.partner) {
                    swaps.push(Swap { old, new_partner: end.partner, position: end.position });
                }
                self.sole.push(tie(end));
            } else {
                self.sole.extend(old);
            }
        }
        deserted.extend(bonds);
        (swaps, deserted)
    }
}

/// Tells whether a site of this rank's rows is missing from the sorted `ends`.
pub fn is_free(ends: &[Contact], site: u64) -> bool {
    ends.binary_search_by_key(&order(site), |end| order(end.site)).is_err()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::MOST_PARTICLES;

    /// The swaps, as site, old partner and new, and the count of breaks in a series of samples.
    fn events(samples: &[&[[u64; 2]]]) -> (Vec<[u64; 3]>, usize) {
        let mut partners = Partners::default();
        let mut all_swaps = Vec::new();
        let mut breaks = 0;
        for bonds in samples {
            let end = |[site, partner]: [u64; 2]| Contact { site, partner, ..Contact::zeroed() };
            let mut ends: Vec<_> = bonds.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).map(end).collect();
            ends.sort_by_key(|end| [end.site, end.partner].map(order));
            let (swaps, deserted) = partners.update(&ends, |_| 0);
            all_swaps.extend(swaps.iter().map(|swap| [swap.old.site, swap.old.partner, swap.new_partner]));
            breaks += deserted.iter().filter(|tie| is_free(&ends, tie.partner)).count();
        }
        (all_swaps, breaks)
    }

    #[test]
    fn an_exchange_is_one_swap_whether_or_not_its_middle_is_seen() {
        for [old, pivot, new] in
            [[0, 1, 2], [2, 0, 1], [1, 2, 0], [2 * MOST_PARTICLES, 1, 2 + MOST_PARTICLES]]
        {
            let (before, after, one_swap) = ([old, pivot], [pivot, new], (vec![[pivot, old, new]], 0));
            assert_eq!(events(&[&[before], &[before, after], &[after]]), one_swap);
            assert_eq!(events(&[&[before], &[after]]), one_swap);
        }
    }

    #[test]
    fn a_failed_attempt_is_nothing() {
        assert_eq!(events(&[&[[1, 2]], &[[1, 2], [0, 1]], &[[1, 2]]]), (vec![], 0));
    }

    #[test]
    fn losing_the_partner_first_is_one_break() {
        assert_eq!(events(&[&[[0, 1], [5, 6]], &[[5, 6]], &[[1, 2], [5, 6]]]), (vec![], 1));
    }
}
