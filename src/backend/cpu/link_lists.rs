//! One thread's bonds and angles, as lists of sites.

use std::ops::Range;

use super::links::Links;
use super::pair_list::{Pair, PairList};
use super::points::Point;
use crate::potential::ForceField;
use crate::system::Attachment;

/// The two legs of each angle, from its end to its vertex.
pub type AngleList = [PairList; 2];

#[derive(Default)]
pub struct LinkLists {
    /// For each bond type: those with an end elsewhere, and those within the thread's share.
    pub bonds: Vec<[PairList; 2]>,
    /// For each angle type: those whose vertex is elsewhere, and those whose vertex is the thread's.
    pub angles: Vec<[AngleList; 2]>,
    /// Whether a member was not within reach.
    pub torn: bool,
}

impl LinkLists {
    pub fn build(
        &mut self,
        field: &ForceField,
        links: &Links,
        positions: &[Point],
        owned: &Range<usize>,
        reach: f64,
    ) {
        self.bonds.resize_with(field.bonds.len(), Default::default);
        self.angles.resize_with(field.angles.len(), Default::default);
        self.all().for_each(PairList::clear);
        self.torn = false;
        for holder in owned.clone().filter(|_| field.has_links()) {
            for attachment in links.of(holder).iter().map(|joint| joint.held_by(0)) {
                let find =
                    |which: usize, near: usize| links.find(attachment.others[which], positions, near, reach);
                self.torn |= self.add(&attachment, holder, owned, find).is_none();
            }
        }
        self.all().for_each(PairList::seal);
    }

    /// A link with several members in the share is listed by the first of them.
    #[inline(always)]
    fn add(
        &mut self,
        attachment: &Attachment,
        holder: usize,
        owned: &Range<usize>,
        find: impl Fn(usize, usize) -> Option<usize>,
    ) -> Option<()> {
        let (kind, next) = (attachment.kind as usize, find(0, holder)?);
        let (members, earlier) = match attachment.role {
            Attachment::BOND => {
                let inner = owned.contains(&next);
                if !inner || holder < next {
                    self.bonds[kind][usize::from(inner)].push(Pair::new(holder, next));
                }
                return Some(());
            }
            Attachment::FIRST_END => ([holder, next, find(1, next)?], 0),
            Attachment::VERTEX => ([next, holder, find(1, holder)?], 1),
            _ => ([find(1, next)?, next, holder], 2),
        };
        if !members[..earlier].iter().any(|member| owned.contains(member)) {
            let [first, last] = &mut self.angles[kind][usize::from(owned.contains(&members[1]))];
            first.push(Pair::new(members[0], members[1]));
            last.push(Pair::new(members[2], members[1]));
        }
        Some(())
    }

    fn all(&mut self) -> impl Iterator<Item = &mut PairList> {
        self.bonds.iter_mut().chain(self.angles.as_flattened_mut()).flatten()
    }
}
