//! Running the stages, from the start or from a checkpoint.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::folder::Folder;
use super::initial_state::{InitialState, clear_unless_finished};
use super::motion::Motion;
use super::recorder::{Recorder, Setting, with_frame};
use super::state::require_same_run;
use super::timer::{Limits, Timer};
use super::velocities::hand_over;
use super::{RunState, advice};
use crate::backend::Backend;
use crate::config::{Config, Stage};
use crate::domain::World;
use crate::dynamics::{Coupling, Driver, Engine, ListHistory};
use crate::error::Result;
use crate::io::{PerParticleState, checkpoint, replace_file};
use crate::potential::ForceField;
use crate::system::{Particle, System, Topology};
use crate::timing::Phase;

/// A checkpoint and its summary hold all stages so far, so one for each of many short stages would cost
/// the square of their count. After so many stages, the end of one is saved only if the last save is so old.
const STAGES_ALWAYS_SAVED: usize = 32;
const SHORTEST_PAUSE: Duration = Duration::from_secs(10);

/// Follows a run, to tell the user.
pub trait Observer {
    fn system_ready(&mut self, system: &System, backend: &dyn Backend);
    /// The stage starts, or goes on from `step`.
    fn stage_entered(&mut self, stage: &Stage, step: u64);
    /// Is called after some steps: at least every few milliseconds, or every step if they are slower.
    fn stepped(&mut self, step: u64);
    fn stage_left(&mut self, step: u64, lists: ListHistory);
}

/// How a job ended, unless it failed.
pub enum Ending {
    /// Finished, or stopped with a checkpoint.
    Saved(Box<Outcome>),
    /// An earlier job finished the run, and its checkpoints have been removed.
    FinishedBefore,
    /// Stopped while the start was being made, with nothing to save.
    NotStarted,
}

/// What a job has done, and the files that it has left.
pub struct Outcome {
    pub system: System,
    pub state: RunState,
    /// By this job.
    pub steps_taken: u64,
    /// Whole only on the root.
    pub files: Vec<PathBuf>,
}

/// Runs `config` into the folder `out`. With `resume`, goes on from its checkpoint if it has one.
/// The caller holds the folder's [`super::Lock`].
pub fn run(
    world: &World,
    backend: &mut dyn Backend,
    config: &Config,
    out: &Path,
    resume: bool,
    limits: Limits,
    observer: &mut dyn Observer,
) -> Result<Ending> {
    let folder = Folder(out);
    if !resume {
        world.on_root(|| folder.require_unused(config))?;
    }
    let initial = if world.root_says(folder.has_checkpoint()) {
        InitialState::resume(world, config, folder)?
    } else if resume && world.any(world.on_root(|| clear_unless_finished(config, folder))?) {
        return Ok(Ending::FinishedBefore);
    } else if let Some(initial) =
        InitialState::begin(world, backend, config, folder, Arc::clone(&limits.stop))?
    {
        if let Some(warning) = advice::start_drift_warning(world, config, &initial.system, &initial.particles)
        {
            log::warn!("{warning}");
        }
        initial
    } else {
        return Ok(Ending::NotStarted);
    };
    let InitialState { system, particles, topology, state, per_particle, stage_is_closed } = initial;
    let steps_before = state.steps_done();
    let mut job = Job {
        world,
        config,
        system,
        per_particle,
        topology: &topology,
        folder,
        earlier_steps: steps_before - state.current.step,
        state,
        last_step: limits.steps.map_or(u64::MAX, |steps| steps_before.saturating_add(steps)),
        timer: Timer::new(limits),
        last_save: Instant::now(),
        has_written_summary: false,
        stopping: false,
    };
    if stage_is_closed && job.state.is_finished(config) {
        // A kill may have come between the last checkpoint and its summary.
        let summary = folder.read_summary();
        let is_current =
            summary["finished"] == true && require_same_run(&summary["config"], config, out).is_ok();
        if !world.root_says(is_current) {
            job.write_summary()?;
        }
    } else {
        observer.system_ready(&job.system, backend);
        if stage_is_closed {
            job.leave_stage();
        }
        job.run_stages(backend, particles, observer)?;
    }
    let Job { system, state, .. } = job;
    let results = config.stages[..=state.stage_index()].iter().flat_map(|stage| folder.results(stage));
    let files = results.filter(|file| world.is_root() && file.exists());
    let files = files.chain([folder.summary(), folder.checkpoint()]).collect();
    Ok(Ending::Saved(Box::new(Outcome {
        steps_taken: state.steps_done() - steps_before,
        system,
        state,
        files,
    })))
}

