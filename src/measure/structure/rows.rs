//! A rank's rows of the system at one step, with unwrapped positions.

use bytemuck::{Pod, Zeroable};

use crate::domain::World;
use crate::error::Result;
use crate::numeric::exact::GridUnit;
use crate::system::{Deformation, Particle, Particles, System, Vector};

/// A particle with its unwrapped position.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Bead {
    id: u64,
    /// Unwrapped, and from the box's centre.
    pub position: Vector,
    /// As a share of the largest.
    pub mass: f64,
    pub type_id: u64,
}

/// The beads of this rank's rows, in their order.
pub struct BeadRows<'a> {
    pub world: &'a World,
    pub system: &'a System,
    pub deformation: Deformation,
    pub beads: Vec<Bead>,
}

/// The sums of m·x, m·y, m·z and m, as counts of a grid unit.
pub type Moments = [i128; 4];

impl<'a> BeadRows<'a> {
    /// Sorts any rank's `particles` into their rows.
    pub fn new(
        world: &'a World,
        system: &'a System,
        deformation: Deformation,
        particles: &dyn Particles,
    ) -> Result<Self> {
        let [heaviest] = world.max([particles.each().map(|particle| particle.mass).fold(0.0, f64::max)]);
        let periodic_box = &system.periodic_box;
        let centre = system.periodic_box.centre();
        let bead = |Particle { id, position, image, mass, type_id, .. }: Particle| {
            let turns = periodic_box.combine(image.map(f64::from));
            Bead {
                id,
                position: plus(minus(position, centre), turns),
                mass: mass / heaviest,
                type_id: type_id.into(),
            }
        };
        let mut beads: Vec<Bead> = particles.each().map(bead).collect();
        beads.shrink_to_fit();
        let beads = world.sort_into_rows(beads, system.particle_count, |bead| bead.id)?;
        Ok(Self { world, system, deformation, beads })
    }

    /// Returns the positions with the box's deformation undone, so that a particle carried by the flow stays.
    pub fn places(&self) -> Vec<Vector> {
        self.beads.iter().map(|bead| self.deformation.undo(bead.position)).collect()
    }

    /// Returns the unit of sums of squared lengths.
    pub(super) fn area_unit(&self) -> GridUnit {
        let spacing = self.system.spacing();
        GridUnit::for_scale(spacing * spacing)
    }

    /// Turns a weight of up to 1 and a vector into a term of a weighted mean.
    pub(super) fn weigher(&self) -> impl Fn(f64, Vector) -> Moments + use<> {
        // Finer than usual, for the sake of particles far lighter than the heaviest.
        let grid_unit = GridUnit::for_scale(libm::ldexp(self.system.spacing().min(1.0), -16));
        move |weight, [x, y, z]| [x, y, z, 1.0].map(|factor| grid_unit.count(weight * factor))
    }
}

/// Returns the centre of mass that some moments stand for.
pub fn centre_of([x, y, z, weight]: Moments) -> Vector {
    [x, y, z].map(|moment| moment as f64 / weight as f64)
}

pub fn add_to(total: &mut Moments, term: Moments) {
    *total = std::array::from_fn(|k| total[k].wrapping_add(term[k]));
}

pub fn plus(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

pub fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn distance_squared(a: Vector, b: Vector) -> f64 {
    let apart = minus(a, b);
    dot(apart, apart)
}

/// Returns how many particles each type has, over all ranks.
pub fn type_counts(rows: &BeadRows) -> Vec<u64> {
    let mut counts = vec![0; rows.system.types.len()];
    for bead in &rows.beads {
        counts[bead.type_id as usize] += 1;
    }
    rows.world.sum(&mut counts);
    counts.into_iter().map(|count| count as u64).collect()
}
