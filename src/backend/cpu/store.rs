//! This rank's points, laid out for the kernels: beads, and the centres and sites of rigid bodies.

use std::ops::Range;

use super::simd::points::{Point, VectorRows};
use super::threads::ThreadPool;
use crate::numeric::lanes::{LANES, Row};
use crate::system::{Particle, Particles, Spin, site_number};

/// What every step needs of eight points besides their positions and forces.
#[derive(Clone, Copy, Default)]
pub struct Velocities {
    pub velocity: VectorRows,
    /// Zero for sites and in unused lanes, which therefore never gain speed.
    pub inverse_mass: Row,
}

/// What most steps do not need of eight points.
#[derive(Clone, Copy, Default)]
pub struct Labels {
    pub id: [u64; LANES],
    pub mass: Row,
    pub image: [[i32; 3]; LANES],
}

/// The arrays of one rank. A *slot* is an index into them, and a *batch* is eight consecutive slots, which
/// fill a vector. Owned points take the slots from zero on, padded to whole batches.
#[derive(Default)]
pub struct Store {
    pub owned: usize,
    /// The slots, then the ghosts.
    pub positions: Vec<Point>,
    pub forces: Vec<Point>,
    pub velocities: Vec<Velocities>,
    pub labels: Vec<Labels>,
    /// The positions at the last rebuild.
    pub at_rebuild: Vec<VectorRows>,
    /// Empty without rigid bodies. Between rebuilds, the partitions hold the present ones.
    pub spins: Vec<Spin>,
    has_spins: bool,
}

impl Store {
    /// Makes an empty store with `room` for so many points.
    pub fn new(room: usize, has_spins: bool) -> Self {
        let positions = Vec::with_capacity(room + LANES);
        let batches = room.div_ceil(LANES);
        let (velocities, labels) = (Vec::with_capacity(batches), Vec::with_capacity(batches));
        Self { positions, velocities, labels, has_spins, ..Self::default() }
    }

    /// Returns the number of owned points, with the padding of the last batch.
    pub fn slots(&self) -> usize {
        self.forces.len()
    }

    pub fn id(&self, slot: usize) -> u64 {
        self.labels[slot / LANES].id[slot % LANES]
    }

    /// Returns the indices of the ghosts among the positions.
    pub fn ghosts(&self) -> Range<usize> {
        self.slots()..self.positions.len()
    }

    /// Adds a point in the place of the padding and the ghosts. [`Store::rearrange`] must follow.
    pub fn push(&mut self, particle: &Particle) {
        let (slot, lane) = (self.owned, self.owned % LANES);
        self.owned += 1;
        self.positions.truncate(slot);
        self.positions.push(Point::site(particle.position, particle.type_id));
        if lane == 0 {
            self.velocities.push(Velocities::default());
            self.labels.push(Labels::default());
        }
        let (velocities, labels) = (&mut self.velocities[slot / LANES], &mut self.labels[slot / LANES]);
        velocities.velocity.set_lane(lane, particle.velocity);
        velocities.inverse_mass[lane] = if particle.mass > 0.0 { 1.0 / particle.mass } else { 0.0 };
        (labels.id[lane], labels.mass[lane], labels.image[lane]) =
            (particle.id, particle.mass, particle.image);
        self.spins.extend(self.has_spins.then_some(particle.spin));
    }

    /// Puts a point's position and image back, once it is wrapped.
    pub fn place(&mut self, slot: usize, particle: &Particle) {
        self.positions[slot] = Point::site(particle.position, particle.type_id);
        self.labels[slot / LANES].image[slot % LANES] = particle.image;
    }

    /// Marks a particle that has gone to another rank: like a site, it is left out of the next order.
    pub fn mark_departed(&mut self, slot: usize) {
        self.labels[slot / LANES].id[slot % LANES] = u64::MAX;
    }

