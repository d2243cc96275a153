//! `sizes.csv` and `pair_correlation.csv`.

use std::rc::Rc;

use serde_json::json;

use super::{Contents, rows_of};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::{PAIR_CORRELATION, SIZES};
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::structure::{Molecules, PairCorrelation, StructureState};
use crate::simulation::recorder::{Observable, Setting, is_due};
use crate::simulation::state::{Findings, StageState};
use crate::system::System;
use crate::timing::Phase;

const SIZE_NAMES: [&str; 2] = ["radius_of_gyration", "end_to_end"];

pub struct ShapeObservable<'a> {
    setting: Setting<'a>,
    contents: Rc<Contents>,
    /// On the root.
    log: Option<csv::Log>,
}

impl<'a> ShapeObservable<'a> {
    pub fn open(setting: Setting<'a>, contents: Rc<Contents>, state: &StageState) -> Result<Self> {
        let path = setting.folder.file(setting.stage, SIZES);
        let log = setting.world.on_root(|| csv::Log::open(&path, state.structure.sizes_bytes).map(Some))?;
        Ok(Self { setting, contents, log })
    }

    fn sample(&mut self, engine: &mut Engine, state: &mut StructureState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        let Contents { counts, molecules } = &*self.contents;
        let particles = engine.particle_view()?;
        let begin = || PairCorrelation::new(particles.system, counts, stage.structure.structure_range);
        state.pair_correlation.get_or_insert_with(begin).add(world, particles.system, &particles);
        drop(particles);

        let squares = molecules.square_sizes(&rows_of(engine)?);
        for (series, square) in state.sizes.iter_mut().zip(squares) {
            if let Some(square) = square {
                series.add(square);
            }
        }
        let mut lines = String::new();
        if state.sizes_bytes == 0 {
            lines = csv::header(["step", "time"].into_iter().chain(SIZE_NAMES));
        }
        let step = engine.step as f64;
        let sizes = squares.map(|square| square.map_or(f64::NAN, f64::sqrt));
        lines += &csv::row([step, step * stage.dt].into_iter().chain(sizes));
        state.sizes_bytes += lines.len() as u64;
        world.agree(self.log.as_mut().map_or(Ok(()), |log| log.append(&lines)))
    }

    fn report_sizes(&self, state: &StructureState, Findings { values, notes, .. }: &mut Findings) {
        let mut unknown = Vec::new();
        for (name, squares) in SIZE_NAMES.into_iter().zip(&state.sizes) {
            let size = squares.mean().map(f64::sqrt);
            // δR = δ(R²)/2R
            let error = squares.error().zip(size).map(|(error, size)| error / (2.0 * size));
            values.insert(name.to_owned(), json!(size));
            values.insert(format!("{name}_error"), json!(error));
            unknown.extend((size.is_some() && error.is_none()).then_some(name));
        }
        if !unknown.is_empty() {
            notes.push(format!(
                "These sizes have no error bar, since they drift or the stage has too few independent samples: {}.",
                unknown.join(", ")
            ));
        }
        let Molecules { count, whole, .. } = self.contents.molecules;
        if whole < count {
            notes.push(format!(
                "Molecules that are bonded to their own periodic images have no size, and are left out of sizes.csv: {} of {count}.",
                count - whole
            ));
        }
    }

    fn report_pairs(&self, system: &System, pairs: &PairCorrelation, notes: &mut Vec<String>) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        if stage.structure.structure_range.is_some_and(|asked| asked > pairs.range * (1.0 + 1e-9)) {
            notes.push(format!(
                "g(r) ends at half the box's narrowest width, {:.4}, short of `structure_range`.",
                pairs.range
            ));
        }
        if pairs.left_out > 0 {
            let (kept, all) = (pairs.type_ids.len(), pairs.type_ids.len() + pairs.left_out);
            notes.push(format!("g(r) covers only the {kept} most numerous of the {all} types."));
        }
        world.on_root(|| {
            let names = pairs.columns().map(|[a, b]| format!("{}-{}", system.types[a], system.types[b]));
            let table = csv::header(std::iter::once("r".to_owned()).chain(names))
                + &pairs.rows(system.periodic_box.dimensions).map(csv::row).collect::<String>();
            replace_file(&folder.file(stage, PAIR_CORRELATION), table.as_bytes())
        })
    }
}

impl Observable for ShapeObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        if is_due(stage.structure.structure_every, engine.step) {
            world.clock.time(Phase::Output, || self.sample(engine, &mut state.structure))?;
        }
        Ok(())
    }

    fn flush(&mut self, engine: &mut Engine, state: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        self.report_sizes(&state.structure, &mut state.findings);
        if let Some(pairs) = &state.structure.pair_correlation {
            self.report_pairs(&engine.system, pairs, &mut state.findings.notes)?;
        }
        self.setting.world.on_root(|| self.log.as_ref().map_or(Ok(()), csv::Log::sync))
    }
}
