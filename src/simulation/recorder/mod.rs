//! One stage's measurements and the files that they go to. Each kind is an observable in its own file.

mod bonds;
mod frames;
mod mechanics;
mod report_data;
mod results;
mod rheology;
mod structure;
mod thermo;

pub use self::frames::with_frame;

use super::folder::Folder;
use super::state::{Findings, StageState};
use crate::backend::Sums;
use crate::config::{Config, Stage};
use crate::domain::World;
use crate::dynamics::{Coupling, Engine};
use crate::error::Result;
use crate::io::PerParticleState;
use crate::measure::Thermo;

/// What an observable is opened with.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub world: &'a World,
    pub folder: Folder<'a>,
    pub config: &'a Config,
    pub stage: &'a Stage,
    pub coupling: &'a Coupling<'a>,
}

/// One measurement of a stage, with its files. All ranks call each method together. What an observable must
/// remember across a resume goes into the stage's state if all ranks have it alike, and otherwise into the
/// per-particle state.
trait Observable {
    /// Takes whatever is due at the engine's step. It is called once for each step, and for step 0.
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()>;

    /// Before a checkpoint: brings the files on the disk up to the engine's step, and adds to the
    /// state's findings, which start empty.
    fn flush(
        &mut self,
        engine: &mut Engine,
        state: &mut StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<()>;

    fn close(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// The name of a file in a stage's folder, and whether a stage writes it.
type Output = (&'static str, fn(&Stage) -> bool);

fn outputs() -> impl Iterator<Item = Output> {
    [
        thermo::OUTPUTS,
        mechanics::OUTPUTS,
        bonds::OUTPUTS,
        rheology::OUTPUTS,
        structure::OUTPUTS,
        frames::OUTPUTS,
        report_data::OUTPUTS,
    ]
    .into_iter()
    .flatten()
    .copied()
}

/// Whether a stage is run for results, beyond the rows of `thermo.csv` and its frames.
fn measures_something(stage: &Stage) -> bool {
    let mut measurements = [bonds::OUTPUTS, rheology::OUTPUTS, structure::OUTPUTS].into_iter().flatten();
    measurements.any(|(_, is_written)| is_written(stage))
}

fn is_due(interval: Option<u64>, step: u64) -> bool {
    interval.is_some_and(|interval| step.is_multiple_of(interval))
}

/// Samples that wait on their ranks, to share one reduction. Each has a label of type `T`.
struct Batch<T> {
    sums: Vec<Sums>,
    /// With the volume.
    labels: Vec<(T, f64)>,
}

impl<T> Batch<T> {
    const SIZE: usize = 64;

    fn new() -> Self {
        Self { sums: Vec::new(), labels: Vec::new() }
    }

    /// Takes the engine's step, and returns whether the batch is full.
    fn push(&mut self, engine: &mut Engine, label: T) -> Result<bool> {
        self.sums.push(engine.local_sums()?);
        self.labels.push((label, engine.system.periodic_box.volume()));
        Ok(self.sums.len() == Self::SIZE)
    }

    fn drain(
        &mut self,
        engine: &mut Engine,
        coupling: &Coupling,
        mut take: impl FnMut(T, Thermo),
    ) -> Result<()> {
        engine.reduce(&mut self.sums)?;
        for (sums, (label, volume)) in self.sums.drain(..).zip(self.labels.drain(..)) {
            take(
                label,
                Thermo::new(
                    &sums,
                    engine.field.grid_unit,
                    &engine.system,
                    volume,
                    coupling.degrees_of_freedom,
                ),
            );
        }
        Ok(())
    }
}

/// All observables of one stage.
pub struct Recorder<'a> {
    stage: &'a Stage,
    observables: Vec<Box<dyn Observable + 'a>>,
}

impl<'a> Recorder<'a> {
    /// Opens the stage's files, cut back to where `state` has them.
    pub fn open(
        setting: Setting<'a>,
        engine: &mut Engine,
        state: &StageState,
        mut per_particle: PerParticleState,
    ) -> Result<Self> {
        setting.world.on_root(|| setting.folder.make_room_for(setting.stage))?;
        let mut observables = Vec::new();
        for open in [
            thermo::open,
            mechanics::open,
            bonds::open,
            rheology::open,
            structure::open,
            frames::open,
            report_data::open,
        ] {
            // A stage that is refused leaves no empty files, which would pass for a run.
            observables.extend(open(setting, engine, state, &mut per_particle).inspect_err(|_| {
                if !state.begun && setting.world.is_root() {
                    setting.folder.remove_stage(&setting.stage.name);
                }
            })?);
        }
        Ok(Self { stage: setting.stage, observables })
    }

    /// Tells whether this step's energies and virial will be needed.
    pub fn samples(&self, step: u64) -> bool {
        thermo::samples(self.stage, step)
            || is_due(self.stage.stress_every, step)
            || mechanics::samples(self.stage, step)
    }

    /// Lets each observable take what is due at the engine's step.
    pub fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        self.observables.iter_mut().try_for_each(|observable| observable.record(engine, state))
    }

    /// Brings `state` and the files on the disk up to the engine's step.
    pub fn flush(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<PerParticleState> {
        let mut per_particle = PerParticleState::default();
        state.findings = Findings::default();
        self.observables
            .iter_mut()
            .try_for_each(|observable| observable.flush(engine, state, &mut per_particle))?;
        Ok(per_particle)
    }

    pub fn close(self) -> Result<()> {
        self.observables.into_iter().try_for_each(Observable::close)
    }
}
