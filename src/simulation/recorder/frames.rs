//! The frames of `trajectory.h5`.

use super::{Output, Probe, Setting};
use crate::config::Trajectory;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::Ledger;
use crate::io::h5md::{Frame, Writer};
use crate::simulation::state::StageState;
use crate::timing::Phase;

const TRAJECTORY: &str = "trajectory.h5";

pub const OUTPUTS: &[Output] = &[(TRAJECTORY, |stage| stage.trajectory.is_some())];

/// Hands the engine's present frame, with this rank's rows of it, to `write`.
pub fn with_frame<T>(engine: &mut Engine, dt: f64, write: impl FnOnce(&Frame) -> Result<T>) -> Result<T> {
    let Engine { world, topology, step, .. } = *engine;
    let rows =
        world.sort_into_rows(engine.particles()?, engine.system.particle_count, |particle| particle.id)?;
    write(&Frame { step, time: step as f64 * dt, system: &engine.system, topology, rows: &rows })
}

struct FrameProbe<'a> {
    setting: Setting<'a>,
    trajectory: &'a Trajectory,
    writer: Option<Writer<'a>>,
}

pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    _: &mut Ledger,
) -> Result<Vec<Box<dyn Probe + 'a>>> {
    let Setting { world, folder, stage, .. } = setting;
    let Some(trajectory) = &stage.trajectory else { return Ok(Vec::new()) };
    let (path, storage) = (folder.file(stage, TRAJECTORY), trajectory.storage.for_system(&engine.system));
    let writer = (state.frames > 0).then(|| Writer::reopen(world, &path, storage, state.frames));
    Ok(vec![Box::new(FrameProbe { setting, trajectory, writer: writer.transpose()? })])
}

impl Probe for FrameProbe<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        if self.trajectory.is_due(stage.trajectory_every, engine.step) {
            world.clock.time(Phase::Output, || with_frame(engine, stage.dt, |frame| self.write(frame)))?;
            state.frames += 1;
        }
        Ok(())
    }

    fn flush(&mut self, _: &mut Engine, _: &mut StageState, _: &mut Ledger) -> Result<()> {
        Ok(())
    }

    fn close(self: Box<Self>) -> Result<()> {
        self.writer.map_or(Ok(()), Writer::close)
    }
}

impl FrameProbe<'_> {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        match &mut self.writer {
            Some(writer) => writer.append(frame)?,
            None => {
                let (path, storage) = (folder.file(stage, TRAJECTORY), &self.trajectory.storage);
                self.writer = Some(Writer::create(world, &path, storage, frame, 0)?);
            }
        }
        // Each frame is then readable while the run goes on, and after it fails.
        self.writer.iter().for_each(Writer::flush);
        Ok(())
    }
}
