//! What only the report needs of a stage: a small snapshot, and where the time went.

mod scene;

use serde::Serialize;

use super::{Observable, Output, Setting};
use crate::domain::nanoseconds_since;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::{PerParticleState, replace_file};
use crate::report::{Scene, StageTiming};
use crate::simulation::state::StageState;
use crate::timing::PHASE_NAMES;

pub const OUTPUTS: &[Output] = &[(Scene::FILE, |_| true), (StageTiming::FILE, |_| true)];

struct ReportObservable<'a> {
    setting: Setting<'a>,
    /// Of the stage's earlier jobs, on the root.
    earlier: StageTiming,
    /// The step and the clock when this job entered the stage.
    first_step: u64,
    entered: [f64; PHASE_NAMES.len()],
}

#[expect(clippy::unnecessary_wraps, reason = "all observables open alike")]
pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    _: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let Setting { world, folder, stage, .. } = setting;
    let read = || serde_json::from_slice(&std::fs::read(folder.file(stage, StageTiming::FILE)).ok()?).ok();
    let earlier = (state.begun && world.is_root()).then(read).flatten().unwrap_or_default();
    let first_step = engine.step;
    let entered = world.clock.seconds();
    Ok(vec![Box::new(ReportObservable { setting, earlier, first_step, entered })])
}

impl Observable for ReportObservable<'_> {
    fn record(&mut self, _: &mut Engine, _: &mut StageState) -> Result<()> {
        Ok(())
    }

    fn flush(&mut self, engine: &mut Engine, _: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        let Setting { world, config, stage, .. } = self.setting;
        let model = world.agree(config.model(&engine.system, stage))?;
        self.write(Scene::FILE, &scene::gather(engine, &model)?);
        self.write(StageTiming::FILE, &self.timing(engine));
        Ok(())
    }
}

impl ReportObservable<'_> {
    fn timing(&self, engine: &Engine) -> StageTiming {
        let world = self.setting.world;
        let nanoseconds = nanoseconds_since(world, self.entered);
        let mut seconds = self.earlier.seconds.clone();
        for (phase, sum) in PHASE_NAMES.into_iter().zip(nanoseconds) {
            *seconds.entry(phase.to_owned()).or_default() += sum as f64 / 1e9 / world.size() as f64;
        }
        StageTiming {
            steps: self.earlier.steps.saturating_add(engine.step - self.first_step),
            particles: engine.system.particle_count,
            ranks: world.size(),
            seconds,
        }
    }

    /// Neither file is worth the checkpoint that follows, so a failure is only a warning.
    fn write(&self, name: &str, contents: &impl Serialize) {
        let Setting { world, folder, stage, .. } = self.setting;
        if world.is_root()
            && let Ok(text) = serde_json::to_vec(contents)
            && let Err(error) = replace_file(&folder.file(stage, name), &text)
        {
            log::warn!("{error}");
        }
    }
}
