//! The frames of `trajectory.h5`.

use super::{Observable, Output, Setting};
use crate::config::Trajectory;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::PerParticleState;
use crate::io::file_names::TRAJECTORY;
use crate::io::h5md::{Appender, Frame, Writer};
use crate::simulation::state::StageState;
use crate::timing::Phase;

pub const OUTPUTS: &[Output] = &[(TRAJECTORY, |stage| stage.trajectory.is_some())];

/// Hands the engine's present frame to `write`.
pub fn with_frame<T>(engine: &mut Engine, dt: f64, write: impl FnOnce(&Frame) -> Result<T>) -> Result<T> {
    let Engine { topology, step, .. } = *engine;
    let particles = engine.particle_view()?;
    write(&Frame { step, time: step as f64 * dt, system: particles.system, topology, particles: &particles })
}

struct FrameObservable<'a> {
    setting: Setting<'a>,
    trajectory: &'a Trajectory,
    /// None until the first frame.
    file: Option<File<'a>>,
}

enum File<'a> {
    Own(Appender<'a>),
    /// Stored anew by another program, such as `h5repack`.
    Repacked(Writer<'a>),
}

pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    _: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let Setting { world, folder, stage, .. } = setting;
    let Some(trajectory) = &stage.trajectory else { return Ok(Vec::new()) };
    let path = folder.file(stage, TRAJECTORY);
    let storage = trajectory.storage.for_system(&engine.system);
    let reopen = || {
        if let Some(own) =
            Appender::open(world, &path, storage.clone(), state.frames, engine.system.particle_count)?
        {
            return Ok(File::Own(own));
        }
        log::warn!(
            "{} is not stored as vitrimd stores it. It is continued, but a kill in the middle of a frame can damage it",
            path.display()
        );
        Writer::reopen(world, &path, storage.clone(), state.frames).map(File::Repacked)
    };
    let file = (state.frames > 0).then(reopen).transpose()?;
    Ok(vec![Box::new(FrameObservable { setting, trajectory, file })])
}

impl Observable for FrameObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        if self.trajectory.is_due(stage.trajectory_every, engine.step) {
            world.clock.time(Phase::Output, || with_frame(engine, stage.dt, |frame| self.write(frame)))?;
            state.frames += 1;
        }
        Ok(())
    }

    fn flush(&mut self, _: &mut Engine, _: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        if let Some(File::Own(appender)) = &self.file { appender.sync() } else { Ok(()) }
    }

    fn close(self: Box<Self>) -> Result<()> {
        if let Some(File::Repacked(writer)) = self.file { writer.close() } else { Ok(()) }
    }
}

impl FrameObservable<'_> {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        match &mut self.file {
            Some(File::Own(appender)) => appender.append(frame),
            Some(File::Repacked(writer)) => writer.append(frame).map(|()| writer.flush()),
            None => {
                let path = folder.file(stage, TRAJECTORY);
                let storage = &self.trajectory.storage;
                self.file = Some(File::Own(Appender::create(world, &path, storage, frame)?));
                Ok(())
            }
        }
    }
}
