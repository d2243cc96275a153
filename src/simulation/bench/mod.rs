//! Timing the standard workloads: the steps of a run, without its files.

#[cfg(feature = "kernel-benchmarks")]
pub mod kernels;
mod workload;

use std::time::Instant;

pub use self::workload::{Plan, WORKLOADS, Workload};

use crate::backend::Backend;
use crate::config::{Config, Stage};
use crate::domain::{Tally, World, forget_peak_memory, nanoseconds_since, peak_memory};
use crate::dynamics::{Coupling, Engine, ListHistory, ThermostatState, Votes};
use crate::error::Result;
use crate::system::{Particle, System, Topology};
use crate::timing::PHASE_NAMES;

/// Unless the steps are given, they are doubled until they take so many seconds.
const LEAST_SECONDS: f64 = 0.7;

/// The times and the communication of one workload at one size.
pub struct Measurement {
    pub beads: u64,
    /// Of each repeat.
    pub steps: u64,
    /// Of each repeat, in ascending order.
    pub seconds: Vec<f64>,
    /// Until the first forces were known.
    pub start_seconds: f64,
    /// Of the time, as a mean over ranks.
    pub shares: [f64; PHASE_NAMES.len()],
    pub lists: ListHistory,
    /// With the warm-up.
    pub all_steps: u64,
    /// These are the largest of any rank, and the first three are for a step.
    pub messages: f64,
    pub bytes: f64,
    pub reductions: f64,
    pub ghosts: f64,
    pub memory: f64,
}

/// Warms up, and then times so many `repeats`.
pub fn measure(
    world: &World,
    backend: &mut dyn Backend,
    plan: &Plan,
    steps: Option<u64>,
    repeats: u16,
) -> Result<Measurement> {
    let started = Instant::now();
    forget_peak_memory();
    let stage = plan.timed_stage();
    let (system, particles, topology) = plan.start(world)?;
    let mut stepper = Stepper::new(world, backend, &plan.config, stage, (&system, particles, &topology))?;
    let [start_seconds] = world.max([started.elapsed().as_secs_f64()]);

    let mut length = steps.unwrap_or(stage.steps.max(1));
    while stepper.take(length)? < LEAST_SECONDS && steps.is_none() {
        length *= 2;
    }
    let clock = world.clock.seconds();
    let tally = world.tally();
    let mut seconds = (0..repeats).map(|_| stepper.take(length)).collect::<Result<Vec<_>>>()?;
    // The tally comes first, since the sum of the times is a reduction too.
    let Tally { messages, bytes, reductions } = world.tally();
    let nanoseconds = nanoseconds_since(world, clock);
    seconds.sort_by(f64::total_cmp);

    let total = nanoseconds.iter().sum::<i128>() as f64;
    let engine = stepper.engine;
    let each = |count: u64| count as f64 / length as f64 / f64::from(repeats);
    let [messages, bytes, reductions, ghosts, memory] = world.max([
        each(messages - tally.messages),
        each(bytes - tally.bytes),
        // Each repeat ends with one for the clock.
        each((reductions - tally.reductions).saturating_sub(repeats.into())),
        engine.ghosts() as f64,
        peak_memory().unwrap_or(0.0),
    ]);
    Ok(Measurement {
        beads: system.particle_count,
        steps: length,
        seconds,
        start_seconds,
        shares: nanoseconds.map(|phase| phase as f64 / total),
        lists: engine.list_history(),
        all_steps: engine.step,
        messages,
        bytes,
        reductions,
        ghosts,
        memory,
    })
}

/// A stage in a fixed box, whose samples are reduced and dropped.
struct Stepper<'a> {
    engine: Engine<'a>,
    stage: &'a Stage,
    coupling: Coupling<'a>,
    thermostat: ThermostatState,
}

impl<'a> Stepper<'a> {
    fn new(
        world: &'a World,
        backend: &'a mut dyn Backend,
        config: &Config,
        stage: &'a Stage,
        (system, particles, topology): (&System, Vec<Particle>, &'a Topology),
    ) -> Result<Self> {
        let field = world.agree(config.field(system, stage))?;
        let mut engine = Engine::new(world, backend, system, topology, field, particles, 0)?;
        engine.stage = Some(&stage.name);
        let coupling = Coupling::new(system, config.seed, 0, stage);
        Ok(Self { engine, stage, coupling, thermostat: ThermostatState::default() })
    }

    /// Returns the seconds of the slowest rank.
    fn take(&mut self, steps: u64) -> Result<f64> {
        let Self { engine, stage, coupling, thermostat } = self;
        let started = Instant::now();
        for _ in 0..steps {
            let bath = coupling.bath(engine, thermostat)?;
            let sample = (engine.step + 1).is_multiple_of(stage.thermo_every);
            engine.advance(stage.dt, bath, sample, Votes::default())?;
            if sample {
                engine.global_sums()?;
            }
        }
        Ok(engine.world.max([started.elapsed().as_secs_f64()])[0])
    }
}
