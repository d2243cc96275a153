//! `end_to_end_correlation.csv`.

use super::spans::{RELAXED, SpanSampler};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::END_TO_END_CORRELATION;
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::structure::Spans;
use crate::simulation::recorder::{Observable, Setting};
use crate::simulation::state::StageState;

pub struct ChainObservable<'a> {
    setting: Setting<'a>,
    sampler: SpanSampler,
}

impl<'a> ChainObservable<'a> {
    pub fn open(
        setting: Setting<'a>,
        every: u64,
        chains: Spans,
        state: &StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<Self> {
        let stored = &state.structure.end_to_end;
        let sampler = SpanSampler::open(setting, "chains", chains, every, state.step, stored, per_particle)?;
        Ok(Self { setting, sampler })
    }
}

impl Observable for ChainObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        self.sampler.record(engine, &mut state.structure.end_to_end)
    }

    fn flush(
        &mut self,
        _: &mut Engine,
        state: &mut StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        self.sampler.save(per_particle);
        let decays = self.sampler.decays(&state.structure.end_to_end);
        let findings = &mut state.findings;
        let lack = match decays.first() {
            None => Some("the system has no linear chains. Remove `chains_every`"),
            Some(decay) if self.sampler.enter_time(decay, "end_to_end_time", findings).is_some() => None,
            Some(decay) if decay.time_to(RELAXED).is_some() => {
                Some("C(t) falls to 1/e within one sample. Lower `chains_every`")
            }
            Some(_) => Some("C(t) has not fallen to 1/e within half of the stage. Run for longer"),
        };
        findings.notes.extend(lack.map(|lack| format!("There is no end-to-end relaxation time: {lack}.")));
        world.on_root(|| {
            let table = csv::header(["time", "C"]) + &self.sampler.rows(&decays);
            replace_file(&folder.file(stage, END_TO_END_CORRELATION), table.as_bytes())
        })
    }
}
