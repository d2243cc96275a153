//! The hot loops, behind one narrow trait. A back end holds this rank's particles.

mod cell_grid;
mod cpu;
mod cuda;
mod flow;

use bytemuck::{Pod, Zeroable};

pub use cpu::Cpu;
pub use cuda::Cuda;
pub use flow::{Affine, Flow};

use crate::domain::Domain;
use crate::error::Result;
use crate::numeric::random::Key;
use crate::potential::ForceField;
use crate::system::{Bodies, GroupEntry, Particle, Particles, Vector};

/// What computes the forces and moves the particles of one rank. Methods that take the domain exchange
/// messages, so all ranks call them together.
pub trait Backend {
    /// Names the hardware, for the log.
    fn describe(&self) -> String;

    /// Returns the name of what computes, and how many threads drive it.
    fn hardware(&self) -> (String, usize);

    /// Returns how many ghosts the last rebuild chose.
    fn ghosts(&self) -> usize;

    /// Tells whether its methods return with their work done, so that the host's clock can time them.
    fn is_synchronous(&self) -> bool;

    /// Returns what a step costs this rank, in a unit that all ranks share.
    fn work(&self) -> f64;

    /// Returns the back end with which the first forces after each load are to be compared, if any.
    fn reference_backend(&self) -> Result<Option<Cpu>>;

    /// Takes this rank's particles and what acts between them. A rebuild must follow.
    fn load(&mut self, field: &ForceField, local: LocalParticles) -> Result<()>;

    /// Returns this rank's particles, in no order and not wrapped.
    fn particles(&mut self) -> Result<Box<dyn Particles + '_>>;

    /// Frees all but the particles, to make room for their copies. Only a load may follow those.
    fn free_buffers(&mut self) {}

    /// Returns the id of each particle, and the force and torque on it and its sites.
    fn forces(&mut self) -> Result<Vec<IdentifiedForce>>;

    /// Returns the bonds of this rank's sites, by the field's rules, in no order. The forces must be current.
    fn contacts(&mut self, domain: &Domain) -> Result<Vec<Contact>>;

    /// Migrates particles, chooses ghosts, and lists all pairs within `skin` of their cutoff.
    /// Returns whether each member of this rank's bonded groups lies within `bonded_reach` of the next.
    fn rebuild(&mut self, domain: &Domain, skin: f64, bonded_reach: f64) -> Result<bool>;

    /// Narrows the rebuild's lists to the pairs now within `skin` of their cutoff. Returns the
    /// farthest that a point of this rank is from where the deformation `since` the rebuild would
    /// have taken it.
    fn prune(&mut self, domain: &Domain, skin: f64, since: &Affine) -> Result<f64>;

    /// Sets about the forces, and if `sample` is set the energies and the virial too. Returns the
    /// motion of the last advance, which a device hands over together with its halo.
    fn begin_forces(&mut self, domain: &Domain, sample: bool) -> Result<Motion>;

    /// Exchanges the halo, unless that is done, and computes what remains of the forces.
    fn finish_forces(&mut self, domain: &Domain) -> Result<()>;

    /// Updates the velocities and moves the particles by one step; see [`Advance::lists_hold`].
    fn advance(&mut self, step: &Advance) -> Result<()>;

    /// Kicks the velocities for a time `kick`. Returns this rank's kinetic sums, with the others
    /// if the forces were sampled.
    fn close_step(&mut self, kick: f64) -> Result<(Sums, Option<Fault>)>;
}

/// One rank's particles and their entries, each in any order.
pub struct LocalParticles {
    pub particles: Vec<Particle>,
    pub entries: Vec<GroupEntry>,
    /// The most bonded partners that a swapping particle on any rank must not swap with. A ghost
    /// brings their ids along, since its sum S depends on them.
    pub ghost_exclusions: usize,
    pub bodies: Option<Bodies>,
}

/// The force and the torque on one particle, with its id.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct IdentifiedForce {
    pub id: u64,
    pub force: Vector,
    pub torque: Vector,
}

/// A swap bond, or one by a pair term's distance, as one end sees it. The other end has its own.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Contact {
    /// The ids of two points; see `row_of`.
    pub site: u64,
    pub partner: u64,
    /// Of the site.
    pub position: Vector,
    /// From the site to its partner.
    pub separation: Vector,
    pub type_ids: [u32; 2],
}

