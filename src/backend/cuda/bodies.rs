//! The shapes of rigid bodies on the device, and where their sites are stored.

use super::abi::{self, Bins, Grids, Vector4};
use super::memory::{Buffer, Out};
use super::queue::Queue;
use super::store::Store;
use crate::error::Result;
use crate::system;

/// The device's buffers for rigid bodies.
#[derive(Default)]
pub struct Bodies {
    shape_starts: Buffer<u32>,
    shapes: Buffer<Vector4>,
    /// Where each body's sites start: by its place in transit, and by its slot.
    firsts: Buffer<u32>,
    first_sites: Buffer<u32>,
    site_slots: Buffer<u32>,
    pub torques: Buffer<Vector4>,
}

impl Bodies {
    /// Uploads the shapes of the `bodies`.
    pub fn new(Queue { stream, .. }: &Queue, bodies: &system::Bodies) -> Result<Self> {
        let mut starts = vec![0];
        let mut shapes = Vec::new();
        let mut made = Self::default();
        for sites in &bodies.sites {
            shapes.extend(sites.iter().map(|site| Vector4(site.at, site.type_id.into())));
            starts.push(shapes.len() as u32);
        }
        made.shape_starts.reserve(stream, starts.len())?;
        made.shape_starts.upload(stream, 0, &starts)?;
        made.shapes.reserve(stream, shapes.len())?;
        made.shapes.upload(stream, 0, &shapes)?;
        Ok(made)
    }

    /// Returns the pointers that kernels take.
    pub fn on_device(&self, store: &Store) -> abi::Bodies {
        abi::Bodies {
            shape_starts: self.shape_starts.read(),
            shapes: self.shapes.read(),
            first_sites: self.first_sites.write(),
            site_slots: self.site_slots.write(),
            records: store.records.write(),
            torques: self.torques.write(),
        }
    }

    /// Puts the sites of the `count` particles in transit after them. Returns how many there are.
    pub fn make_sites(
        &mut self,
        queue: &mut Queue,
        store: &mut Store,
        count: usize,
        grids: Grids,
    ) -> Result<usize> {
        self.firsts.reserve(&queue.stream, count)?;
        let make = |queue: &mut Queue, store: &Store, firsts| {
            let next = queue.open_bins(0, 0)?.starts;
            let particles = store.transit.write();
            queue.kernels.make_sites(
                &queue.stream,
                count,
                count as u32,
                particles,
                self.on_device(store),
                grids,
                next,
                firsts,
            )
        };
        make(queue, store, Out::NULL)?;
        let sites = queue.start_of(0)?;
        store.transit.extend(&queue.stream, count, count + sites)?;
        make(queue, store, self.firsts.write())?;
        Ok(sites)
    }

    /// Records the slots of each body's sites, after the sort of so many `particles` and `sites`, whose
    /// tickets are in `bins`.
    pub fn bind(
        &mut self,
        queue: &Queue,
        store: &Store,
        [particles, sites]: [usize; 2],
        bins: Bins,
    ) -> Result<()> {
        let stream = &queue.stream;
        let points = particles + sites;
        self.first_sites.reserve(stream, store.owned)?;
        self.torques.reserve(stream, store.owned)?;
        self.site_slots.reserve(stream, sites)?;
        let transit = store.transit.read();
        let firsts = self.firsts.read();
        queue.kernels.bind_sites(
            stream,
            points,
            points as u32,
            particles as u32,
            transit,
            firsts,
            bins,
            self.on_device(store),
        )
    }
}
