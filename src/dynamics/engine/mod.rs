//! Velocity Verlet over a back end and the decomposition.

mod causes;
mod diagnosis;
mod distribution;
#[cfg(feature = "kernel-benchmarks")]
pub mod kernels;
mod list_update;
mod reference_check;
mod reshaping;
#[cfg(test)]
mod tests;

pub use self::causes::Suspects;
use self::list_update::Review;
use self::reshaping::Reshaping;
use super::schedule::{ListUpdate, Schedule, range};
use crate::backend::{Advance, Backend, Bath, Contact, Fault, IdentifiedForce, LocalParticles, Motion, Sums};
use crate::domain::{Domain, World};
use crate::error::Result;
use crate::potential::ForceField;
use crate::system::{Deformation, Particle, Particles, System, Topology};
use crate::timing::Phase;

/// Wishes that arise on one rank, from its clock, and that all ranks then act on in the same step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Votes {
    pub checkpoint: bool,
    pub stop: bool,
}

/// One rank's particles, in no order, wrapped into the box.
pub struct ParticleView<'a> {
    pub system: &'a System,
    particles: Box<dyn Particles + 'a>,
}

impl Particles for ParticleView<'_> {
    fn each(&self) -> Box<dyn Iterator<Item = Particle> + '_> {
        Box::new(self.particles.each().map(|mut particle| {
            self.system.periodic_box.wrap(&mut particle);
            particle
        }))
    }
}

/// The system in motion under one force field. All ranks call each method together.
pub struct Engine<'a> {
    pub world: &'a World,
    /// With the box of this step.
    pub system: System,
    /// What has been done to the box since the stage began.
    pub deformation: Deformation,
    pub topology: &'a Topology,
    pub field: ForceField,
    /// Its name, once the stage is under way. Until then a fault lies in the start.
    pub stage: Option<&'a str>,
    /// What the stage does that could blow it up.
    pub suspects: Option<Suspects>,
    /// While a step strain is applied: its size. Any fault is then its own.
    pub straining: Option<f64>,
    /// Steps into the stage.
    pub step: u64,
    backend: &'a mut dyn Backend,
    domain: Domain<'a>,
    schedule: Schedule,
    review: Review,
    reshaping: Reshaping,
    /// How far the halo looks for the next member of a bonded group. It grows with the longest one.
    bonded_reach: f64,
    move_limit: f64,
    /// The time of the kick that the velocities still lack to be those of this step.
    pending_kick: f64,
    /// This rank's sums for this step, once it is closed.
    sums: Option<Sums>,
    /// Found on this rank, and not yet told to the others.
    fault: Option<Fault>,
}

impl<'a> Engine<'a> {
    /// Sends `particles` to their owners and computes the forces, sampled, for this `step`.
    pub fn new(
        world: &'a World,
        backend: &'a mut dyn Backend,
        system: &System,
        topology: &'a Topology,
        field: ForceField,
        particles: Vec<Particle>,
        step: u64,
    ) -> Result<Self> {
        let expected = match world.agree(backend.reference_backend())? {
            None => None,
            Some(mut cpu) => {
                let mut engine =
                    Engine::new(world, &mut cpu, system, topology, field.clone(), particles.clone(), step)?;
                engine.global_sums()?;
                Some(engine.first_forces()?)
            }
        };
        let mut engine = Self {
            world,
            system: system.clone(),
            deformation: Deformation::default(),
            topology,
            field,
            stage: None,
            suspects: None,
            straining: None,
            step,
            backend,
            domain: Domain::new(world, &system.periodic_box, 0.0),
            schedule: Schedule::new(0.0, 0.0),
            review: Review::default(),
            reshaping: Reshaping::default(),
            bonded_reach: 0.0,
            move_limit: 0.0,
            pending_kick: 0.0,
            sums: None,
            fault: None,
        };
        engine.decompose(particles)?;
        if let Some(expected) = expected {
            engine.require_agreement(&expected)?;
        }
        Ok(engine)
    }

    /// Lays the ranks out over the box, gives each its particles, and computes the forces, sampled.
    fn decompose(&mut self, particles: Vec<Particle>) -> Result<()> {
        self.plan_lists();
        let world = self.world;
        let system = &self.system;
        let topology = self.topology;
        let field = &self.field;
        // Farther, and a particle could pass through another unnoticed.
        self.move_limit = field.shortest_cutoff().unwrap_or(range(system, field)) / 2.0;
        self.domain = Domain::new(world, &system.periodic_box, 0.0);
        let reach = self.reach(0.0);
        self.domain.balance(particles.iter().map(|particle| particle.position), 1.0, reach, f64::INFINITY);
        let local =
            distribution::distribute(world, &self.domain.subdomain, system, topology, field, particles)?;
        self.backend.load(field, local)?;
        self.sums = None;
        self.renew_and_compute(ListUpdate::Rebuild, true)?;
        // The first rebuild has met cold memory.
        self.open_review();
        Ok(())
    }

