//! Sampling the spans of molecules, for the end-to-end correlation and for G(t) alike.

use serde_json::json;

use super::origins::Origins;
use super::rows_of;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::{PerParticleState, csv};
use crate::measure::structure::{Decay, Schedule, SpanCorrelation, Spans};
use crate::simulation::recorder::Setting;
use crate::simulation::state::Findings;
use crate::timing::Phase;

/// A relaxation time is where C(t) has fallen to this.
pub const RELAXED: f64 = 1.0 / std::f64::consts::E;

/// Samples some spans at an interval, and correlates them with those at the time origins.
pub struct SpanSampler {
    pub spans: Spans,
    every: u64,
    /// The time from one sample to the next.
    pub interval: f64,
    origins: Origins,
}

impl SpanSampler {
    /// Goes on from `state` at this `step`. The `name` tells its origins from others in a checkpoint.
    pub fn open(
        setting: Setting,
        name: &'static str,
        spans: Spans,
        every: u64,
        step: u64,
        state: &SpanCorrelation,
        per_particle: &mut PerParticleState,
    ) -> Result<Self> {
        let last = state.first_step.map(|first| step.saturating_sub(first) / every);
        let origins = Origins::restore(setting, name, Schedule::DENSE, last, spans.count(), per_particle)?;
        Ok(Self { spans, every, interval: every as f64 * setting.stage.dt, origins })
    }

    /// Takes the engine's step, if it is due.
    pub fn record(&mut self, engine: &mut Engine, state: &mut SpanCorrelation) -> Result<()> {
        if self.spans.classes.is_empty() || !engine.step.is_multiple_of(self.every) {
            return Ok(());
        }
        let sample = (engine.step - *state.first_step.get_or_insert(engine.step)) / self.every;
        if !self.origins.need(sample) {
            return Ok(());
        }
        engine.world.clock.time(Phase::Output, || {
            let rows = rows_of(engine)?;
            let now = self.spans.vectors(&rows);
            for (lag, weight, origin) in self.origins.due_at(sample) {
                state.products.add(lag, weight, &self.spans.products(&rows, &now, origin));
            }
            self.origins.pass(sample, || now);
            Ok(())
        })
    }

    pub fn save(&self, per_particle: &mut PerParticleState) {
        self.origins.save(per_particle);
    }

    /// Returns C(t) of each class.
    pub fn decays(&self, state: &SpanCorrelation) -> Vec<Decay> {
        (0..self.spans.classes.len()).map(|class| state.of_class(class)).collect()
    }

    /// Returns the rows of a table with the time, and a column for each of the `decays`.
    pub fn rows(&self, decays: &[Decay]) -> String {
        let columns: Vec<Vec<_>> = decays.iter().map(|decay| decay.points().collect()).collect();
        let row = |(index, &(lag, _)): (usize, &(u64, f64))| {
            csv::row(
                std::iter::once(lag as f64 * self.interval)
                    .chain(columns.iter().map(|column| column[index].1)),
            )
        };
        columns.first().into_iter().flatten().enumerate().map(row).collect()
    }

    /// Enters the relaxation time of a `decay` under this `key`, and returns it. A decay within the
    /// first lag has none.
    pub fn enter_time(&self, decay: &Decay, key: &str, findings: &mut Findings) -> Option<f64> {
        let time =
            decay.time_to(RELAXED).filter(|&samples| samples >= 1.0).map(|samples| samples * self.interval);
        let error = time.and(decay.error_of_time_to(RELAXED)).map(|samples| samples * self.interval);
        findings.values.insert(key.to_owned(), json!(time));
        findings.values.insert(format!("{key}_error"), json!(error));
        time
    }
}
