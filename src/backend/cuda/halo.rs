//! Ghosts: chosen and packed on the device, and passed between ranks through pinned buffers.

use std::rc::Rc;

use super::abi::{Source, Status, Subdomain, Vector4};
use super::driver::Device;
use super::memory::{Buffer, Out, Pinned};
use super::queue::Queue;
use super::store::Store;
use crate::domain::{self, Neighbours, Traffic};
use crate::error::Result;

/// The device's buffers for ghosts. In the store, this rank's own periodic images come first and then each
/// peer's ghosts.
pub struct Halo {
    depths: Buffer<f64>,
    /// Along each box vector.
    cuts: [Buffer<f64>; 3],
    pub sources: Buffer<Source>,
    pub images: usize,
    pub traffic: Traffic,
    packed: Buffer<Vector4>,
    outgoing: Pinned<Vector4>,
    incoming: Pinned<Vector4>,
}

impl Halo {
    pub fn new(device: &Rc<Device>) -> Result<Self> {
        Ok(Self {
            depths: Buffer::default(),
            cuts: Default::default(),
            sources: Buffer::default(),
            images: 0,
            traffic: Traffic::default(),
            packed: Buffer::default(),
            outgoing: Pinned::new(device)?,
            incoming: Pinned::new(device)?,
        })
    }

    /// Uploads the boundaries between the subdomains.
    pub fn set_cuts(&mut self, queue: &Queue, subdomain: &domain::Subdomain) -> Result<()> {
        for (buffer, axis) in self.cuts.iter_mut().zip(&subdomain.axes) {
            buffer.reserve(&queue.stream, axis.cuts.fractions().len())?;
            buffer.upload(&queue.stream, 0, axis.cuts.fractions())?;
        }
        Ok(())
    }

    /// Returns the `subdomain` as kernels take it, with the cuts that were last set.
    pub fn on_device(&self, subdomain: &domain::Subdomain) -> Subdomain {
        Subdomain::new(subdomain, self.cuts.each_ref().map(Buffer::read))
    }

    pub fn ghosts(&self) -> usize {
        self.images + self.traffic.total_received()
    }

    /// Counts the images, and the ghosts that go to other ranks.
    pub fn source_count(&self) -> usize {
        self.images + self.traffic.sent.iter().sum::<usize>()
    }

    /// Chooses the ghosts, each type to its own depth, and makes room for them in the store.
    pub fn choose(
        &mut self,
        queue: &mut Queue,
        store: &mut Store,
        subdomain: Subdomain,
        neighbours: &Neighbours,
        depths: &[Option<f64>],
    ) -> Result<()> {
        self.depths.reserve(&queue.stream, depths.len())?;
        self.depths.upload(
            &queue.stream,
            0,
            &depths.iter().map(|depth| depth.unwrap_or(0.0)).collect::<Vec<_>>(),
        )?;
        let owned = store.owned;
        let positions = store.positions.read();
        let depths = self.depths.read();
        let next = queue.open_bins(1 + neighbours.count(), 0)?.starts;
        let route = |queue: &Queue, sources| {
            queue.kernels.route_ghosts(
                &queue.stream,
                owned,
                owned as u32,
                positions,
                subdomain,
                depths,
                next,
                sources,
            )
        };
        route(queue, Out::NULL)?;
        queue.scan()?;
        let mut counts = queue.counts(0..1 + neighbours.count())?;
        self.sources.reserve(&queue.stream, counts.iter().sum())?;
        route(queue, self.sources.write())?;

        self.images = counts.remove(0);
        let exports = counts.iter().sum();
        self.traffic = neighbours.announce(counts);
        self.packed.reserve(&queue.stream, exports)?;
        self.outgoing.resize(exports)?;
        self.incoming.resize(self.traffic.total_received())?;
        store.positions.extend(&queue.stream, owned, owned + self.ghosts())
    }

    /// Updates the periodic images, and packs the ghosts of other ranks.
    pub fn pack(
        &self,
        Queue { stream, kernels, .. }: &Queue,
        store: &Store,
        subdomain: Subdomain,
    ) -> Result<()> {
        let count = self.source_count();
        let sources = self.sources.read();
        let positions = store.positions.write();
        let packed = self.packed.write();
        kernels.pack_ghosts(
            stream,
            count,
            count as u32,
            sources,
            subdomain,
            positions,
            store.owned as u32,
            self.images as u32,
            packed,
        )
    }

    /// Brings the packed ghosts and the status to the host, with one wait for both. Before that
    /// wait, `queue_work` gives the device something to do.
    pub fn fetch(&mut self, queue: &mut Queue, queue_work: impl FnOnce() -> Result<()>) -> Result<Status> {
        self.outgoing.fetch(&queue.stream, &self.packed)?;
        queue.request_status()?;
        queue_work()?;
        let status = queue.requested_status()?;
        // SAFETY: the status was queued after the last copy of each, on the same stream.
        unsafe {
            self.outgoing.assume_copied();
            self.incoming.assume_copied();
        }
        Ok(status)
    }

    /// Trades what was fetched, and starts the arrivals on their way to the device.
    pub fn exchange(&mut self, queue: &Queue, store: &Store, neighbours: &Neighbours) -> Result<()> {
        neighbours.exchange(&self.traffic, self.outgoing.items()?, self.incoming.items()?, || ());
        self.incoming.deliver(&queue.stream, &store.positions, store.owned + self.images)
    }
}