    /// Takes one step. With `sample`, [`Engine::local_sums`] will have its energies and virial.
    pub fn advance(&mut self, dt: f64, bath: Bath, sample: bool, votes: Votes) -> Result<Votes> {
        let world = self.world;
        let (flow, strain_charge) = self.take_flow();
        let forecast = self.schedule.forecast();
        let lists_hold = forecast == ListUpdate::None;
        let advance = Advance {
            closing_kick: self.pending_kick,
            bath,
            dt,
            move_limit: self.move_limit,
            flow,
            lists_hold,
        };
        world.clock.time(Phase::Integration, || self.backend.advance(&advance))?;
        self.pending_kick = dt / 2.0;
        self.sums = None;

        let displacement = self.renew_lists(forecast)?;
        let motion = self.begin_forces(sample)?;
        let fault = Fault::encode(Fault::least(self.fault, motion.fault));
        let news = [motion.longest_move, displacement, fault, votes.checkpoint.into(), votes.stop.into()];
        let ([longest_move, displacement, fault, checkpoint, stop], computed) =
            world.max_during(news, || self.finish_forces());
        computed?;
        self.fail_on(Fault::decode(fault))?;

        self.schedule.moved(longest_move + strain_charge);
        if forecast != ListUpdate::None {
            self.schedule.pruned(displacement);
        }
        let overdue = self.schedule.overdue();
        if overdue != ListUpdate::None {
            self.renew_and_compute(overdue, sample)?;
        }
        self.step += 1;
        Ok(Votes { checkpoint: checkpoint > 0.0, stop: stop > 0.0 })
    }

    /// Returns this rank's part of the sums of this step. It costs no message.
    pub fn local_sums(&mut self) -> Result<Sums> {
        if let Some(sums) = self.sums {
            return Ok(sums);
        }
        let kick = std::mem::take(&mut self.pending_kick);
        let (sums, fault) = self.world.clock.time(Phase::Integration, || self.backend.close_step(kick))?;
        self.sums = Some(sums);
        self.fault = fault;
        Ok(sums)
    }

    /// Returns the sums of this step over all ranks.
    pub fn global_sums(&mut self) -> Result<Sums> {
        let mut sums = [self.local_sums()?];
        self.reduce(&mut sums)?;
        Ok(sums[0])
    }

    /// Returns the energy of the pair terms, over all ranks.
    pub fn pair_energy(&mut self) -> Result<f64> {
        let both_ends = self.global_sums()?.pair;
        Ok(self.field.grid_unit.value(both_ends) / 2.0)
    }

    /// Adds up local sums over all ranks, and fails if the run has blown up by this step.
    /// Whatever is written afterwards is therefore finite.
    pub fn reduce(&mut self, sums: &mut [Sums]) -> Result<()> {
        let mut batch = [sums, &[self.local_sums()?][..]].concat();
        batch[sums.len()].overflows += i128::from(self.fault.is_some());
        self.world.sum(Sums::counts(&mut batch));
        sums.copy_from_slice(&batch[..sums.len()]);
        if batch.iter().all(|sums| sums.overflows == 0) {
            return Ok(());
        }
        let [fault] = self.world.max([Fault::encode(self.fault)]);
        self.fail_on(Fault::decode(fault))?;
        self.fail_on_overflow()
    }

    /// Gives a view of this rank's particles at this step, with no copy of them made.
    pub fn particle_view(&mut self) -> Result<ParticleView<'_>> {
        self.reduce(&mut [])?;
        Ok(ParticleView { system: &self.system, particles: self.backend.particles()? })
    }

    /// Takes this rank's particles at this step out of the back end, which is left empty.
    pub fn unload(&mut self) -> Result<Vec<Particle>> {
        self.reduce(&mut [])?;
        self.backend.free_buffers();
        let particles =
            ParticleView { system: &self.system, particles: self.backend.particles()? }.each().collect();
        let nothing =
            LocalParticles { particles: Vec::new(), entries: Vec::new(), ghost_exclusions: 0, bodies: None };
        self.backend.load(&self.field, nothing).map(|()| particles)
    }

    /// Returns the bonds of this rank's sites at this step, in no order, with positions wrapped into the box.
    pub fn contacts(&mut self) -> Result<Vec<Contact>> {
        let mut contacts = self.backend.contacts(&self.domain)?;
        for contact in &mut contacts {
            let mut site = Particle { position: contact.position, ..Particle::default() };
            self.system.periodic_box.wrap(&mut site);
            contact.position = site.position;
        }
        Ok(contacts)
    }

    /// Returns the force and the torque on each of this rank's particles, in no order.
    pub fn forces(&mut self) -> Result<Vec<IdentifiedForce>> {
        self.backend.forces()
    }

    /// Returns how many ghosts this rank has.
    pub fn ghosts(&self) -> usize {
        self.backend.ghosts()
    }

    fn begin_forces(&mut self, sample: bool) -> Result<Motion> {
        self.world.clock.time(Phase::Forces, || self.backend.begin_forces(&self.domain, sample))
    }

    fn finish_forces(&mut self) -> Result<()> {
        self.world.clock.time(Phase::Forces, || self.backend.finish_forces(&self.domain))
    }

    fn renew_and_compute(&mut self, update: ListUpdate, sample: bool) -> Result<()> {
        let [displacement] = self.world.max([self.renew_lists(update)?]);
        self.schedule.pruned(displacement);
        self.begin_forces(sample)?;
        self.finish_forces()
    }
}