    /// Keeps the points in these slots, in this `order`, with no forces and no ghosts. One array
    /// at a time passes through that of the forces, so that a rebuild needs no more memory than a step.
    pub fn rearrange(&mut self, pool: &mut ThreadPool, order: &[u32]) {
        self.owned = order.len();
        let Self { positions, forces, velocities, labels, at_rebuild, .. } = self;
        let batches = order.len().div_ceil(LANES);
        forces.resize(batches * LANES, Point::default());

        let staged = stage(pool, order, forces, |slot| positions[slot]);
        positions.resize(batches * LANES, Point::default());
        pool.each(positions.as_chunks_mut().0, |batch, points| *points = staged[batch]);
        at_rebuild.resize(batches, VectorRows::default());
        pool.each(at_rebuild, |batch, at_rebuild| {
            at_rebuild.0 = [0, 1, 2].map(|axis| row(&staged[batch], axis));
        });

        let staged = stage(pool, order, forces, |slot| {
            let Velocities { velocity, inverse_mass } = &velocities[slot / LANES];
            let lane = slot % LANES;
            let [x, y, z] = velocity.lane(lane);
            Point([x, y, z, inverse_mass[lane]])
        });
        velocities.resize(batches, Velocities::default());
        pool.each(velocities, |batch, velocities| {
            let [x, y, z, inverse_mass] = [0, 1, 2, 3].map(|part| row(&staged[batch], part));
            *velocities = Velocities { velocity: VectorRows([x, y, z]), inverse_mass };
        });

        let staged = stage(pool, order, forces, |slot| {
            let Labels { id, mass, image } = &labels[slot / LANES];
            let lane = slot % LANES;
            bytemuck::cast(Label { id: id[lane], mass: mass[lane], image: image[lane], unused: 0 })
        });
        labels.resize(batches, Labels::default());
        pool.each(labels, |batch, labels| {
            for (lane, &point) in staged[batch].iter().enumerate() {
                let Label { id, mass, image, .. } = bytemuck::cast(point);
                (labels.id[lane], labels.mass[lane], labels.image[lane]) = (id, mass, image);
            }
        });

        pool.each(forces, |_, force| *force = Point::default());
        if self.has_spins {
            self.spins = order.iter().map(|&slot| self.spins[slot as usize]).collect();
        }
    }

    /// Collects all that is stored of the point in a `slot`.
    #[inline]
    pub fn particle(&self, slot: usize) -> Particle {
        let labels = &self.labels[slot / LANES];
        let lane = slot % LANES;
        Particle {
            id: labels.id[lane],
            position: self.positions[slot].vector(),
            velocity: self.velocities[slot / LANES].velocity.lane(lane),
            mass: labels.mass[lane],
            image: labels.image[lane],
            type_id: self.positions[slot].type_id() as u32,
            spin: self.spins.get(slot).copied().unwrap_or_default(),
        }
    }
}

impl Particles for &Store {
    fn each(&self) -> Box<dyn Iterator<Item = Particle> + '_> {
        let slots = (0..self.owned).filter(|&slot| site_number(self.id(slot)) == 0);
        Box::new(slots.map(|slot| self.particle(slot)))
    }
}

/// One lane of [`Labels`], in the size of a [`Point`].
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Label {
    id: u64,
    mass: f64,
    image: [i32; 3],
    unused: i32,
}

/// Fills `room` with what `read` finds in the slots of `order`, and pads it with zeros.
fn stage<'a>(
    pool: &mut ThreadPool,
    order: &[u32],
    room: &'a mut [Point],
    read: impl Fn(usize) -> Point + Sync,
) -> &'a [[Point; LANES]] {
    let (points, padding) = room.split_at_mut(order.len());
    pool.each(points, |slot, point| *point = read(order[slot] as usize));
    padding.fill(Point::default());
    room.as_chunks().0
}

#[inline(always)]
fn row(points: &[Point; LANES], part: usize) -> Row {
    std::array::from_fn(|lane| points[lane].0[part])
}

/// Leaves `length` default values, in the memory that the vector already has.
pub fn reset<T: Clone + Default>(values: &mut Vec<T>, length: usize) {
    values.clear();
    values.resize(length, T::default());
}
