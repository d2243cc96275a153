//! The molecules' own relaxation, which says how far G(t) must be integrated.
//!
//! A molecule's slowest mode holds a stress of about kT. That is far below the noise of G(t), yet it
//! lasts so long that it gives much of the viscosity.

use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::MOLECULE_CORRELATION;
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::structure::{Decay, Molecules, Spans};
use crate::simulation::recorder::Setting;
use crate::simulation::recorder::structure::rows_of;
use crate::simulation::recorder::structure::spans::SpanSampler;
use crate::simulation::state::StageState;

/// The shortest lag, in steps. A sample costs a few steps, and no molecule that matters is quicker.
const EVERY: u64 = 200;

/// The integrals must reach the time at which a slow correlation has fallen to this. They then miss
/// 1% of the viscosity of Rouse chains, whose stress decays twice as fast as their spans.
pub const FORGOTTEN: f64 = 0.1;

/// How the slowest class of molecules relaxes.
pub enum Slowest {
    /// Permanent bonds join some molecule to its own periodic image.
    Endless,
    Finite {
        /// When its C(t) has fallen to 1/e, and to [`FORGOTTEN`], if the stage tells.
        relaxed: Option<f64>,
        forgotten: Option<f64>,
    },
}

pub struct MoleculeObservable<'a> {
    setting: Setting<'a>,
    sampler: SpanSampler,
    has_endless: bool,
}

impl<'a> MoleculeObservable<'a> {
    /// Opens the observable, unless no permanent bond joins anything.
    pub fn open(
        setting: Setting<'a>,
        engine: &mut Engine,
        state: &StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<Option<Self>> {
        let topology = engine.topology;
        if !setting.world.any(!topology.bonds.is_empty()) {
            return Ok(None);
        }
        let types = 0..engine.system.types.len();
        let binds = |type_id| types.clone().any(|other| engine.field.bond_rule(type_id, other).is_some());
        let binds: Vec<bool> = types.clone().map(binds).collect();
        let rows = rows_of(engine)?;
        let molecules = Molecules::bonded(&rows, topology);
        let has_endless = molecules.whole < molecules.count;
        let spans = Spans::by_class(&rows, molecules, &binds);
        let stored = &state.structure.molecules;
        let sampler =
            SpanSampler::open(setting, "molecules", spans, EVERY, state.step, stored, per_particle)?;
        Ok(Some(Self { setting, sampler, has_endless }))
    }

    pub fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        self.sampler.record(engine, &mut state.structure.molecules)
    }

    /// Writes the table, and enters the relaxation time of the slowest class.
    pub fn flush(&self, state: &mut StageState, per_particle: &mut PerParticleState) -> Result<Slowest> {
        let Setting { world, folder, stage, .. } = self.setting;
        self.sampler.save(per_particle);
        let decays = self.sampler.decays(&state.structure.molecules);
        let time = |decay: &Decay| decay.time_to(FORGOTTEN).unwrap_or(f64::INFINITY);
        let lowest = |decay: &Decay| decay.points().map(|(_, correlation)| correlation).fold(1.0, f64::min);
        let slower =
            |a: &&Decay, b: &&Decay| time(a).total_cmp(&time(b)).then(lowest(a).total_cmp(&lowest(b)));
        let Some(slowest) = decays.iter().max_by(slower) else { return Ok(Slowest::Endless) };
        world.on_root(|| {
            let names = std::iter::once("time").chain(self.sampler.spans.classes.iter().map(String::as_str));
            let table = csv::header(names) + &self.sampler.rows(&decays);
            replace_file(&folder.file(stage, MOLECULE_CORRELATION), table.as_bytes())
        })?;
        if self.has_endless {
            return Ok(Slowest::Endless);
        }
        Ok(Slowest::Finite {
            relaxed: self.sampler.enter_time(slowest, "molecule_relaxation_time", &mut state.findings),
            forgotten: slowest.time_to(FORGOTTEN).map(|samples| samples * self.sampler.interval),
        })
    }
}
