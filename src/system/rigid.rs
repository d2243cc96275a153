//! Rigid bodies: a centre that turns, and massless sites fixed in its frame.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::{MOST_PARTICLES, Particle, Vector};
use crate::numeric::exact::Grid;

/// The most sites that a body may have. Their ids then stay exact as reals.
pub const MOST_SITES: usize = 4095;

/// How a particle is turned, and how it turns.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Spin {
    /// From the body's frame to the box's: a unit quaternion, scalar first.
    pub orientation: [f64; 4],
    /// The angular momentum, in the body's frame.
    pub momentum: Vector,
    /// The principal moments. Zero freezes an axis.
    pub inertia: Vector,
}

impl Default for Spin {
    fn default() -> Self {
        Self { orientation: [1.0, 0.0, 0.0, 0.0], momentum: [0.0; 3], inertia: [0.0; 3] }
    }
}

impl Spin {
    /// A vector of the body's frame, in the box's.
    pub fn in_box_frame(&self, vector: Vector) -> Vector {
        // v + 2w·(u × v) + 2u × (u × v), for the quaternion (w, u)
        let [w, axis @ ..] = self.orientation;
        let twice = cross(axis, vector).map(|x| x + x);
        let second = cross(axis, twice);
        [0, 1, 2].map(|k| vector[k] + w * twice[k] + second[k])
    }
}

pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub kind: u32,
    /// From the centre, in the body's frame.
    pub at: Vector,
}

/// What a system whose particles have orientations knows of them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bodies {
    /// For each type; none for a bead.
    pub sites: Vec<Vec<Site>>,
    /// The axes that can turn, over all particles.
    pub free_axes: u64,
}

impl Bodies {
    /// A particle's sites, as massless particles at rest. They are not wrapped, and have its image.
    pub fn sites_of(&self, centre: Particle, grid: Grid) -> impl Iterator<Item = Particle> {
        (1..).zip(&self.sites[centre.kind as usize]).map(move |(number, site)| {
            let arm = centre.spin.in_box_frame(site.at);
            Particle {
                id: centre.id + number * MOST_PARTICLES,
                position: [0, 1, 2].map(|axis| centre.position[axis] + grid.round(arm[axis])),
                image: centre.image,
                kind: site.kind,
                ..Particle::default()
            }
        })
    }
}

/// The row of the particle that a point's `id` belongs to: its own, or for a site its body's.
pub fn row_of(id: u64) -> u64 {
    id % MOST_PARTICLES
}

/// Which of its body's sites a point is, counted from 1; 0 for a centre or a bead.
pub fn site_number(id: u64) -> u64 {
    id / MOST_PARTICLES
}