/// What leads from one force evaluation to the next: the closing kick, the bath, the opening kick, the drift.
#[derive(Clone, Copy, Debug)]
pub struct Advance {
    /// Half of the last time step, or zero if [`Backend::close_step`] has applied it.
    pub closing_kick: f64,
    pub bath: Bath,
    pub dt: f64,
    /// A longer move is a fault.
    pub move_limit: f64,
    /// Present if the box changes.
    pub flow: Option<Flow>,
    /// Whether [`Backend::begin_forces`] comes next, and may so be left a part of the moves.
    pub lists_hold: bool,
}

/// What a thermostat does to the velocities at the start of a step.
#[derive(Clone, Copy, Debug)]
pub enum Bath {
    Scale(f64),
    Langevin(Noise),
}

/// The Langevin thermostat of one step: v ← ((1 − a)·v + impulse·ξ/m)/(1 + a), with a = drag/m and ξ standard
/// normal. Likewise for the angular momentum about each free axis, with I in the place of m.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub drag: f64,
    /// For each axis.
    pub impulse: [f64; 3],
    pub rotation_drag: f64,
    pub rotation_impulse: f64,
    pub key: Key,
    pub step: u64,
}

impl Noise {
    /// Added to a body's id to draw its torque. No point has such an id.
    pub const ROTATION_IDS: u64 = 1 << 62;

    /// Makes the noise for a drag force −`gamma`·v and a drag torque −`gamma_r`·ω. This midpoint rule keeps
    /// kT, and a free particle's diffusion constant kT/γ, exact at any time step.
    pub fn new([gamma, gamma_r]: [f64; 2], kt: f64, dt: f64, dimensions: usize, key: Key, step: u64) -> Self {
        let mut impulse = [0.0; 3];
        impulse[..dimensions].fill((2.0 * gamma * kt * dt).sqrt());
        let (rotation_drag, rotation_impulse) = (gamma_r * dt / 2.0, (2.0 * gamma_r * kt * dt).sqrt());
        Self { drag: gamma * dt / 2.0, impulse, rotation_drag, rotation_impulse, key, step }
    }
}

/// What the host must know of a step's moves to keep the lists valid and to stop a run that blows up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Motion {
    /// The longest move of any point, less the flow.
    pub longest_move: f64,
    pub fault: Option<Fault>,
}

impl Motion {
    /// Combines the motions of two sets of points.
    pub fn join(self, other: Self) -> Self {
        Self {
            longest_move: self.longest_move.max(other.longest_move),
            fault: Fault::least(self.fault, other.fault),
        }
    }
}

/// A point that has left the range in which the dynamics is sound. It is not moved.
///
/// Of several faults the least is reported, which is the same one on any layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub id: u64,
    /// Otherwise its force is beyond the force grid's limit, or not a number, as that of an
    /// overstretched bond is made.
    pub too_fast: bool,
}

impl Fault {
    /// Returns the one of two faults that is to be reported.
    pub fn least(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        first.into_iter().chain(second).min()
    }

    /// Returns a number that is largest for the least fault, to ride on a reduction of maxima.
    pub fn encode(fault: Option<Self>) -> f64 {
        fault.map_or(f64::NEG_INFINITY, |fault| -((2 * fault.id + u64::from(fault.too_fast)) as f64))
    }

    /// Undoes [`Fault::encode`].
    pub fn decode(code: f64) -> Option<Self> {
        code.is_finite().then(|| Self { id: -code as u64 / 2, too_fast: -code as u64 % 2 == 1 })
    }
}

/// Exact sums, counted in the force field's grid unit. Tensors run xx, xy, xz, yy, yz, zz.
///
/// A pair counts once for each end, so that no term is ever halved between two ranks: all but
/// `kinetic`, `rotation` and `overflows` are twice their physical value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Sums {
    pub pair: i128,
    pub swap_pair: i128,
    pub swap_triplet: i128,
    pub bond: i128,
    pub angle: i128,
    /// A plain count.
    pub swap_bonds: i128,
    pub virial: [i128; 6],
    /// Σ m·v⊗v
    pub kinetic: [i128; 6],
    /// Σ L²/I
    pub rotation: i128,
    /// Not zero if a term was too large to count.
    pub overflows: i128,
}

impl Sums {
    /// Views some sums as plain integers, for a reduction over the ranks.
    pub fn counts(sums: &mut [Self]) -> &mut [i128] {
        bytemuck::cast_slice_mut(sums)
    }

    pub fn add(&mut self, mut other: Self) {
        let totals = Self::counts(std::slice::from_mut(self));
        for (total, count) in totals.iter_mut().zip(Self::counts(std::slice::from_mut(&mut other))) {
            *total += *count;
        }
    }
}
