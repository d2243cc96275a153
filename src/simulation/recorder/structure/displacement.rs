//! `displacement.csv`.

use std::rc::Rc;

use super::origins::Origins;
use super::{Contents, rows_of};
use crate::config::{Deform, DeformStyle, Stage};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::DISPLACEMENT;
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::structure::{BeadRows, Schedule, StructureState, mean_squares};
use crate::simulation::recorder::{Observable, Setting};
use crate::simulation::state::StageState;
use crate::timing::Phase;

pub struct DisplacementObservable<'a> {
    setting: Setting<'a>,
    every: u64,
    contents: Rc<Contents>,
    /// How many axes have columns of their own.
    axes: usize,
    /// The places of this rank's rows.
    origins: Origins,
}

/// If the stage's box flows, a note on what that does to the displacement.
fn flow_note(stage: &Stage) -> Option<&'static str> {
    const SHEAR: &str = "Shear carries particles that have moved along y apart along x, so the whole displacement \
        is no measure of diffusion; in steady shear it grows as t³. Use the columns across the flow, `y:` and `z:`.";
    const STRETCH: &str = "The box stretches the particles' paths along one axis and shortens them along the others, so \
        the displacement measures diffusion only at lags with little strain. The columns `x:`, `y:` and `z:` give each axis.";
    match stage.mechanics.deform {
        Some(Deform { style: DeformStyle::Shear { .. } | DeformStyle::Oscillate { .. }, .. }) => Some(SHEAR),
        Some(Deform { style: DeformStyle::Tension { .. }, .. }) => Some(STRETCH),
        _ => stage.mechanics.creep_axis().map(|_| STRETCH),
    }
}

impl<'a> DisplacementObservable<'a> {
    pub fn open(
        setting: Setting<'a>,
        every: u64,
        contents: Rc<Contents>,
        rows: &BeadRows,
        state: &StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<Self> {
        let last = state.begun.then_some(state.step / every);
        let origins = Origins::restore(
            setting,
            "displacement",
            Schedule::SPARSE,
            last,
            rows.beads.len(),
            per_particle,
        )?;
        let axes = flow_note(setting.stage).map_or(0, |_| rows.system.periodic_box.dimensions);
        Ok(Self { setting, every, contents, axes, origins })
    }

    fn sample(&mut self, engine: &mut Engine, sample: u64, state: &mut StructureState) -> Result<()> {
        let rows = rows_of(engine)?;
        let Contents { counts, molecules } = &*self.contents;
        for (lag, weight, origin) in self.origins.due_at(sample) {
            let squares = |axis| mean_squares(&rows, origin, counts, molecules, axis);
            state.displacement.add(lag, weight, &squares(None));
            if self.axes > 0 {
                let by_axis: Vec<f64> = (0..self.axes).flat_map(|axis| squares(Some(axis))).collect();
                state.displacement_by_axis.add(lag, weight, &by_axis);
            }
        }
        self.origins.pass(sample, || rows.places());
        Ok(())
    }

    fn table(&self, types: &[String], state: &StructureState) -> String {
        let Contents { counts, molecules } = &*self.contents;
        let present = types.iter().zip(counts).filter(|(_, count)| **count > 0);
        let mut subjects: Vec<_> = present.map(|(name, _)| format!("type:{name}")).collect();
        subjects.extend((molecules.count > 0).then(|| "molecules".to_owned()));
        let mut names = vec!["time".to_owned()];
        for prefix in &["", "x:", "y:", "z:"][..=self.axes] {
            names.extend(subjects.iter().map(|subject| format!("{prefix}{subject}")));
        }
        let mut table = csv::header(&names);
        for lag in state.displacement.lags() {
            let time = (lag * self.every) as f64 * self.setting.stage.dt;
            let known = state.displacement.at(lag).chain(state.displacement_by_axis.at(lag));
            // A checkpoint may have been written without the axes.
            let cells = std::iter::once(time).chain(known).chain(std::iter::repeat(f64::NAN));
            table += &csv::row(cells.take(names.len()));
        }
        table
    }
}

impl Observable for DisplacementObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let sample = engine.step / self.every;
        if engine.step.is_multiple_of(self.every) && self.origins.need(sample) {
            let clock = &self.setting.world.clock;
            clock.time(Phase::Output, || self.sample(engine, sample, &mut state.structure))?;
        }
        Ok(())
    }

    fn flush(
        &mut self,
        engine: &mut Engine,
        state: &mut StageState,
        per_particle: &mut PerParticleState,
    ) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        self.origins.save(per_particle);
        state.findings.notes.extend(flow_note(stage).map(str::to_owned));
        world.on_root(|| {
            let table = self.table(&engine.system.types, &state.structure);
            replace_file(&folder.file(stage, DISPLACEMENT), table.as_bytes())
        })
    }
}
