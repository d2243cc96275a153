//! Running the stages, from the start or from a checkpoint.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::folder::Folder;
use super::recorder::{Recorder, Setting, with_frame};
use super::{Blueprint, RunState};
use crate::backend::Backend;
use crate::config::{Config, Stage};
use crate::domain::World;
use crate::dynamics::{Coupling, Driver, Engine, Votes};
use crate::error::Result;
use crate::io::{Ledger, checkpoint, replace_file};
use crate::system::{Particle, Snapshot, System, Topology};
use crate::timing::Phase;

/// Between checkpoints, when the config sets no interval.
const CHECKPOINT_PERIOD: Duration = Duration::from_mins(15);

/// When to stop before the end.
#[derive(Clone, Copy)]
pub struct Limits {
    pub steps: Option<u64>,
    /// When the job was started, and the time that it has.
    pub time: Option<(Instant, Duration)>,
}

/// Follows a run, to tell the user.
pub trait Observer {
    fn system_ready(&mut self, system: &System, backend: &dyn Backend);
    /// The stage starts, or goes on from `step`.
    fn stage_entered(&mut self, stage: &Stage, step: u64);
    fn stepped(&mut self, step: u64);
    fn stage_left(&mut self);
}

pub struct Outcome {
    pub system: System,
    pub state: RunState,
    /// By this job.
    pub steps_taken: u64,
    pub files: Vec<PathBuf>,
}

/// Runs `config` into the folder `out`. With `resume`, goes on from its checkpoint if it has one.
/// Returns none for a finished run whose checkpoint has been removed.
pub fn run(
    world: &World,
    backend: &mut dyn Backend,
    config: &Config,
    out: &Path,
    resume: bool,
    limits: Limits,
    observer: &mut dyn Observer,
) -> Result<Option<Outcome>> {
    let folder = Folder(out);
    if !resume {
        world.on_root(|| folder.require_unused(config))?;
    }
    let (system, particles, topology, state, ledger) = if world.root_says(folder.checkpoint().exists()) {
        let (Snapshot { system, particles, topology }, mut state, ledger) =
            checkpoint::read::<RunState>(world, &folder.checkpoint())?;
        world.agree(state.adopt(config, &folder.checkpoint()))?;
        (system, particles, topology, state, ledger)
    } else {
        if resume && world.any(world.on_root(|| folder.clear_unless_finished(config))?) {
            return Ok(None);
        }
        let (system, particles, topology) = Blueprint::new(world, config)?.build(world, backend)?;
        (system, particles, topology, RunState::new(config), Ledger::default())
    };
    let steps_before = state.steps_done();
    let mut job = Job {
        world,
        config,
        system,
        ledger,
        topology: &topology,
        folder,
        state,
        last_step: limits.steps.map_or(u64::MAX, |steps| steps_before.saturating_add(steps)),
        time_limit: limits.time,
        last_checkpoint: Instant::now(),
        checkpoint_cost: Duration::ZERO,
        stopping: false,
    };
    if job.state.is_finished(config) {
        // A kill may have come between the last checkpoint and its summary.
        if world.root_says(std::fs::read(folder.summary()).ok() != Some(job.summary())) {
            job.write_summary()?;
        }
    } else {
        observer.system_ready(&job.system, backend);
        job.run_stages(backend, particles, observer)?;
    }
    let Job { system, state, .. } = job;
    let results = config.stages[..=state.stage_index()].iter().flat_map(|stage| folder.results(stage));
    let files = results.chain([folder.summary(), folder.checkpoint()]).collect();
    Ok(Some(Outcome { steps_taken: state.steps_done() - steps_before, system, state, files }))
}

struct Job<'a> {
    world: &'a World,
    config: &'a Config,
    /// As it was when the current stage began, or this job.
    system: System,
    /// From the checkpoint, until its stage's probes take it.
    ledger: Ledger,
    topology: &'a Topology,
    folder: Folder<'a>,
    state: RunState,
    /// Counted over all stages.
    last_step: u64,
    time_limit: Option<(Instant, Duration)>,
    last_checkpoint: Instant,
    checkpoint_cost: Duration,
    stopping: bool,
}

