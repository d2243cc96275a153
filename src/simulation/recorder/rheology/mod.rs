//! G(t), and what follows from it: the viscosity, the relaxation time, G′ and G″.

mod findings;
mod molecules;

use self::molecules::MoleculeObservable;
use super::{Batch, Observable, Output, Setting};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::{
    DYNAMIC_MODULI, MODULUS, MODULUS_ERROR, MOLECULE_CORRELATION, RUNNING_VISCOSITY,
};
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::Relaxation;
use crate::simulation::state::StageState;
use crate::timing::Phase;

pub const OUTPUTS: &[Output] = &[
    (MODULUS, |stage| stage.stress_every.is_some()),
    (MODULUS_ERROR, |stage| stage.stress_every.is_some()),
    (DYNAMIC_MODULI, |stage| stage.stress_every.is_some()),
    (RUNNING_VISCOSITY, |stage| stage.stress_every.is_some()),
    (MOLECULE_CORRELATION, |stage| stage.stress_every.is_some()),
];

struct RheologyObservable<'a> {
    setting: Setting<'a>,
    every: u64,
    stresses: Batch<()>,
    /// None without permanent bonds.
    molecules: Option<MoleculeObservable<'a>>,
}

/// Opens the observable of G(t). Its findings depend on the lifetimes of the bonds, so it must come after
/// theirs.
pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    per_particle: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let Some(every) = setting.stage.stress_every else { return Ok(Vec::new()) };
    let molecules = MoleculeObservable::open(setting, engine, state, per_particle)?;
    Ok(vec![Box::new(RheologyObservable { setting, every, stresses: Batch::new(), molecules })])
}

impl Observable for RheologyObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        if engine.step.is_multiple_of(self.every) && self.stresses.push(engine, ())? {
            self.setting.world.clock.time(Phase::Output, || self.correlate(engine, state))?;
        }
        self.molecules.as_mut().map_or(Ok(()), |molecules| molecules.record(engine, state))
    }

    fn flush(
        &mut self,
        engine: &mut Engine,
        state: &mut StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        self.correlate(engine, state)?;
        let molecules =
            self.molecules.as_ref().map(|molecules| molecules.flush(state, per_particle)).transpose()?;
        let periodic_box = &engine.system.periodic_box;
        let interval = self.every as f64 * stage.dt;
        let mut relaxation = state.modulus.relaxation(periodic_box, interval);
        findings::judge(&mut relaxation, molecules.as_ref(), stage, &engine.system, &mut state.findings);
        world.on_root(|| self.write(&state.modulus.rows(periodic_box, interval), &relaxation))
    }
}

impl RheologyObservable<'_> {
    fn correlate(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let dimensions = engine.system.periodic_box.dimensions;
        self.stresses
            .drain(engine, self.setting.coupling, |(), thermo| state.modulus.add(&thermo, dimensions))
    }

    fn write(&self, moduli: &[[f64; 3]], relaxation: &Relaxation) -> Result<()> {
        let write = |name, columns: &[&str], rows: String| {
            let path = self.setting.folder.file(self.setting.stage, name);
            replace_file(&path, (csv::header(columns) + &rows).as_bytes())
        };
        write(MODULUS, &["time", "G", "G_shear"], moduli.iter().copied().map(csv::row).collect())?;

        let error =
            |(index, [time, ..]): (usize, &[f64; 3])| Some(csv::row([*time, relaxation.error(index)?]));
        write(MODULUS_ERROR, &["time", "G_error"], moduli.iter().enumerate().filter_map(error).collect())?;

        let rows = relaxation.running_integral().map(|(time, area)| csv::row([time, area.value, area.error]));
        write(RUNNING_VISCOSITY, &["time", "viscosity", "viscosity_error"], rows.collect())?;

        let rows = relaxation.dynamic_moduli().into_iter().map(|(omega, [storage, loss])| {
            csv::row([omega, storage.value, loss.value, storage.error, loss.error])
        });
        write(DYNAMIC_MODULI, &["omega", "storage", "loss", "storage_error", "loss_error"], rows.collect())
    }
}
