//! The particles' entries, and finding the sites that they name.

use crate::backend::cpu::halo::Halo;
use crate::backend::cpu::simd::points::Point;
use crate::backend::cpu::store::Store;
use crate::backend::cpu::threads::ThreadPool;
use crate::domain::Neighbours;
use crate::system::{GroupEntry, MOST_PARTICLES, Particle, row_of};

const NONE: u32 = u32::MAX;

/// The entries are compacted at every so many rearrangements.
const COMPACT_EVERY: usize = 16;

/// An entry without its holder, in half the memory. Ids have 40 bits.
#[derive(Clone, Copy)]
pub struct PackedEntry([u64; 2]);

impl PackedEntry {
    fn new(&GroupEntry { others: [first, second], type_id, role, .. }: &GroupEntry) -> Self {
        Self([first + u64::from(type_id) * MOST_PARTICLES, second + u64::from(role) * MOST_PARTICLES])
    }

    /// Unpacks the entry, which belongs to the particle with the id `holder`.
    #[inline(always)]
    pub fn held_by(self, holder: u64) -> GroupEntry {
        let [type_id, role] = self.0.map(|word| (word / MOST_PARTICLES) as u32);
        GroupEntry { holder, others: self.0.map(|word| word % MOST_PARTICLES), type_id, role }
    }
}

/// The entries of this rank's particles, and a hash table that finds the members that they name.
#[derive(Default)]
pub struct BondedTable {
    /// Each holder's stand together. Those of particles that have left remain until a compaction.
    packed_entries: Vec<PackedEntry>,
    /// Where each slot's entries begin and end. Sites, which are added last, have no entry until they are
    /// sorted in.
    spans: Vec<[u32; 2]>,
    /// Since the entries were last put in the order of the slots.
    rearrangements: usize,
    /// See `LocalParticles::ghost_exclusions`.
    ghost_exclusions: usize,
    /// See `ForceField::excluding`.
    excluding: Vec<bool>,
    /// Of every site.
    ids: Vec<u64>,
    /// For each ghost, its id and then those of the partners that its bonds exclude.
    identities: Vec<u64>,
    /// A hash table from ids to sites, with a chain for each bucket. Images share their id.
    heads: Vec<u32>,
    next: Vec<u32>,
}

impl BondedTable {
    /// Fills the table anew. The `particles` must be in the order of their ids.
    pub fn load(
        &mut self,
        particles: &[Particle],
        mut entries: Vec<GroupEntry>,
        ghost_exclusions: usize,
        excluding: &[bool],
    ) {
        entries.sort_unstable_by_key(|entry| entry.holder);
        *self = Self { ghost_exclusions, excluding: excluding.to_vec(), ..Self::default() };
        self.append(particles, &entries);
    }

    /// Adds slots for `particles`, whose `entries` are in their order.
    pub fn append(&mut self, particles: &[Particle], mut entries: &[GroupEntry]) {
        self.packed_entries.reserve(entries.len());
        for particle in particles {
            let count = entries.iter().take_while(|entry| entry.holder == particle.id).count();
            let first = self.packed_entries.len() as u32;
            self.packed_entries
                .extend(entries.split_off(..count).into_iter().flatten().map(PackedEntry::new));
            self.spans.push([first, self.packed_entries.len() as u32]);
        }
    }

    /// Returns the entries of the particle in a `slot`.
    #[inline(always)]
    pub fn of(&self, slot: usize) -> &[PackedEntry] {
        self.spans.get(slot).map_or(&[], |&[first, end]| &self.packed_entries[first as usize..end as usize])
    }

    /// Keeps the entries of these slots, which become the slots from zero on.
    pub fn rearrange(&mut self, pool: &mut ThreadPool, slots: &[u32]) {
        let mut spans = vec![[0; 2]; slots.len()];
        pool.each(&mut spans, |slot, span| {
            *span = self.spans.get(slots[slot] as usize).copied().unwrap_or_default();
        });
        self.spans = spans;
        if self.rearrangements.is_multiple_of(COMPACT_EVERY) {
            let mut packed_entries = Vec::with_capacity(self.packed_entries.len());
            for span in &mut self.spans {
                let first = packed_entries.len() as u32;
                (span[0]..span[1])
                    .for_each(|packed| packed_entries.push(self.packed_entries[packed as usize]));
                *span = [first, packed_entries.len() as u32];
            }
            self.packed_entries = packed_entries;
        }
        self.rearrangements += 1;
    }

