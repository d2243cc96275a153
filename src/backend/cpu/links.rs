//! The particles' attachments, and finding the sites that they name.

use std::ops::Range;

use super::halo::Halo;
use super::points::Point;
use super::store::{Store, reset};
use crate::domain::Neighbours;
use crate::system::{Attachment, Particle, row_of};

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Links {
    /// Holder after holder.
    attachments: Vec<Attachment>,
    /// Where each slot's attachments are.
    spans: Vec<Range<u32>>,
    spare: Vec<Attachment>,
    /// See `Cargo::ghost_exclusions`.
    ghost_exclusions: usize,
    /// Of every site.
    ids: Vec<u64>,
    /// For each ghost, its id and then those of its bonded partners.
    identities: Vec<u64>,
    /// A hash table from ids to sites, with a chain for each bucket. Images share their id.
    heads: Vec<u32>,
    next: Vec<u32>,
}

impl Links {
    /// The `particles` must be in the order of their ids.
    pub fn load(
        &mut self,
        particles: &[Particle],
        mut attachments: Vec<Attachment>,
        ghost_exclusions: usize,
    ) {
        attachments.sort_unstable_by_key(|attachment| attachment.holder);
        *self = Self { ghost_exclusions, ..Self::default() };
        self.append(particles, &attachments);
    }

    /// Adds spans for `particles`, whose `attachments` are in their order.
    pub fn append(&mut self, particles: &[Particle], attachments: &[Attachment]) {
        let mut end = self.attachments.len();
        self.attachments.extend(attachments);
        for particle in particles {
            let start = end;
            end += self.attachments[start..]
                .iter()
                .take_while(|attachment| attachment.holder == particle.id)
                .count();
            self.spans.push(start as u32..end as u32);
        }
    }

    pub fn of(&self, slot: usize) -> &[Attachment] {
        self.spans.get(slot).map_or(&[], |span| &self.attachments[span.start as usize..span.end as usize])
    }

    /// Keeps the attachments of these slots, which become the slots from zero on.
    pub fn rearrange(&mut self, slots: &[u32]) {
        let (mut kept, mut spans) = (std::mem::take(&mut self.spare), Vec::with_capacity(self.spans.len()));
        kept.clear();
        for &slot in slots {
            let start = kept.len() as u32;
            kept.extend(self.of(slot as usize));
            spans.push(start..kept.len() as u32);
        }
        (self.spare, self.spans) = (std::mem::replace(&mut self.attachments, kept), spans);
    }

    /// Learns who the ghosts are, and indexes all sites by id.
    pub fn identify(&mut self, store: &Store, halo: &Halo, neighbours: &Neighbours) {
        self.ids.clear();
        self.ids.extend(store.labels.iter().flat_map(|labels| labels.id));
        let width = 1 + self.ghost_exclusions;
        self.identities = halo.describe_ghosts(neighbours, width, |slot, words| {
            // Its own id fills the places that it has no partner for.
            words.fill(store.id(slot));
            words[1..].iter_mut().zip(partners(self.of(slot))).for_each(|(word, partner)| *word = partner);
        });
        self.ids.extend(self.identities.iter().step_by(width));
        if self.attachments.is_empty() {
            return;
        }
        self.heads.clear();
        self.heads.resize((2 * self.ids.len()).next_power_of_two(), NONE);
        reset(&mut self.next, self.ids.len());
        for site in (0..store.owned).chain(store.ghosts()) {
            let bucket = self.bucket(self.ids[site]);
            self.next[site] = std::mem::replace(&mut self.heads[bucket], site as u32);
        }
    }

    /// Runs of ids stay together, so that a chain's beads share cache lines.
    fn bucket(&self, id: u64) -> usize {
        (((id >> 6).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 30).wrapping_add(id)) as usize
            & (self.heads.len() - 1)
    }

    /// The image of the particle `id` that is within `reach` of the site `near`.
    #[inline(always)]
    pub fn find(&self, id: u64, positions: &[Point], near: usize, reach: f64) -> Option<usize> {
        let mut site = self.heads[self.bucket(id)];
        while site != NONE {
            let (index, from) = (site as usize, positions[near].0);
            if self.ids[index] == id
                && (0..3).map(|axis| (positions[index].0[axis] - from[axis]).powi(2)).sum::<f64>()
                    < reach * reach
            {
                return Some(index);
            }
            site = self.next[index];
        }
        None
    }

    #[inline(always)]
    pub fn are_of_one_body(&self, site: usize, other: usize) -> bool {
        row_of(self.ids[site]) == row_of(self.ids[other])
    }

    /// Whether a bond joins the two sites. If `site` is a ghost, it must be one that swaps.
    #[inline(always)]
    pub fn are_bonded(&self, site: usize, other: usize, first_ghost: usize) -> bool {
        let Some(ghost) = site.checked_sub(first_ghost) else {
            return partners(self.of(site)).any(|partner| partner == self.ids[other]);
        };
        let width = 1 + self.ghost_exclusions;
        self.identities[ghost * width..][1..width].contains(&self.ids[other])
    }
}

fn partners(attachments: &[Attachment]) -> impl Iterator<Item = u64> {
    attachments.iter().filter(|attachment| attachment.role == Attachment::BOND).map(|bond| bond.others[0])
}
