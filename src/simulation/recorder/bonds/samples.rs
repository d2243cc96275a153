//! The rows of `bonds.csv`, C(t), and the lifetimes and swap rates.

use serde_json::{Value, json};

use super::swaps::SwapLog;
use super::table::{Table, rewrite};
use super::{Observable, Setting};
use crate::dynamics::Engine;
use crate::error::{Error, Result};
use crate::io::PerParticleState;
use crate::io::file_names::{BOND_CORRELATION, BONDS};
use crate::measure::bonds::{
    BondState, Chemistry, Lifetime, Memory, PairHistory, RowOwners, Sampler, correlation_rows,
};
use crate::simulation::state::{Findings, StageState};
use crate::system::{Particles, System};
use crate::timing::Phase;

/// The tables of the per-particle state.
const SOLE_PARTNERS: &str = "sole_partners";
const LAST_BONDS: &str = "last_bonds";
const BONDS_AT_ORIGINS: &str = "bonds_at_origins";

pub struct BondObservable<'a> {
    setting: Setting<'a>,
    every: u64,
    sampler: Sampler<'a>,
    table: Table<'a>,
    swaps: Option<SwapLog<'a>>,
}

impl<'a> BondObservable<'a> {
    pub fn open(
        setting: Setting<'a>,
        every: u64,
        system: &System,
        chemistry: Chemistry,
        particles: &dyn Particles,
        state: &BondState,
        per_particle: &mut PerParticleState,
    ) -> Result<Self> {
        let Setting { world, folder, stage, .. } = setting;
        let mut memory = Memory::default();
        memory.partners.sole = per_particle.take(SOLE_PARTNERS);
        memory.partners.bonds = per_particle.take(LAST_BONDS);
        memory.origins.0 = per_particle.take(BONDS_AT_ORIGINS);
        let problem =
            "it is damaged: its bonds do not fit its particles. Restore it, or start again in another folder";
        let fits = memory.fits(system.particle_count, chemistry.pairs.len());
        world.agree(fits.then_some(()).ok_or_else(|| Error::in_file(&folder.checkpoint(), problem)))?;

        let sampler =
            Sampler::new(RowOwners { world, total: system.particle_count }, chemistry, particles, memory);
        let table = Table::open(setting, BONDS, &sampler.columns(system), state.bonds_bytes)?;
        let lists_swaps = stage.bonds.swap_events == Some(true);
        let swaps = lists_swaps.then(|| SwapLog::open(setting, system, state.swaps_bytes)).transpose()?;
        Ok(Self { setting, every, sampler, table, swaps })
    }

    fn sample(&mut self, engine: &mut Engine, state: &mut BondState) -> Result<()> {
        let sample = self.sampler.take(engine.contacts()?, &mut state.pairs);
        self.table.append(&self.table.row(engine.step, sample.values))?;
        match &mut self.swaps {
            Some(log) if sample.has_swaps => log.add(engine.step, sample.swaps),
            _ => Ok(()),
        }
    }

    /// The time between two samples.
    fn interval(&self) -> f64 {
        self.every as f64 * self.setting.stage.dt
    }

    fn conclude(&self, histories: &[PairHistory], findings: &mut Findings) {
        let interval = self.interval();
        for (pair, history) in self.sampler.chemistry.pairs.iter().zip(histories) {
            let lifetime = Lifetime::of(history, &pair.name, self.every);
            for (key, value) in [
                ("swaps", json!(history.swaps())),
                ("breaks", json!(history.breaks)),
                ("swap_rate", json!(history.swap_rate().map(|swaps| swaps / interval))),
                ("swap_rate_error", json!(history.swap_rate_error().map(|swaps| swaps / interval))),
                ("bond_lifetime", json!(lifetime.value.map(|samples| samples * interval))),
                ("bond_lifetime_error", json!(lifetime.error.map(|samples| samples * interval))),
            ] {
                findings.values.entry(key).or_insert(Value::Null)[&pair.name] = value;
            }
            if lifetime.is_coarse { &mut findings.warnings } else { &mut findings.notes }
                .extend(lifetime.warnings);
        }
    }
}

impl Observable for BondObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        if !engine.step.is_multiple_of(self.every) {
            return Ok(());
        }
        self.setting.world.clock.time(Phase::Output, || self.sample(engine, &mut state.bonds))
    }

    fn flush(
        &mut self,
        _: &mut Engine,
        state: &mut StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<()> {
        let StageState { bonds: state, findings, .. } = state;
        state.bonds_bytes = self.table.sync()?;
        state.swaps_bytes = self.swaps.as_mut().map_or(Ok(0), SwapLog::flush)?;
        let Sampler { chemistry, memory, .. } = &self.sampler;
        per_particle.put(SOLE_PARTNERS, &memory.partners.sole);
        per_particle.put(LAST_BONDS, &memory.partners.bonds);
        per_particle.put(BONDS_AT_ORIGINS, &memory.origins.0);
        self.conclude(&state.pairs, findings);

        let columns = ["time"].into_iter().chain(chemistry.pairs.iter().map(|pair| pair.name.as_str()));
        let time = |lag: u64| (lag * self.every) as f64 * self.setting.stage.dt;
        let rows = correlation_rows(&state.pairs).map(|(lag, shares)| [time(lag)].into_iter().chain(shares));
        rewrite(self.setting, BOND_CORRELATION, columns, rows)
    }
}
