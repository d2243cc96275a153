//! This rank's particles on the device, and their migration and sorting there.

use super::abi::{Arrays, Bins, Subdomain, Vector4};
use super::memory::Buffer;
use super::queue::Queue;
use crate::backend::IdentifiedForce;
use crate::backend::cell_grid::CellGrid;
use crate::domain::Neighbours;
use crate::error::Result;
use crate::system::{Particle, site_number};

/// The device's arrays of this rank's points.
#[derive(Default)]
pub struct Store {
    /// With the sites of rigid bodies.
    pub owned: usize,
    /// Where the shell and the rim begin; see `bin_particles`.
    pub zones: [usize; 2],
    /// The owned particles, then the ghosts.
    pub positions: Buffer<Vector4>,
    pub forces: Buffer<Vector4>,
    velocities: Buffer<Vector4>,
    pub ids: Buffer<u64>,
    masses: Buffer<f64>,
    /// The particles as they were at the last rebuild.
    pub records: Buffer<Particle>,
    /// Whole particles on their way in or out.
    pub transit: Buffer<Particle>,
    /// Whether `transit` holds the particles, and the arrays are yet to be filled from it.
    in_transit: bool,
    leaving: Buffer<Particle>,
}

impl Store {
    /// Returns the pointers that the kernels of a step take.
    pub fn arrays(&self) -> Arrays {
        Arrays {
            position: self.positions.write(),
            velocity: self.velocities.write(),
            force: self.forces.write(),
            id: self.ids.write(),
            mass: self.masses.write(),
        }
    }

    /// Uploads new `particles`, which the next rebuild sorts into the arrays.
    pub fn load(&mut self, queue: &Queue, particles: &[Particle]) -> Result<()> {
        self.owned = particles.len();
        self.in_transit = true;
        self.transit.reserve(&queue.stream, self.owned)?;
        self.transit.upload(&queue.stream, 0, particles)
    }

    /// Downloads the particles, without the sites of bodies.
    pub fn particles(&mut self, queue: &Queue) -> Result<Vec<Particle>> {
        self.collect(queue)?;
        let mut points = self.transit.download(&queue.stream, 0..self.owned)?;
        points.retain(|point| site_number(point.id) == 0);
        Ok(points)
    }

    /// Downloads the force and the torque on each particle.
    pub fn identified_forces(
        &self,
        queue: &Queue,
        torques: Option<&Buffer<Vector4>>,
    ) -> Result<Vec<IdentifiedForce>> {
        let ids = self.ids.download(&queue.stream, 0..self.owned)?;
        let forces = self.forces.download(&queue.stream, 0..self.owned)?;
        let torques =
            torques.map_or(Ok(Vec::new()), |torques| torques.download(&queue.stream, 0..self.owned))?;
        let on_point = |(slot, id): (usize, u64)| IdentifiedForce {
            id,
            force: forces[slot].0,
            torque: torques.get(slot).map_or([0.0; 3], |torque| torque.0),
        };
        Ok(ids.into_iter().enumerate().filter(|&(_, id)| site_number(id) == 0).map(on_point).collect())
    }

    fn collect(&mut self, Queue { stream, kernels, .. }: &Queue) -> Result<()> {
        if self.in_transit {
            return Ok(());
        }
        kernels.collect_particles(
            stream,
            self.owned,
            self.owned as u32,
            self.arrays(),
            self.records.read(),
            self.transit.write(),
        )
    }

    /// Trades the particles that have crossed a boundary; only those cross the bus. Returns how
    /// many are then in transit, the departed included.
    pub fn migrate(
        &mut self,
        queue: &mut Queue,
        subdomain: Subdomain,
        neighbours: &Neighbours,
    ) -> Result<usize> {
        // Particles that were just loaded are wrapped, and with their owners.
        if self.in_transit {
            return Ok(self.owned);
        }
        self.collect(queue)?;
        let count = self.owned;
        let destinations = 1 + neighbours.count();
        let bins = queue.open_bins(destinations, count)?;
        queue.kernels.route_migrants(
            &queue.stream,
            count,
            count as u32,
            self.transit.write(),
            subdomain,
            bins,
        )?;
        if neighbours.count() == 0 {
            return Ok(count);
        }
        queue.scan()?;
        let traffic = neighbours.announce(queue.counts(1..destinations)?);
        let stream = &queue.stream;
        let departures = traffic.sent.iter().sum();
        self.leaving.reserve(stream, departures)?;
        queue.kernels.pack_migrants(
            stream,
            count,
            count as u32,
            self.transit.write(),
            bins,
            self.leaving.write(),
        )?;
        let arrivals = queue.trade(neighbours, &traffic, &self.leaving, &mut self.transit, count)?;
        Ok(count + arrivals)
    }

    /// Fills the arrays from the `count` particles in transit, by zone and by cell. Returns their tickets.
    pub fn sort(
        &mut self,
        queue: &mut Queue,
        count: usize,
        subdomain: Subdomain,
        radius: f64,
        grid: CellGrid,
    ) -> Result<Bins> {
        let cells = grid.total as usize;
        let transit = self.transit.read();
        let bins = queue.open_bins(3 * cells, count)?;
        queue.kernels.bin_particles(
            &queue.stream,
            count,
            count as u32,
            transit,
            subdomain,
            radius,
            grid,
            bins,
        )?;
        queue.scan()?;
        self.zones = [queue.start_of(cells)?, queue.start_of(2 * cells)?];
        self.owned = queue.start_of(3 * cells)?;

        let stream = &queue.stream;
        for points in [&mut self.positions, &mut self.velocities, &mut self.forces] {
            points.reserve(stream, self.owned)?;
        }
        self.ids.reserve(stream, self.owned)?;
        self.masses.reserve(stream, self.owned)?;
        self.records.reserve(stream, self.owned)?;
        self.in_transit = false;
        queue.kernels.store_particles(
            stream,
            count,
            count as u32,
            transit,
            bins,
            self.records.write(),
            self.arrays(),
        )?;
        Ok(bins)
    }
}