impl Job<'_> {
    fn run_stages(
        &mut self,
        backend: &mut dyn Backend,
        mut particles: Vec<Particle>,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        loop {
            let stage = &self.config.stages[self.state.stage_index()];
            if !self.state.current.begun || self.state.current.step < stage.steps {
                let field = self.world.agree(self.config.field(&self.system, stage))?;
                let mut engine = Engine::new(
                    self.world,
                    backend,
                    &self.system,
                    self.topology,
                    field,
                    particles,
                    self.state.current.step,
                )?;
                // A start that cannot be run is refused before it leaves any file.
                engine.global_sums()?;
                engine.stage = Some(&stage.name);
                observer.stage_entered(stage, engine.step);
                let ran = self.run_stage(&mut engine, stage, observer);
                observer.stage_left();
                ran?;
                if self.stopping || self.state.is_finished(self.config) {
                    return Ok(());
                }
                particles = engine.particles()?;
                self.system = engine.system;
            }
            self.ledger = Ledger::default();
            self.state.earlier.push(std::mem::take(&mut self.state.current));
        }
    }

    /// Runs to the stage's end, or until the job has to stop.
    fn run_stage(&mut self, engine: &mut Engine, stage: &Stage, observer: &mut dyn Observer) -> Result<()> {
        let (index, clock) = (self.state.stage_index(), &self.world.clock);
        let coupling = Coupling::new(&self.system, self.config.seed, index, stage);
        let driver = Driver::new(stage, &coupling, self.system.periodic_box.dimensions);
        driver.enter(engine, &mut self.state.current.driver)?;
        let Self { world, folder, config, .. } = *self;
        let setting = Setting { world, folder, config, stage, coupling: &coupling };
        let mut recorder =
            Recorder::open(setting, engine, &self.state.current, std::mem::take(&mut self.ledger))?;
        if !std::mem::replace(&mut self.state.current.begun, true) {
            recorder.record(engine, &mut self.state.current)?;
        }
        if self.state.steps_done() == 0 && !self.state.is_finished(self.config) {
            self.write_summary()?;
        }
        let mut checkpoint_due = false;
        while engine.step < stage.steps && !self.must_stop() {
            if checkpoint_due {
                clock.time(Phase::Output, || self.save(engine, &mut recorder, stage))?;
            }
            if let Some(error) = driver.plan(engine, &mut self.state.current.driver)? {
                return Err(error);
            }
            let bath = coupling.bath(engine, &mut self.state.current.thermostat)?;
            let votes = engine.advance(
                stage.dt,
                bath,
                recorder.samples(engine.step + 1) || driver.samples(engine.step + 1),
                self.votes(),
            )?;
            driver.tidy(engine, &mut self.state.current.driver)?;
            self.state.current.step = engine.step;
            recorder.record(engine, &mut self.state.current)?;
            observer.stepped(engine.step);
            self.stopping = votes.stop;
            checkpoint_due = self
                .config
                .checkpoint_every
                .map_or(votes.checkpoint, |every| self.state.steps_done().is_multiple_of(every));
        }
        // A limit that leaves only stages without steps does not keep the run from finishing.
        let steps_remain =
            engine.step < stage.steps || self.config.stages[index + 1..].iter().any(|later| later.steps > 0);
        self.stopping = self.must_stop() && steps_remain;
        clock.time(Phase::Output, || {
            self.save(engine, &mut recorder, stage)?;
            recorder.close()
        })
    }

    fn must_stop(&self) -> bool {
        self.stopping || self.state.steps_done() >= self.last_step
    }

    fn votes(&self) -> Votes {
        let now = Instant::now();
        // Leaves time for the last checkpoint, which may be the first and so of unknown cost.
        let reserve =
            |allowed: Duration| (allowed / 20).min(Duration::from_mins(2)) + 2 * self.checkpoint_cost;
        Votes {
            checkpoint: now - self.last_checkpoint > CHECKPOINT_PERIOD,
            stop: self
                .time_limit
                .is_some_and(|(started, allowed)| now - started + reserve(allowed) > allowed),
        }
    }

    /// Writes a checkpoint, after all the output that it vouches for.
    fn save(&mut self, engine: &mut Engine, recorder: &mut Recorder, stage: &Stage) -> Result<()> {
        let started = Instant::now();
        let ledger = recorder.flush(engine, &mut self.state.current)?;
        with_frame(engine, stage.dt, |frame| {
            checkpoint::write(self.world, &self.folder.checkpoint(), frame, &self.state, &ledger)
        })?;
        self.write_summary()?;
        (self.last_checkpoint, self.checkpoint_cost) = (Instant::now(), started.elapsed());
        Ok(())
    }

    fn summary(&self) -> Vec<u8> {
        format!("{:#}\n", self.state.summary(self.config)).into_bytes()
    }

    fn write_summary(&self) -> Result<()> {
        self.world.on_root(|| replace_file(&self.folder.summary(), &self.summary()))
    }
}
