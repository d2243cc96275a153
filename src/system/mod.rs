//! What is simulated: the box, the particles, and the ways to make them.

mod alignment;
mod deformation;
mod molecules;
mod periodic_box;
mod replicate;
mod rigid;
mod topology;
mod velocities;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

pub use alignment::Alignment;
pub use deformation::Deformation;
#[cfg(test)]
pub use molecules::scatter_beads;
pub use molecules::{Gait, Species, scatter};
pub use periodic_box::PeriodicBox;
pub use replicate::Tiling;
pub use rigid::{Bodies, MOST_SITES, Site, Spin, row_of, site_number};
pub use topology::{BondedGroup, GroupEntry, Topology};
pub use velocities::{draw_spins, draw_velocities, mean_velocity};

use crate::potential::{ForceField, Model};

pub type Vector = [f64; 3];

/// The most types that a system may have; tables of type pairs grow with its square.
pub const MOST_TYPES: usize = 1024;

/// The most particles that a system may have.
pub const MOST_PARTICLES: u64 = 1 << 40;

/// The largest image flag, either way. Those beyond it are refused wherever they are read or written,
/// long before they could reach the end of their 32 bits.
pub const MOST_TURNS: u32 = 2_000_000_000;

/// The masses that a particle may have.
pub const MASSES: std::ops::RangeInclusive<f64> = 1e-9..=1e9;

/// All that belongs to a particle and migrates with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Particle {
    /// Its row in the start and in every output.
    pub id: u64,
    /// On the box's grid.
    pub position: Vector,
    pub velocity: Vector,
    pub mass: f64,
    /// How many box vectors lead from `position` to the unwrapped position.
    pub image: [i32; 3],
    /// The index of its type.
    pub type_id: u32,
    pub spin: Spin,
}

impl Particle {
    /// Adds so many whole `turns` to the image. A flag that has passed [`MOST_TURNS`] stays beyond it.
    #[inline]
    pub fn add_turns(&mut self, turns: Vector) {
        for (flag, turns) in self.image.iter_mut().zip(turns) {
            if flag.unsigned_abs() <= MOST_TURNS {
                // The cast saturates.
                *flag = (f64::from(*flag) + turns) as i32;
            }
        }
    }

    /// Says what is wrong with the image of a particle that came from a file.
    pub fn image_flaw(&self) -> Option<String> {
        self.has_lost_count().then(|| {
            format!(
                "has an image flag beyond ±{MOST_TURNS}. Set the flags to 0, or take the same number off all"
            )
        })
    }

    /// Tells whether an image flag has passed [`MOST_TURNS`], and may no longer be right.
    pub fn has_lost_count(&self) -> bool {
        self.image.iter().any(|flag| flag.unsigned_abs() > MOST_TURNS)
    }

    /// Returns the particle without velocity and angular momentum.
    pub fn at_rest(self) -> Self {
        Self { velocity: [0.0; 3], spin: Spin { momentum: [0.0; 3], ..self.spin }, ..self }
    }
}

/// Particles that can be gone through again and again, without a copy of them all.
pub trait Particles {
    fn each(&self) -> Box<dyn Iterator<Item = Particle> + '_>;
}

impl Particles for Vec<Particle> {
    fn each(&self) -> Box<dyn Iterator<Item = Particle> + '_> {
        Box::new(self.iter().copied())
    }
}

/// What every rank knows of the whole system.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct System {
    #[serde(rename = "box")]
    pub periodic_box: PeriodicBox,
    pub types: Vec<String>,
    pub particle_count: u64,
    pub bond_types: Vec<String>,
    pub angle_types: Vec<String>,
    /// Present if the particles have orientations.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bodies: Option<Bodies>,
}

/// A system as a file holds it, with one rank's part of its contents.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub system: System,
    /// This rank's rows, in order; see `World::rows`.
    pub particles: Vec<Particle>,
    pub topology: Topology,
}

impl System {
    /// Returns a system with no kinds of bond or angle.
    pub fn of_beads(periodic_box: PeriodicBox, types: Vec<String>, particle_count: u64) -> Self {
        Self {
            periodic_box,
            types,
            particle_count,
            bond_types: Vec::new(),
            angle_types: Vec::new(),
            bodies: None,
        }
    }

