//! One stage's measurements and the files that they go to.

use super::folder::Folder;
use super::state::StageState;
use crate::backend::Sums;
use crate::config::{Stage, Storage};
use crate::domain::World;
use crate::dynamics::{Coupling, Engine};
use crate::error::Result;
use crate::io::h5md::{self, Frame};
use crate::io::{csv, replace_file};
use crate::measure::{Modulus, Thermo};
use crate::timing::Phase;

/// Stress samples wait on their ranks until there are this many, and share one reduction.
const BATCH: usize = 64;

pub struct Recorder<'a> {
    world: &'a World,
    folder: Folder<'a>,
    stage: &'a Stage,
    coupling: &'a Coupling,
    /// On the root.
    thermo: Option<csv::Log>,
    trajectory: Option<h5md::Writer<'a>>,
    /// This rank's sums at the stress samples that are not yet reduced.
    stresses: Vec<Sums>,
}

fn is_due(interval: Option<u64>, step: u64) -> bool {
    interval.is_some_and(|interval| step.is_multiple_of(interval))
}

/// Hands the engine's present frame, with this rank's rows of it, to `write`.
pub fn with_frame<T>(engine: &mut Engine, dt: f64, write: impl FnOnce(&Frame) -> Result<T>) -> Result<T> {
    let Engine { world, system, topology, step, .. } = *engine;
    let rows = world.sort_into_rows(engine.particles()?, system.particle_count, |particle| particle.id)?;
    write(&Frame { step, time: step as f64 * dt, system, topology, rows: &rows })
}

impl<'a> Recorder<'a> {
    /// Opens the stage's files, cut back to where `state` has them.
    pub fn open(
        world: &'a World,
        folder: Folder<'a>,
        stage: &'a Stage,
        coupling: &'a Coupling,
        state: &StageState,
    ) -> Result<Self> {
        let thermo = world.on_root(|| {
            folder.make_room_for(stage)?;
            csv::Log::open(&folder.thermo(stage), state.thermo_bytes).map(Some)
        })?;
        let trajectory = stage.trajectory.as_ref().filter(|_| state.frames > 0).map(|trajectory| {
            h5md::Writer::reopen(world, &folder.trajectory(stage), trajectory.storage.clone(), state.frames)
        });
        Ok(Self {
            world,
            folder,
            stage,
            coupling,
            thermo,
            trajectory: trajectory.transpose()?,
            stresses: Vec::new(),
        })
    }

    /// Whether this step's energies and virial will be needed.
    pub fn samples(&self, step: u64) -> bool {
        step.is_multiple_of(self.stage.thermo_every) || is_due(self.stage.stress_every, step)
    }

    /// Takes whatever is due at the engine's step.
    pub fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let (step, clock) = (engine.step, &self.world.clock);
        if is_due(self.stage.stress_every, step) {
            self.stresses.push(engine.local_sums()?);
            if self.stresses.len() == BATCH {
                clock.time(Phase::Output, || self.correlate(engine, state))?;
            }
        }
        if step.is_multiple_of(self.stage.thermo_every) {
            clock.time(Phase::Output, || self.write_thermo(engine, state))?;
        }
        if let Some(trajectory) = &self.stage.trajectory
            && trajectory.is_due(self.stage.trajectory_every, step)
        {
            clock.time(Phase::Output, || self.write_frame(engine, &trajectory.storage, state))?;
        }
        Ok(())
    }

    /// Brings `state` and the files on the disk up to the engine's step.
    pub fn flush(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        self.correlate(engine, state)?;
        self.world.on_root(|| {
            if let Some(interval) = self.stage.stress_every {
                let rows = state.modulus.rows(&engine.system.periodic_box, interval as f64 * self.stage.dt);
                let table =
                    csv::header(Modulus::COLUMNS) + &rows.into_iter().map(csv::row).collect::<String>();
                replace_file(&self.folder.modulus(self.stage), table.as_bytes())?;
            }
            self.thermo.as_ref().map_or(Ok(()), csv::Log::sync)
        })
    }

    pub fn close(self) -> Result<()> {
        self.trajectory.map_or(Ok(()), h5md::Writer::close)
    }

    fn thermo_of(&self, engine: &Engine, sums: &Sums) -> Thermo {
        Thermo::new(sums, engine.field.quantum, &engine.system.periodic_box, self.coupling.degrees_of_freedom)
    }

    fn correlate(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        engine.reduce(&mut self.stresses)?;
        for sums in &self.stresses {
            state.modulus.add(&self.thermo_of(engine, sums));
        }
        self.stresses.clear();
        Ok(())
    }

    fn write_thermo(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let sums = engine.global_sums()?;
        let columns = self.thermo_of(engine, &sums).columns(self.coupling.bath_energy(&state.thermostat));
        state.means.add(&columns);
        let mut lines = String::new();
        if state.thermo_bytes == 0 {
            lines = csv::header(["step", "time"].into_iter().chain(columns.iter().map(|(name, _)| *name)));
        }
        let step = engine.step as f64;
        lines += &csv::row(
            [step, step * self.stage.dt].into_iter().chain(columns.iter().map(|(_, value)| *value)),
        );
        state.thermo_bytes += lines.len() as u64;
        self.world.agree(self.thermo.as_mut().map_or(Ok(()), |log| log.append(&lines)))
    }

    fn write_frame(&mut self, engine: &mut Engine, storage: &Storage, state: &mut StageState) -> Result<()> {
        let path = self.folder.trajectory(self.stage);
        with_frame(engine, self.stage.dt, |frame| {
            match &mut self.trajectory {
                Some(writer) => writer.append(frame)?,
                None => {
                    self.trajectory =
                        Some(h5md::Writer::create(self.world, &path, storage.clone(), frame, 0)?);
                }
            }
            // Each frame is then readable while the run goes on, and after it fails.
            self.trajectory.iter().for_each(h5md::Writer::flush);
            Ok(())
        })?;
        state.frames += 1;
        Ok(())
    }
}
