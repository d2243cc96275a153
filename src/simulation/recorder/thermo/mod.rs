//! The rows of `thermo.csv`, and their means.

mod targets;

use serde_json::{Map, json};

use super::{Observable, Output, Setting, measures_something, mechanics};
use crate::config::Stage;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::THERMO;
use crate::io::{PerParticleState, csv};
use crate::measure::Thermo;
use crate::simulation::state::StageState;
use crate::system::Particles;
use crate::timing::Phase;

pub const OUTPUTS: &[Output] = &[(THERMO, |_| true)];

struct ThermoObservable<'a> {
    setting: Setting<'a>,
    /// On the root.
    log: Option<csv::Log>,
}

pub fn open<'a>(
    setting: Setting<'a>,
    _: &mut Engine,
    state: &StageState,
    _: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let path = setting.folder.file(setting.stage, THERMO);
    let log = setting.world.on_root(|| csv::Log::open(&path, state.thermo_bytes).map(Some))?;
    Ok(vec![Box::new(ThermoObservable { setting, log })])
}

/// Tells whether this step's energies and virial will be needed.
pub fn samples(stage: &Stage, step: u64) -> bool {
    step.is_multiple_of(stage.thermo_every) || targets::samples(stage, step)
}

impl Observable for ThermoObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        if samples(self.setting.stage, engine.step) {
            self.setting.world.clock.time(Phase::Output, || self.sample(engine, state))?;
        }
        Ok(())
    }

    fn flush(&mut self, engine: &mut Engine, state: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        let Setting { world, config, stage, .. } = self.setting;
        if let Some(thermostat) = &stage.thermostat {
            let own = engine.particle_view()?.each().map(|particle| particle.mass).fold(0.0, f64::max);
            let is_last = config.stages.last().is_some_and(|last| last.name == stage.name);
            let judge = targets::Judge {
                stage,
                thermostat,
                system: &engine.system,
                means: &state.means,
                step: engine.step,
                heaviest: world.max([own])[0],
                gives_results: is_last || measures_something(stage),
            };
            state.findings.warnings.extend(judge.warnings());
        }
        report_errors(stage, state);
        world.on_root(|| self.log.as_ref().map_or(Ok(()), csv::Log::sync))
    }
}

fn report_errors(stage: &Stage, state: &mut StageState) {
    // A conserved quantity only wanders, so no run is long enough for it.
    let conserved =
        |name| name == "conserved_energy" || (name == "total_energy" && stage.thermostat.is_none());
    let unknown = state.means.errors().filter(|&(name, error)| error.is_none() && !conserved(name));
    let unknown: Vec<_> = unknown.map(|(name, _)| name).collect();
    // A test that drives the system means its state to drift.
    let is_at_rest = stage.mechanics.disturbance(stage.thermostat.as_ref()).is_none();
    if !unknown.is_empty() && is_at_rest && measures_something(stage) {
        const LISTED: usize = 6;
        let (shown, others) = unknown.split_at(unknown.len().min(LISTED));
        let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        state.findings.notes.push(format!(
            "These means have no error bar, since they drift or the stage has too few independent rows: {}{more}. \
             If you need one, run for longer or lower `thermo_every`.",
            shown.join(", ")
        ));
    }
    let errors: Map<_, _> =
        state.means.errors().map(|(name, error)| (name.to_owned(), json!(error))).collect();
    state.findings.values.insert("error".to_owned(), errors.into());
}

impl ThermoObservable<'_> {
    fn sample(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { stage, coupling, .. } = self.setting;
        let sums = engine.global_sums()?;
        let periodic_box = &engine.system.periodic_box;
        let grid_unit = engine.field.grid_unit;
        let freedom = coupling.degrees_of_freedom;
        let thermo = Thermo::new(&sums, grid_unit, &engine.system, periodic_box.volume(), freedom);
        targets::add(stage, engine.step, &thermo, periodic_box.dimensions, &mut state.means.late);
        if engine.step.is_multiple_of(stage.thermo_every) {
            self.write_row(engine, &thermo, state)?;
        }
        Ok(())
    }

    fn write_row(&mut self, engine: &Engine, thermo: &Thermo, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, coupling, .. } = self.setting;
        let mut columns = thermo.columns(coupling.bath_energy(&state.thermostat));
        columns.extend(mechanics::columns(stage, engine, thermo));
        state.means.add(&columns);
        let mut lines = String::new();
        if state.thermo_bytes == 0 {
            lines = csv::header(["step", "time"].into_iter().chain(columns.iter().map(|(name, _)| *name)));
        }
        let step = engine.step as f64;
        lines +=
            &csv::row([step, step * stage.dt].into_iter().chain(columns.iter().map(|(_, value)| *value)));
        state.thermo_bytes += lines.len() as u64;
        world.agree(self.log.as_mut().map_or(Ok(()), |log| log.append(&lines)))
    }
}
