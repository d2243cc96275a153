//! The particles' attachments, and finding the sites that they name.

use super::halo::Halo;
use super::points::Point;
use super::store::{Store, reset};
use crate::domain::Neighbours;
use crate::system::{Attachment, MOST_PARTICLES, Particle, row_of};

const NONE: u32 = u32::MAX;

/// An attachment without its holder, in half the memory. Ids have 40 bits.
#[derive(Clone, Copy)]
pub struct Joint([u64; 2]);

impl Joint {
    fn new(&Attachment { others: [first, second], kind, role, .. }: &Attachment) -> Self {
        Self([first + u64::from(kind) * MOST_PARTICLES, second + u64::from(role) * MOST_PARTICLES])
    }

    #[inline(always)]
    pub fn held_by(self, holder: u64) -> Attachment {
        let [kind, role] = self.0.map(|word| (word / MOST_PARTICLES) as u32);
        Attachment { holder, others: self.0.map(|word| word % MOST_PARTICLES), kind, role }
    }
}

#[derive(Default)]
pub struct Links {
    /// Holder after holder.
    joints: Vec<Joint>,
    /// Where each slot's joints end. Sites, which are added last, have no entry until they are sorted in.
    ends: Vec<u32>,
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

    /// Adds slots for `particles`, whose `attachments` are in their order.
    pub fn append(&mut self, particles: &[Particle], mut attachments: &[Attachment]) {
        self.joints.reserve_exact(attachments.len());
        for particle in particles {
            let count = attachments.iter().take_while(|attachment| attachment.holder == particle.id).count();
            self.joints.extend(attachments.split_off(..count).into_iter().flatten().map(Joint::new));
            self.ends.push(self.joints.len() as u32);
        }
    }

    #[inline(always)]
    pub fn of(&self, slot: usize) -> &[Joint] {
        let Some(&end) = self.ends.get(slot) else { return &[] };
        &self.joints[slot.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..end as usize]
    }

    /// Keeps the attachments of these slots, which become the slots from zero on.
    pub fn rearrange(&mut self, slots: &[u32]) {
        let (mut joints, mut ends) =
            (Vec::with_capacity(self.joints.len()), Vec::with_capacity(self.ends.len()));
        for &slot in slots {
            joints.extend_from_slice(self.of(slot as usize));
            ends.push(joints.len() as u32);
        }
        (self.joints, self.ends) = (joints, ends);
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
        if self.joints.is_empty() {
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

fn partners(joints: &[Joint]) -> impl Iterator<Item = u64> {
    let attachments = joints.iter().map(|joint| joint.held_by(0));
    attachments.filter(|attachment| attachment.role == Attachment::BOND).map(|bond| bond.others[0])
}