struct Job<'a> {
    world: &'a World,
    config: &'a Config,
    /// As of the last stage that this job left, or of its initial state. In a stage, the engine's is newer.
    system: System,
    /// From the checkpoint, until its stage's observables take it.
    per_particle: PerParticleState,
    topology: &'a Topology,
    folder: Folder<'a>,
    state: RunState,
    /// Of the stages that are over.
    earlier_steps: u64,
    /// Counted over all stages.
    last_step: u64,
    timer: Timer,
    last_save: Instant,
    has_written_summary: bool,
    stopping: bool,
}

/// A stage whose files are on the disk, so that a checkpoint may vouch for them.
struct Flushed {
    per_particle: PerParticleState,
    /// The flush is part of a checkpoint's cost.
    started: Instant,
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
            let field = self.prepare(stage, &mut particles)?;
            let step = self.state.current.step;
            let mut engine =
                Engine::new(self.world, backend, &self.system, self.topology, field, particles, step)?;
            // A start that cannot be run is refused before it leaves any file.
            engine.global_sums()?;
            engine.stage = Some(&stage.name);
            observer.stage_entered(stage, engine.step);
            let ran = self.run_stage(&mut engine, stage, observer);
            observer.stage_left(engine.step, engine.list_history());
            self.system = engine.system.clone();
            ran?;
            if self.stopping || self.state.is_finished(self.config) {
                return Ok(());
            }
            particles = engine.unload()?;
            self.leave_stage();
        }
    }

    /// Gives a new stage its first velocities. Returns its force field, which is the same after a resume.
    fn prepare(&mut self, stage: &Stage, particles: &mut Vec<Particle>) -> Result<ForceField> {
        let Self { world, config, ref system, .. } = *self;
        if !self.state.current.begun {
            hand_over(world, config, self.state.stage_index(), system, particles);
            let motion = Motion::of(world, system, particles);
            self.state.current.excess_heat = world.agree(motion.excess_heat(config, system, stage))?;
        }
        if advice::suffers_from_drift(stage) {
            self.state
                .current
                .drift
                .get_or_insert_with(|| Motion::of(world, system, particles).drift_in_kt());
        }
        world.agree(config.field_at(system, stage, self.state.current.excess_heat.or(stage.highest_kt())))
    }

    fn leave_stage(&mut self) {
        self.per_particle = PerParticleState::default();
        self.earlier_steps += self.state.current.step;
        self.state.earlier.push(std::mem::take(&mut self.state.current));
    }

    /// Runs to the stage's end, or until the job has to stop.
    fn run_stage(&mut self, engine: &mut Engine, stage: &Stage, observer: &mut dyn Observer) -> Result<()> {
        let index = self.state.stage_index();
        let clock = &self.world.clock;
        let coupling = Coupling::new(&self.system, self.config.seed, index, stage);
        let driver = Driver::new(stage, &coupling, self.system.periodic_box.dimensions);
        driver.enter(engine, &mut self.state.current.driver)?;
        let Self { world, folder, config, .. } = *self;
        let mut recorder =
            self.open(Setting { world, folder, config, stage, coupling: &coupling }, engine)?;
        let mut checkpoint_due = false;
        while engine.step < stage.steps && !self.must_stop() {
            if checkpoint_due {
                self.save(engine, &mut recorder, stage)?;
            }
            if let Some(obstacle) = driver.plan(engine, &mut self.state.current.driver)? {
                self.save(engine, &mut recorder, stage)?;
                clock.time(Phase::Output, || recorder.close())?;
                return world.agree(Err(obstacle));
            }
            let bath = coupling.bath(engine, &mut self.state.current.thermostat)?;
            let sample = recorder.samples(engine.step + 1) || driver.samples(engine.step + 1);
            let votes = engine.advance(stage.dt, bath, sample, self.timer.votes())?;
            driver.tidy(engine, &mut self.state.current.driver)?;
            self.state.current.step = engine.step;
            recorder.record(engine, &mut self.state.current)?;
            if self.timer.has_ticked() {
                observer.stepped(engine.step);
            }
            self.stopping = votes.stop;
            checkpoint_due = config
                .checkpoint_every
                .map_or(votes.checkpoint, |every| self.steps_done().is_multiple_of(every));
        }
        let flushed = self.flush(engine, &mut recorder)?;
        let is_saved = checkpoint_due
            || index < STAGES_ALWAYS_SAVED
            || self.state.is_finished(config)
            || world.any(self.last_save.elapsed() > SHORTEST_PAUSE);
        if is_saved {
            self.write_checkpoint(engine, &flushed, stage)?;
        }
        // A limit that leaves only stages without steps does not keep the run from finishing.
        let steps_remain =
            engine.step < stage.steps || config.stages[index + 1..].iter().any(|later| later.steps > 0);
        self.stopping = (world.any(self.timer.is_asked_to_stop()) || self.must_stop()) && steps_remain;
        if self.stopping && !is_saved {
            self.write_checkpoint(engine, &flushed, stage)?;
        }
        clock.time(Phase::Output, || recorder.close())
    }

    /// Opens the stage's files, and records step 0 if it is new.
    ///
    /// The next resume learns from the summary's config which files may be ahead of the checkpoint.
    /// So this job's config goes there after the old files are cut back, and before new ones grow.
    fn open<'a>(&mut self, setting: Setting<'a>, engine: &mut Engine) -> Result<Recorder<'a>> {
        let is_new = !self.state.current.begun;
        if is_new && self.state.stage_index() > 0 && !self.has_written_summary {
            self.write_summary()?;
        }
        let mut recorder =
            Recorder::open(setting, engine, &self.state.current, std::mem::take(&mut self.per_particle))?;
        if is_new {
            self.state.current.begun = true;
            recorder.record(engine, &mut self.state.current)?;
        }
        if engine.step < setting.stage.steps && !self.has_written_summary {
            self.write_summary()?;
        }
        Ok(recorder)
    }

    /// Over all stages.
    fn steps_done(&self) -> u64 {
        self.earlier_steps + self.state.current.step
    }

    fn must_stop(&self) -> bool {
        self.stopping || self.steps_done() >= self.last_step
    }

    /// Writes a checkpoint, after all the output that it vouches for.
    fn save(&mut self, engine: &mut Engine, recorder: &mut Recorder, stage: &Stage) -> Result<()> {
        let flushed = self.flush(engine, recorder)?;
        self.write_checkpoint(engine, &flushed, stage)
    }

    /// Brings the stage's files and findings up to the engine's step.
    fn flush(&mut self, engine: &mut Engine, recorder: &mut Recorder) -> Result<Flushed> {
        let started = Instant::now();
        let state = &mut self.state.current;
        let per_particle = self.world.clock.time(Phase::Output, || recorder.flush(engine, state))?;
        state
            .findings
            .warnings
            .extend(state.drift.and_then(|drift| advice::drift_warning(drift, &engine.system)));
        Ok(Flushed { per_particle, started })
    }

    fn write_checkpoint(&mut self, engine: &mut Engine, flushed: &Flushed, stage: &Stage) -> Result<()> {
        self.world.clock.time(Phase::Output, || {
            with_frame(engine, stage.dt, |frame| {
                checkpoint::write(
                    self.world,
                    &self.folder.checkpoint(),
                    frame,
                    &self.state,
                    &flushed.per_particle,
                )
            })?;
            self.write_summary()
        })?;
        self.timer.saved(flushed.started);
        self.last_save = Instant::now();
        Ok(())
    }

    fn write_summary(&mut self) -> Result<()> {
        self.has_written_summary = true;
        let text = || format!("{:#}\n", self.state.summary(self.config));
        self.world.on_root(|| replace_file(&self.folder.summary(), text().as_bytes()))
    }
}
