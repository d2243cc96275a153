//! Rigid bodies: a centre that turns, and massless sites fixed in its frame.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::{MOST_PARTICLES, Particle, Vector};
use crate::numeric::exact::Grid;
use crate::numeric::random::Stream;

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
    /// Returns a spin that is turned at random, and at rest.
    pub fn at_random(inertia: Vector, dimensions: usize, random: &mut Stream) -> Self {
        // Normal numbers point evenly over the sphere of quaternions, or over its circle of turns about z.
        let in_use = [true, dimensions == 3, dimensions == 3, true];
        let orientation = in_use.map(|used| if used { random.normal() } else { 0.0 });
        Self { orientation, inertia, ..Self::default() }.normalised()
    }

    /// Scales the quaternion to length 1.
    pub fn normalised(self) -> Self {
        let length = self.orientation.iter().map(|x| x * x).sum::<f64>().sqrt();
        Self { orientation: self.orientation.map(|x| x / length), ..self }
    }

    /// Removes any angular momentum about a frozen axis. In two dimensions all but z are.
    pub fn constrained(mut self, dimensions: usize) -> Self {
        for axis in 0..3 {
            if self.inertia[axis] == 0.0 || (dimensions == 2 && axis < 2) {
                (self.inertia[axis], self.momentum[axis]) = (0.0, 0.0);
            }
        }
        self
    }

    /// Sets the angular momentum from GSD's quaternion p, for which L = ½·q*·p.
    pub fn set_angmom(&mut self, [s, v @ ..]: [f64; 4]) {
        let [w, u @ ..] = self.normalised().orientation;
        let crossed = cross(u, v);
        self.momentum = [0, 1, 2].map(|k| (w * v[k] - s * u[k] - crossed[k]) / 2.0);
    }

    /// Returns p = 2·q·L.
    pub fn angmom(&self) -> [f64; 4] {
        let [w, u @ ..] = self.normalised().orientation;
        let momentum = self.momentum;
        let crossed = cross(u, momentum);
        let [x, y, z] = [0, 1, 2].map(|k| 2.0 * (w * momentum[k] + crossed[k]));
        [-2.0 * (0..3).map(|k| u[k] * momentum[k]).sum::<f64>(), x, y, z]
    }

    /// Counts the axes about which the body can turn.
    pub fn free_axes(&self) -> usize {
        self.inertia.iter().filter(|&&moment| moment > 0.0).count()
    }

    /// Returns what is wrong with a spin from a file, in words that follow the particle's name.
    pub fn flaw(&self) -> Option<String> {
        let Self { orientation, momentum, inertia } = self;
        if !(1e-6..1e6).contains(&orientation.iter().map(|x| x * x).sum::<f64>()) {
            Some(format!("has the orientation {orientation:?}. It must be a quaternion of length 1"))
        } else if !momentum.iter().all(|part| part.is_finite()) {
            Some(format!("has the angular momentum {momentum:?}. It must be finite"))
        } else if !inertia.iter().all(|&moment| moment == 0.0 || (1e-12..=1e12).contains(&moment)) {
            Some(format!(
                "has the moments of inertia {inertia:?}. Each must be 0 or positive; [types] can set them"
            ))
        } else {
            None
        }
    }

    /// Returns a vector of the body's frame, in the box's.
    pub fn in_box_frame(&self, vector: Vector) -> Vector {
        // v + 2w·(u × v) + 2u × (u × v), for the quaternion (w, u)
        let [w, axis @ ..] = self.orientation;
        let twice = cross(axis, vector).map(|x| x + x);
        let second = cross(axis, twice);
        [0, 1, 2].map(|k| vector[k] + w * twice[k] + second[k])
    }
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A massless point of a rigid body, at which forces act.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    #[serde(rename = "kind")]
    pub type_id: u32,
    /// From the centre, in the body's frame.
    pub at: Vector,
}

impl Site {
    /// Returns the square of its distance from the centre.
    pub fn arm_squared(&self) -> f64 {
        self.at.iter().map(|x| x * x).sum()
    }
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
    /// Returns a particle's sites, as massless particles at rest. They are not wrapped, and have its image.
    pub fn sites_of(&self, centre: Particle, grid: Grid) -> impl Iterator<Item = Particle> {
        (1..).zip(&self.sites[centre.type_id as usize]).map(move |(number, site)| {
            let arm = centre.spin.in_box_frame(site.at);
            Particle {
                id: centre.id + number * MOST_PARTICLES,
                position: [0, 1, 2].map(|axis| centre.position[axis] + grid.round(arm[axis])),
                image: centre.image,
                type_id: site.type_id,
                ..Particle::default()
            }
        })
    }
}

/// Returns the row of the particle that a point's `id` belongs to: its own, or for a site its body's.
pub fn row_of(id: u64) -> u64 {
    id % MOST_PARTICLES
}

/// Which of its body's sites a point is, counted from 1; 0 for a centre or a bead.
pub fn site_number(id: u64) -> u64 {
    id / MOST_PARTICLES
}
