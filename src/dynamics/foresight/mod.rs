//! Warnings, before a run spends its time, of what will heat it, stop it or blow it up.

mod bonds;
mod boxes;
mod contents;
mod loads;

use self::boxes::BoxForecast;
use self::contents::Contents;
use self::loads::{Load, OVERLOADS};
use super::DriverState;
use crate::config::{Config, Stage};
use crate::domain::World;
use crate::error::Result;
use crate::system::{Particles, System, Topology};

/// How far a run has come. The default is its start.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub stage: usize,
    pub step: u64,
    pub driver: DriverState,
}

/// The warnings about the start itself, and those about the stages to come.
pub struct Forewarnings {
    /// About the bonds as they are at the start. They hold for the whole run, so a resume finds none anew.
    pub of_start: Vec<String>,
    /// About the stages still to come.
    pub of_stages: Vec<String>,
}

/// `progress` is none for a new run. `particles` are this rank's, however they are shared out. All ranks
/// take part, and return the same.
pub fn forewarnings(
    world: &World,
    config: &Config,
    system: &System,
    particles: &impl Particles,
    topology: &Topology,
    progress: Option<Progress>,
) -> Result<Forewarnings> {
    let contents = Contents::of(world, system, particles, topology)?;
    let mut of_start = Vec::new();
    if progress.is_none() {
        of_start.extend(world.agree(bonds::strained(config, system, &contents))?);
        of_start.extend(bonds::several_partners(&contents));
    }
    let of_stages =
        world.agree(judge_stages(config, system, Some(&contents), progress.unwrap_or_default()))?;
    Ok(Forewarnings { of_start, of_stages })
}

/// Returns those of the [`forewarnings`] that need no particles.
pub fn box_forewarnings(config: &Config, system: &System) -> Result<Vec<String>> {
    judge_stages(config, system, None, Progress::default())
}

/// Follows the box from stage to stage, until one is expected to stop the run.
fn judge_stages(
    config: &Config,
    system: &System,
    contents: Option<&Contents>,
    progress: Progress,
) -> Result<Vec<String>> {
    let mut forecast = BoxForecast::new(progress.driver.first_box.unwrap_or(system.periodic_box));
    let mut warnings = Vec::new();
    // Each kind of overload is told once, or a loop of a thousand stages would tell it a thousand times.
    let mut told = [false; OVERLOADS];
    let mut thermal = None;
    for (index, stage) in config.stages.iter().enumerate() {
        let before = thermal;
        if stage.steps > 0 {
            thermal = Some(stage.kt_at(stage.steps).or(thermal).unwrap_or_else(|| usual_kt(config)));
        }
        if index < progress.stage || !(stage.mechanics.changes_box() || stage.mechanics.does_work()) {
            continue;
        }
        let model = config.model(system, stage)?;
        let placed = |warning: String| format!("{}: in stage {}, {warning}", stage.place, stage.name);
        let first_box = forecast.periodic_box;
        let load = contents.map(|contents| Load { system, contents, model: &model, stage, first_box });
        let volume = load.as_ref().and_then(Load::volume_under_pressure);
        let done = if index == progress.stage { progress } else { Progress::default() };
        let stop = forecast.follow(stage, &done, system.field(&model, None).least_width(), volume);
        if let Some(load) = &load {
            for (told, warning) in told.iter_mut().zip(load.overloads(before, forecast.stretch)?) {
                warnings.extend(warning.filter(|_| !std::mem::replace(told, true)).map(placed));
            }
        }
        if let Some(stop) = stop {
            warnings.push(placed(stop));
            break;
        }
    }
    Ok(warnings)
}

/// The highest of any stage. Without a thermostat anywhere, the unit of energy is the best guess.
fn usual_kt(config: &Config) -> f64 {
    config.stages.iter().filter_map(Stage::highest_kt).filter(|&kt| kt > 0.0).reduce(f64::max).unwrap_or(1.0)
}
