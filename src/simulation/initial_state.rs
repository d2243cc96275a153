//! Where a job sets out from: a checkpoint, with the folder put back to it, or a new start.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::advice;
use super::census::Census;
use super::folder::Folder;
use super::memory::warn_of_memory;
use super::state::require_same_run;
use super::{Blueprint, RunState};
use crate::backend::Backend;
use crate::config::Config;
use crate::domain::World;
use crate::dynamics::{Forewarnings, Progress, forewarnings};
use crate::error::Result;
use crate::io::{PerParticleState, checkpoint};
use crate::system::{Particle, Snapshot, System, Topology};

/// After a signal, a start has this long to get ready for a checkpoint. Then it is dropped.
const GRACE: Duration = Duration::from_millis(500);

/// The system and the state with which a job begins.
pub struct InitialState {
    pub system: System,
    pub particles: Vec<Particle>,
    pub topology: Topology,
    pub state: RunState,
    pub per_particle: PerParticleState,
    /// Whether the current stage is over, and no job can have written beyond its end.
    pub stage_is_closed: bool,
}

impl InitialState {
    /// Reads the checkpoint, and removes the results of stages that were begun after it. The current stage's
    /// are cut back when its observables open them.
    pub fn resume(world: &World, config: &Config, folder: Folder) -> Result<Self> {
        let (Snapshot { system, particles, topology }, mut state, per_particle) =
            checkpoint::read::<RunState>(world, &folder.checkpoint())?;
        let saved_config = world.agree(state.adopt(config, &folder.checkpoint()))?;
        let index = state.stage_index();
        // A mistake in a stage to come should not wait for weeks to be found.
        for stage in &config.stages[index..] {
            world.agree(config.field(&system, stage))?;
        }
        let census = Census::of(world, &system, &particles, &topology, 1);
        let field = world.agree(config.field(&system, &config.stages[index]))?;
        warn_of_memory(world, config, &system, &census, &particles, &field);
        let advice = world.agree(advice::warnings(config, &system, &census))?;
        state.warnings = [state.start_warnings.clone(), advice].concat();
        state.warnings.extend(advice::seed_warning(config).filter(|_| state.start_ignores_seed));
        let progress = Progress { stage: index, step: state.current.step, driver: state.current.driver };
        state
            .warnings
            .extend(forewarnings(world, config, &system, &particles, &topology, Some(progress))?.of_stages);
        tell_warnings(&state.warnings, config, &system, folder);
        let stage_is_closed = world.on_root(|| {
            // The summary has the config of the last job that wrote anything.
            let summary = folder.read_summary();
            let configs = [&saved_config, &summary["config"]];
            folder.remove_results(configs, &config.stages[..=index]);
            folder.remove_litter(&config.stages[..=index]);
            let step = state.current.step;
            Ok(config.stages[index].steps == step
                && configs.iter().all(|config| config["stage"][index]["steps"] == step))
        })?;
        Ok(Self {
            system,
            particles,
            topology,
            state,
            per_particle,
            stage_is_closed: world.root_says(stage_is_closed),
        })
    }

    /// Builds or reads a new start. Returns `None` if some rank was asked to `stop` while that was far from
    /// ready.
    pub fn begin(
        world: &World,
        backend: &mut dyn Backend,
        config: &Config,
        folder: Folder,
        stop: Arc<AtomicBool>,
    ) -> Result<Option<Self>> {
        let mut asked = None;
        let wish =
            move || stop.load(Ordering::Relaxed) && asked.get_or_insert_with(Instant::now).elapsed() > GRACE;
        let built = world.abandon_if(wish, || {
            let blueprint = Blueprint::new(world, config)?;
            let warnings = world.agree(blueprint.warnings())?;
            tell_warnings(&warnings, config, &blueprint.system, folder);
            let mut state = RunState::new(config, warnings);
            state.start_warnings.clone_from(&blueprint.start_warnings);
            state.start_ignores_seed = blueprint.ignores_seed;
            let (system, particles, topology) = blueprint.build(world, backend)?;
            let Forewarnings { of_start, of_stages } =
                forewarnings(world, config, &system, &particles, &topology, None)?;
            for warning in of_start.iter().chain(&of_stages) {
                log::warn!("{warning}");
            }
            // They stand in the order in which a resume puts them together.
            let advice = state.warnings.split_off(state.start_warnings.len());
            state.start_warnings.extend(of_start);
            state.warnings = [state.start_warnings.clone(), advice, of_stages].concat();
            Ok(((system, particles, topology), state))
        });
        Ok(built.transpose()?.map(|((system, particles, topology), state)| Self {
            system,
            particles,
            topology,
            state,
            per_particle: PerParticleState::default(),
            stage_is_closed: false,
        }))
    }
}

/// Logs these `warnings`, and one about the disk, which holds only for this job.
fn tell_warnings(warnings: &[String], config: &Config, system: &System, folder: Folder) {
    for warning in warnings.iter().chain(&advice::disk_warning(config, system, folder.0)) {
        log::warn!("{warning}");
    }
}

/// Serves a resume that finds no checkpoint. Returns whether this very run is finished; if it is not, removes
/// the results that a new start might otherwise leave beside its own.
pub fn clear_unless_finished(config: &Config, folder: Folder) -> Result<bool> {
    let summary = folder.read_summary();
    if summary["finished"] == true {
        return require_same_run(&summary["config"], config, &folder.summary()).map(|()| true);
    }
    if !summary.is_null() {
        log::warn!("{} has no checkpoint yet, so the run starts again", folder.0.display());
    }
    folder.remove_results([&summary["config"]], &[]);
    folder.remove_litter(&config.stages);
    Ok(false)
}