    /// Returns what `model` amounts to here, at a stage's `thermal` energy.
    pub fn field(&self, model: &Model, thermal: Option<f64>) -> ForceField {
        let longest_bond = self.periodic_box.longest_bond();
        let mut field = ForceField::new(&model.interactions, self.types.len(), thermal);
        field.longest_arm = self.longest_arm();
        field.with_bonded_terms(model, longest_bond).with_bond_rules(model)
    }

    /// Returns the farthest that a site is from its centre.
    pub fn longest_arm(&self) -> f64 {
        let sites = self.bodies.iter().flat_map(|bodies| &bodies.sites).flatten();
        sites.map(|site| site.arm_squared().sqrt()).fold(0.0, f64::max)
    }

    /// Returns the sites of a type; none for a bead.
    pub fn sites(&self, type_id: u32) -> &[Site] {
        self.bodies.as_ref().and_then(|bodies| bodies.sites.get(type_id as usize)).map_or(&[], Vec::as_slice)
    }

    /// Adds the sites to these `counts` of the particles of each type.
    pub fn with_sites(&self, counts: &[u64]) -> Vec<u64> {
        let mut points = counts.to_vec();
        for (type_id, count) in (0..).zip(counts) {
            self.sites(type_id).iter().for_each(|site| points[site.type_id as usize] += count);
        }
        points
    }

    /// Counts the rotational degrees of freedom of all bodies.
    pub fn free_axes(&self) -> u64 {
        self.bodies.as_ref().map_or(0, |bodies| bodies.free_axes)
    }

    /// Returns a particle and then its sites, if it has any. Only the particle is sure to be inside the box.
    pub fn points_of(&self, particle: Particle) -> impl Iterator<Item = Particle> {
        let sites =
            self.bodies.iter().flat_map(move |bodies| bodies.sites_of(particle, self.periodic_box.grid));
        std::iter::once(particle).chain(sites)
    }

    /// Returns the side of the cube, or square, that each particle has to itself.
    pub fn spacing(&self) -> f64 {
        let share = self.periodic_box.volume() / self.particle_count as f64;
        libm::pow(share, 1.0 / self.periodic_box.dimensions as f64)
    }

    /// Says what is wrong with a particle that came from a file.
    pub fn vet(&self, particle: &Particle) -> Result<(), String> {
        let Particle { id, position, velocity, mass, type_id, spin, .. } = *particle;
        let problem = if type_id as usize >= self.types.len() {
            format!("has type id {type_id}, but only {} types are named. Name them all", self.types.len())
        } else if !self.periodic_box.is_near(position) {
            format!("has the position {position:?}. It must be finite, and in or near the box")
        } else if !velocity.iter().all(|v| v.is_finite()) {
            format!("has the velocity {velocity:?}. It must be finite")
        } else if !MASSES.contains(&mass) {
            format!(
                "has the mass {mass}. It must be from {:e} to {:e}; [types] can set it",
                MASSES.start(),
                MASSES.end()
            )
        } else if self.periodic_box.dimensions == 2 && (position[2] != 0.0 || velocity[2] != 0.0) {
            "has a z position or velocity in a two-dimensional box. Set them to 0".to_owned()
        } else if let Some(flaw) = spin.flaw().or_else(|| particle.image_flaw()) {
            flaw
        } else {
            return Ok(());
        };
        Err(format!("particle {id} {problem}"))
    }

    /// Says what is wrong with a bond or an angle that came from a file.
    pub fn vet_group(&self, group: &BondedGroup) -> Result<(), String> {
        let members = group.members();
        let (noun, types) =
            if members.len() == 2 { ("bond", &self.bond_types) } else { ("angle", &self.angle_types) };
        let problem = if group.type_id as usize >= types.len() {
            format!(
                "has type id {}, but only {} {noun} types are named. Name them all",
                group.type_id,
                types.len()
            )
        } else if members.iter().any(|&id| id >= self.particle_count) {
            format!("names a particle that is missing: there are {}, counted from 0", self.particle_count)
        } else if (1..members.len()).any(|later| members[..later].contains(&members[later])) {
            "names one particle twice. Remove it".to_owned()
        } else {
            return Ok(());
        };
        Err(format!("the {noun} between particles {members:?} {problem}"))
    }

    /// Counts those of translation and rotation, less those of the centre of mass if momentum is conserved.
    pub fn degrees_of_freedom(&self, momentum_conserved: bool) -> u64 {
        (self.particle_count - u64::from(momentum_conserved)) * self.periodic_box.dimensions as u64
            + self.free_axes()
    }
}
