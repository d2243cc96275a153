//! The particles' entries on the device, and the sites that they name.

use super::abi::{self, SiteEntry};
use super::halo::Halo;
use super::memory::{Buffer, Out};
use super::queue::Queue;
use super::store::Store;
use crate::backend::LocalParticles;
use crate::domain::Neighbours;
use crate::error::Result;
use crate::potential::ForceField;
use crate::system::GroupEntry;

/// The entries of this rank's particles, and a hash table that finds the members that they name.
#[derive(Default)]
pub struct BondedTable {
    /// By holder after [`BondedTable::identify`]; before it, with the departed and the arrivals.
    entries: Buffer<GroupEntry>,
    count: usize,
    departed: usize,
    /// For those that leave, and to sort into.
    spare: Buffer<GroupEntry>,
    pub starts: Buffer<u32>,
    /// Whether `starts` is valid, which it is not just after a load.
    sorted: bool,
    pub site_entries: Buffer<SiteEntry>,
    identities: Buffer<u64>,
    width: usize,
    /// See `ForceField::excluding`.
    excluding: Buffer<u32>,
    has_exclusions: bool,
    has_bodies: bool,
    heads: Buffer<u32>,
    buckets: usize,
    next: Buffer<u32>,
}

impl BondedTable {
    /// Uploads the entries of newly distributed particles.
    pub fn load(&mut self, queue: &Queue, local: &LocalParticles, field: &ForceField) -> Result<()> {
        let LocalParticles { entries, ghost_exclusions, bodies, .. } = local;
        let count = entries.len();
        let has_bodies = bodies.is_some();
        *self = Self {
            count,
            width: 1 + ghost_exclusions,
            has_exclusions: field.has_exclusions(),
            has_bodies,
            ..Self::default()
        };
        if field.has_exclusions() {
            let excluding: Vec<u32> = field.excluding.iter().map(|&excludes| excludes.into()).collect();
            self.excluding.reserve(&queue.stream, excluding.len())?;
            self.excluding.upload(&queue.stream, 0, &excluding)?;
        }
        self.entries.reserve(&queue.stream, self.count)?;
        self.entries.upload(&queue.stream, 0, entries)
    }

    /// Returns the pointers that kernels take.
    pub fn on_device(&self, store: &Store) -> abi::BondedTable {
        abi::BondedTable {
            starts: self.starts.read(),
            entries: self.entries.read(),
            excluding: self.excluding.read(),
            owned_ids: store.ids.read(),
            identities: self.identities.write(),
            heads: self.heads.write(),
            next: self.next.write(),
            bucket_mask: self.buckets.saturating_sub(1) as u32,
            owned: store.owned as u32,
            width: self.width as u32,
            has_exclusions: self.has_exclusions.into(),
            has_bodies: self.has_bodies.into(),
        }
    }

    /// Sends entries after their holders, of which there were so many `slots`. It must follow
    /// the particles' migration at once, since it goes by their tickets.
    pub fn migrate(&mut self, queue: &mut Queue, slots: usize, neighbours: &Neighbours) -> Result<()> {
        if neighbours.count() == 0 || !self.sorted {
            return Ok(());
        }
        let destinations = 1 + neighbours.count();
        let starts = self.starts.read();
        let entries = self.entries.write();
        let bins = queue.open_bins(destinations, 0)?;
        let route = |queue: &Queue, leaving| {
            queue.kernels.route_entries(&queue.stream, slots, slots as u32, starts, entries, bins, leaving)
        };
        route(queue, Out::NULL)?;
        queue.scan()?;
        let traffic = neighbours.announce(queue.counts(1..destinations)?);
        self.departed = traffic.sent.iter().sum();
        self.spare.reserve(&queue.stream, self.departed)?;
        route(queue, self.spare.write())?;
        self.count += queue.trade(neighbours, &traffic, &self.spare, &mut self.entries, self.count)?;
        Ok(())
    }

    /// Sorts the entries by holder, learns who the ghosts are, and indexes all sites by id.
    pub fn identify(
        &mut self,
        queue: &mut Queue,
        store: &Store,
        halo: &Halo,
        neighbours: &Neighbours,
    ) -> Result<()> {
        let owned = store.owned;
        let sites = store.owned + halo.ghosts();
        let count = self.count;
        self.buckets = (2 * sites).next_power_of_two();
        self.heads.reserve(&queue.stream, self.buckets)?;
        self.heads.clear_bytes(&queue.stream, 0..self.buckets * size_of::<u32>())?;
        self.next.reserve(&queue.stream, sites)?;
        queue.kernels.index_sites(&queue.stream, owned, 0, owned as u32, self.on_device(store))?;

        let bins = queue.open_bins(owned, count)?;
        queue.kernels.bin_entries(&queue.stream, count, count as u32, self.on_device(store), bins)?;
        queue.scan()?;
        let Queue { stream, kernels, .. } = &*queue;
        self.count = count - std::mem::take(&mut self.departed);
        self.sorted = true;
        self.spare.reserve(stream, self.count)?;
        kernels.sort_entries(stream, count, count as u32, self.entries.read(), bins, self.spare.write())?;
        std::mem::swap(&mut self.entries, &mut self.spare);
        self.starts.reserve(stream, owned + 1)?;
        self.starts.copy_from(stream, &queue.starts, owned + 1)?;

        let images = self.width * halo.images;
        let traffic = halo.traffic.times(self.width);
        let exports = traffic.sent.iter().sum::<usize>();
        let sources = halo.source_count();
        self.identities.reserve(stream, images + exports.max(traffic.total_received()))?;
        kernels.describe_ghosts(
            stream,
            sources,
            sources as u32,
            halo.sources.read(),
            self.on_device(store),
        )?;
        let mut imports = vec![0; traffic.total_received()];
        neighbours.exchange(
            &traffic,
            &self.identities.download(stream, images..images + exports)?,
            &mut imports,
            || (),
        );
        self.identities.upload(stream, images, &imports)?;
        kernels.index_sites(stream, sites - owned, owned as u32, sites as u32, self.on_device(store))
    }

    /// Turns the ids of each entry into sites. Returns whether each member lies within `reach` of the next.
    pub fn find_members(&mut self, queue: &mut Queue, store: &Store, reach: f64) -> Result<bool> {
        self.site_entries.reserve(&queue.stream, self.count)?;
        queue.clear_status_from(std::mem::offset_of!(abi::Status, misses_member))?;
        let bonded = self.on_device(store);
        let positions = store.positions.read();
        queue.kernels.find_members(
            &queue.stream,
            store.owned,
            bonded,
            positions,
            reach,
            self.site_entries.write(),
            queue.status(),
        )?;
        Ok(queue.read_status()?.misses_member == 0)
    }
}
