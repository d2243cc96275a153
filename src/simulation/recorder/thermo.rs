//! The rows of `thermo.csv`, their means, and G(t).

use super::{Output, Probe, Setting, is_due};
use crate::backend::Sums;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::{Ledger, csv, replace_file};
use crate::measure::{Modulus, Thermo};
use crate::simulation::state::StageState;
use crate::timing::Phase;

const THERMO: &str = "thermo.csv";
const MODULUS: &str = "modulus.csv";

pub const OUTPUTS: &[Output] = &[(THERMO, |_| true), (MODULUS, |stage| stage.stress_every.is_some())];

/// Stress samples wait on their ranks until there are this many, and share one reduction.
const BATCH: usize = 64;

struct ThermoProbe<'a> {
    setting: Setting<'a>,
    /// On the root.
    log: Option<csv::Log>,
    /// This rank's sums at the stress samples that are not yet reduced.
    stresses: Vec<Sums>,
}

pub fn open<'a>(
    setting: Setting<'a>,
    _: &mut Engine,
    state: &StageState,
    _: &mut Ledger,
) -> Result<Vec<Box<dyn Probe + 'a>>> {
    let path = setting.folder.file(setting.stage, THERMO);
    let log = setting.world.on_root(|| csv::Log::open(&path, state.thermo_bytes).map(Some))?;
    Ok(vec![Box::new(ThermoProbe { setting, log, stresses: Vec::new() })])
}

impl Probe for ThermoProbe<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        if is_due(stage.stress_every, engine.step) {
            self.stresses.push(engine.local_sums()?);
            if self.stresses.len() == BATCH {
                world.clock.time(Phase::Output, || self.correlate(engine, state))?;
            }
        }
        if engine.step.is_multiple_of(stage.thermo_every) {
            world.clock.time(Phase::Output, || self.write_row(engine, state))?;
        }
        Ok(())
    }

    fn flush(&mut self, engine: &mut Engine, state: &mut StageState, _: &mut Ledger) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        self.correlate(engine, state)?;
        world.on_root(|| {
            if let Some(interval) = stage.stress_every {
                let rows = state.modulus.rows(&engine.system.periodic_box, interval as f64 * stage.dt);
                let table =
                    csv::header(Modulus::COLUMNS) + &rows.into_iter().map(csv::row).collect::<String>();
                replace_file(&folder.file(stage, MODULUS), table.as_bytes())?;
            }
            self.log.as_ref().map_or(Ok(()), csv::Log::sync)
        })
    }
}

impl ThermoProbe<'_> {
    fn thermo_of(&self, engine: &Engine, sums: &Sums) -> Thermo {
        Thermo::new(sums, engine.field.quantum, &engine.system, self.setting.coupling.degrees_of_freedom)
    }

    fn correlate(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        engine.reduce(&mut self.stresses)?;
        for sums in &self.stresses {
            state.modulus.add(&self.thermo_of(engine, sums));
        }
        self.stresses.clear();
        Ok(())
    }

    fn write_row(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, coupling, .. } = self.setting;
        let sums = engine.global_sums()?;
        let columns = self.thermo_of(engine, &sums).columns(coupling.bath_energy(&state.thermostat));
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
