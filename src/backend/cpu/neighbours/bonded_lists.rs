//! One thread's bonds and angles, as lists of sites.

use std::ops::Range;

use super::bonded_table::BondedTable;
use super::pair::Pair;
use super::pair_list::PairList;
use super::strides::strides;
use crate::backend::cpu::simd::points::Point;
use crate::potential::ForceField;
use crate::system::GroupEntry;

/// The particles whose partners are looked up together.
const LOOKUP_CHUNK: usize = 128;

/// The two legs of each angle, from its end to its vertex.
pub type AngleList = [PairList; 2];

/// One thread's bonds and angles, in the form that the kernels read.
#[derive(Default)]
pub struct BondedLists {
    /// For each bond type: the outer and the inner ones; see `TermLists`.
    pub bonds: Vec<[PairList; 2]>,
    /// For each angle type: those whose vertex is elsewhere, and those whose vertex is the thread's.
    pub angles: Vec<[AngleList; 2]>,
    /// Whether a member was not within reach.
    pub misses_member: bool,
}

impl BondedLists {
    /// Lists the bonds and angles of the `owned` slots, each with the images of its members that are within
    /// `reach`.
    pub fn build(
        &mut self,
        field: &ForceField,
        bonded: &BondedTable,
        positions: &[Point],
        owned: &Range<usize>,
        span: Option<usize>,
        reach: f64,
    ) {
        self.bonds.resize_with(field.bonds.len(), Default::default);
        self.angles.resize_with(field.angles.len(), Default::default);
        self.all().for_each(PairList::clear);
        self.misses_member = false;
        let (mut held, mut guesses) = (Vec::new(), Vec::new());
        for first in owned.clone().step_by(LOOKUP_CHUNK).filter(|_| field.has_bonded_groups()) {
            held.clear();
            for holder in first..owned.end.min(first + LOOKUP_CHUNK) {
                bonded.of(holder).iter().for_each(|&packed| held.push((holder, packed)));
            }
            guesses.clear();
            guesses.extend(held.iter().map(|(holder, packed)| {
                bonded.guess(packed.held_by(0).others[0], positions, *holder, reach)
            }));
            for (&(holder, packed), guess) in held.iter().zip(&guesses) {
                let entry = packed.held_by(0);
                let find =
                    |which: usize, near: usize| bonded.find(entry.others[which], positions, near, reach);
                let next = guess.or_else(|| find(0, holder));
                self.misses_member |=
                    next.and_then(|next| self.add(&entry, [holder, next], owned, span, find)).is_none();
            }
        }
        self.all().for_each(PairList::seal);
        self.bonds.iter_mut().for_each(|[_, inner]| inner.cut(strides(owned)));
    }

    /// A bonded group with several members in the partition is listed by the first of them.
    #[inline(always)]
    fn add(
        &mut self,
        entry: &GroupEntry,
        [holder, next]: [usize; 2],
        owned: &Range<usize>,
        span: Option<usize>,
        find: impl Fn(usize, usize) -> Option<usize>,
    ) -> Option<()> {
        let type_id = entry.type_id as usize;
        let (members, earlier) = match entry.role {
            GroupEntry::BOND => {
                let inner = owned.contains(&next) & span.is_none_or(|span| holder.abs_diff(next) <= span);
                self.bonds[type_id][usize::from(inner)]
                    .push_if(Pair::new(holder, next), !inner | (holder < next));
                return Some(());
            }
            GroupEntry::FIRST_END => ([holder, next, find(1, next)?], 0),
            GroupEntry::VERTEX => ([next, holder, find(1, holder)?], 1),
            _ => ([find(1, next)?, next, holder], 2),
        };
        if !members[..earlier].iter().any(|member| owned.contains(member)) {
            let [first, last] = &mut self.angles[type_id][usize::from(owned.contains(&members[1]))];
            first.push(Pair::new(members[0], members[1]));
            last.push(Pair::new(members[2], members[1]));
        }
        Some(())
    }

    fn all(&mut self) -> impl Iterator<Item = &mut PairList> {
        self.bonds.iter_mut().chain(self.angles.as_flattened_mut()).flatten()
    }
}