    /// Learns who the ghosts are, and indexes all sites by id.
    pub fn identify(&mut self, store: &Store, halo: &Halo, neighbours: &Neighbours) {
        self.ids.clear();
        store.labels.iter().for_each(|labels| self.ids.extend_from_slice(&labels.id));
        let width = 1 + self.ghost_exclusions;
        self.identities = halo.describe_ghosts(neighbours, width, |slot, words| {
            words[0] = store.id(slot);
            if width > 1 {
                // Its own id fills the places that it has no partner for.
                words.fill(store.id(slot));
                words[1..]
                    .iter_mut()
                    .zip(self.excluded_partners(slot))
                    .for_each(|(word, partner)| *word = partner);
            }
        });
        self.ids.extend(self.identities.iter().step_by(width));
        if self.packed_entries.is_empty() {
            return;
        }
        self.heads.clear();
        self.heads.resize((2 * self.ids.len()).next_power_of_two(), NONE);
        self.next.resize(self.ids.len(), NONE);
        // A chain then starts with the owned particle, which is the likeliest to be sought.
        for site in store.ghosts().chain(0..store.owned) {
            let bucket = self.bucket(self.ids[site]);
            self.next[site] = std::mem::replace(&mut self.heads[bucket], site as u32);
        }
    }

    /// Runs of ids as long as the table stay together: they never collide, and share cache lines.
    #[inline(always)]
    fn bucket(&self, id: u64) -> usize {
        let run = id >> self.heads.len().trailing_zeros();
        (run.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 30).wrapping_add(id) as usize & (self.heads.len() - 1)
    }

    /// Finds the image of the particle `id` that is within `reach` of the site `near`.
    #[inline(always)]
    pub fn find(&self, id: u64, positions: &[Point], near: usize, reach: f64) -> Option<usize> {
        let mut site = self.heads[self.bucket(id)];
        while site != NONE {
            if self.is_image(site as usize, id, positions, near, reach) {
                return Some(site as usize);
            }
            site = self.next[site as usize];
        }
        None
    }

    /// Returns what [`BondedTable::find`] does, if that is the first site that it tries. This has no branch, so
    /// that the cache misses of many guesses overlap.
    #[inline(always)]
    pub fn guess(&self, id: u64, positions: &[Point], near: usize, reach: f64) -> Option<usize> {
        let site = (self.heads[self.bucket(id)] as usize).min(positions.len() - 1);
        let is_real = site as u32 == self.heads[self.bucket(id)];
        (is_real & self.is_image(site, id, positions, near, reach)).then_some(site)
    }

    #[inline(always)]
    fn is_image(&self, site: usize, id: u64, positions: &[Point], near: usize, reach: f64) -> bool {
        let (at, from) = (positions[site].0, positions[near].0);
        let (x, y, z) = (at[0] - from[0], at[1] - from[1], at[2] - from[2]);
        (self.ids[site] == id) & (x * x + y * y + z * z < reach * reach)
    }

    #[inline(always)]
    pub fn are_of_one_body(&self, site: usize, other: usize) -> bool {
        row_of(self.ids[site]) == row_of(self.ids[other])
    }

    /// Tells whether a bond that excludes joins the two sites. If `site` is a ghost, it must be one that
    /// swaps.
    #[inline(always)]
    pub fn are_excluded(&self, site: usize, other: usize, first_ghost: usize) -> bool {
        let Some(ghost) = site.checked_sub(first_ghost) else {
            return self.excluded_partners(site).any(|partner| partner == self.ids[other]);
        };
        let width = 1 + self.ghost_exclusions;
        self.identities[ghost * width..][1..width].contains(&self.ids[other])
    }

    #[inline(always)]
    fn excluded_partners(&self, slot: usize) -> impl Iterator<Item = u64> {
        let entries = self.of(slot).iter().map(|packed| packed.held_by(0));
        let bonds = entries.filter(|entry| entry.role == GroupEntry::BOND);
        bonds.filter(|bond| self.excluding[bond.type_id as usize]).map(|bond| bond.others[0])
    }
}
