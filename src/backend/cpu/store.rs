//! This rank's particles, laid out for the kernels.

use std::ops::Range;

use super::points::{Point, Rows};
use crate::numeric::lanes::{LANES, Row};
use crate::system::Particle;

/// What every step needs of eight particles besides their positions and forces.
#[derive(Clone, Copy, Default)]
pub struct Movers {
    pub velocity: Rows,
    /// Zero in unused lanes, which therefore never move.
    pub inverse_mass: Row,
}

/// What most steps do not need of eight particles.
#[derive(Clone, Copy, Default)]
pub struct Labels {
    pub id: [u64; LANES],
    pub mass: Row,
    pub image: [[i32; 3]; LANES],
    /// The position at the last rebuild.
    pub anchor: Rows,
}

/// Owned particles fill slots from zero, padded to whole octets.
#[derive(Default)]
pub struct Store {
    pub owned: usize,
    /// The slots, then the ghosts.
    pub positions: Vec<Point>,
    pub forces: Vec<Point>,
    pub movers: Vec<Movers>,
    pub labels: Vec<Labels>,
}

impl Store {
    pub fn slots(&self) -> usize {
        self.forces.len()
    }

    pub fn id(&self, slot: usize) -> u64 {
        self.labels[slot / LANES].id[slot % LANES]
    }

    pub fn ghosts(&self) -> Range<usize> {
        self.slots()..self.positions.len()
    }

    /// Replaces the contents with `particles`, with no forces and no ghosts.
    pub fn fill<'a>(&mut self, particles: impl ExactSizeIterator<Item = &'a Particle>) {
        self.owned = particles.len();
        let octets = self.owned.div_ceil(LANES);
        reset(&mut self.positions, octets * LANES);
        reset(&mut self.forces, octets * LANES);
        reset(&mut self.movers, octets);
        reset(&mut self.labels, octets);
        for (slot, particle) in particles.enumerate() {
            let (movers, labels, lane) =
                (&mut self.movers[slot / LANES], &mut self.labels[slot / LANES], slot % LANES);
            self.positions[slot] = Point::site(particle.position, particle.kind);
            movers.velocity.set_lane(lane, particle.velocity);
            movers.inverse_mass[lane] = 1.0 / particle.mass;
            labels.id[lane] = particle.id;
            labels.mass[lane] = particle.mass;
            labels.image[lane] = particle.image;
            labels.anchor.set_lane(lane, particle.position);
        }
    }

    pub fn particles(&self) -> impl Iterator<Item = Particle> {
        (0..self.owned).map(|slot| {
            let (labels, lane) = (&self.labels[slot / LANES], slot % LANES);
            Particle {
                id: labels.id[lane],
                position: self.positions[slot].vector(),
                velocity: self.movers[slot / LANES].velocity.lane(lane),
                mass: labels.mass[lane],
                image: labels.image[lane],
                kind: self.positions[slot].kind() as u32,
                ..Particle::default()
            }
        })
    }
}

/// Leaves `length` default values, in the memory that the vector already has.
pub fn reset<T: Clone + Default>(values: &mut Vec<T>, length: usize) {
    values.clear();
    values.resize(length, T::default());
}
