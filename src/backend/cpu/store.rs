//! This rank's points, laid out for the kernels: beads, and the centres and sites of rigid bodies.

use std::ops::Range;

use super::points::{Point, Rows};
use crate::numeric::lanes::{LANES, Row};
use crate::system::{Particle, Particles, Spin, site_number};

/// What every step needs of eight points besides their positions and forces.
#[derive(Clone, Copy, Default)]
pub struct Movers {
    pub velocity: Rows,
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

/// Owned points fill slots from zero, padded to whole octets.
#[derive(Default)]
pub struct Store {
    pub owned: usize,
    /// The slots, then the ghosts.
    pub positions: Vec<Point>,
    pub forces: Vec<Point>,
    pub movers: Vec<Movers>,
    pub labels: Vec<Labels>,
    /// The positions at the last rebuild.
    pub anchors: Vec<Rows>,
    /// Only with rigid bodies. Between rebuilds, their crews hold the present ones.
    pub spins: Vec<Spin>,
    has_spins: bool,
}

impl Store {
    /// With room for so many points.
    pub fn new(room: usize, has_spins: bool) -> Self {
        let (positions, octets) = (Vec::with_capacity(room + LANES), room.div_ceil(LANES));
        let (movers, labels) = (Vec::with_capacity(octets), Vec::with_capacity(octets));
        Self { positions, movers, labels, has_spins, ..Self::default() }
    }

    pub fn slots(&self) -> usize {
        self.forces.len()
    }

    pub fn id(&self, slot: usize) -> u64 {
        self.labels[slot / LANES].id[slot % LANES]
    }

    pub fn ghosts(&self) -> Range<usize> {
        self.slots()..self.positions.len()
    }

    /// Adds a point in the place of the padding and the ghosts. [`Store::rearrange`] must follow.
    pub fn push(&mut self, particle: &Particle) {
        let (slot, lane) = (self.owned, self.owned % LANES);
        self.owned += 1;
        self.positions.truncate(slot);
        self.positions.push(Point::site(particle.position, particle.kind));
        if lane == 0 {
            self.movers.push(Movers::default());
            self.labels.push(Labels::default());
        }
        let (movers, labels) = (&mut self.movers[slot / LANES], &mut self.labels[slot / LANES]);
        movers.velocity.set_lane(lane, particle.velocity);
        movers.inverse_mass[lane] = if particle.mass > 0.0 { 1.0 / particle.mass } else { 0.0 };
        (labels.id[lane], labels.mass[lane], labels.image[lane]) =
            (particle.id, particle.mass, particle.image);
        self.spins.extend(self.has_spins.then_some(particle.spin));
    }

    /// Puts a point's position and image back, once it is wrapped.
    pub fn place(&mut self, slot: usize, particle: &Particle) {
        self.positions[slot] = Point::site(particle.position, particle.kind);
        self.labels[slot / LANES].image[slot % LANES] = particle.image;
    }

    /// Keeps the points in these slots, in this `order`, with no forces and no ghosts. One array
    /// is copied at a time, so that a rebuild needs little more memory than a step.
    pub fn rearrange(&mut self, order: &[u32]) {
        self.owned = order.len();
        let slots = self.owned.next_multiple_of(LANES);
        self.forces.clear();
        self.forces.extend(order.iter().map(|&slot| self.positions[slot as usize]));
        self.forces.resize(slots, Point::default());
        self.positions.clone_from(&self.forces);
        self.forces.fill(Point::default());

        // The anchors are made anew, so their memory can serve the copies meanwhile.
        self.anchors = Vec::new();
        self.movers = regrouped(&self.movers, order, |to, lane, from, old_lane| {
            to.velocity.set_lane(lane, from.velocity.lane(old_lane));
            to.inverse_mass[lane] = from.inverse_mass[old_lane];
        });
        self.labels = regrouped(&self.labels, order, |to, lane, from, old_lane| {
            (to.id[lane], to.mass[lane], to.image[lane]) =
                (from.id[old_lane], from.mass[old_lane], from.image[old_lane]);
        });
        let anchor =
            |points: &[Point]| Rows([0, 1, 2].map(|axis| std::array::from_fn(|lane| points[lane].0[axis])));
        self.anchors = self.positions.chunks(LANES).map(anchor).collect();
        if self.has_spins {
            self.spins = order.iter().map(|&slot| self.spins[slot as usize]).collect();
        }
    }

    #[inline]
    pub fn particle(&self, slot: usize) -> Particle {
        let (labels, lane) = (&self.labels[slot / LANES], slot % LANES);
        Particle {
            id: labels.id[lane],
            position: self.positions[slot].vector(),
            velocity: self.movers[slot / LANES].velocity.lane(lane),
            mass: labels.mass[lane],
            image: labels.image[lane],
            kind: self.positions[slot].kind() as u32,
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

/// New octets, whose lanes are copied from the old slots in `order`. They have room for arrivals.
fn regrouped<T: Default>(old: &[T], order: &[u32], copy: impl Fn(&mut T, usize, &T, usize)) -> Vec<T> {
    let mut octets = Vec::with_capacity(order.len() / LANES + order.len() / 64 + 1);
    octets.extend(order.chunks(LANES).map(|slots| {
        let mut octet = T::default();
        for (lane, &slot) in slots.iter().enumerate() {
            copy(&mut octet, lane, &old[slot as usize / LANES], slot as usize % LANES);
        }
        octet
    }));
    octets
}

/// Leaves `length` default values, in the memory that the vector already has.
pub fn reset<T: Clone + Default>(values: &mut Vec<T>, length: usize) {
    values.clear();
    values.resize(length, T::default());
}
