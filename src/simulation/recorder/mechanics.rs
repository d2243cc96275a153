//! The results of a mechanical test: a viscosity, moduli, a creep rate, or G(t) after a step.

use serde_json::json;

use super::{Batch, Observable, Output, Setting};
use crate::config::{Deform, DeformStyle, Stage};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::file_names::{STEP_MODULUS, STRESS_STRAIN};
use crate::io::{PerParticleState, csv, replace_file};
use crate::measure::Thermo;
use crate::measure::response::{Estimate, Gauge, LINEAR_STRAIN};
use crate::simulation::state::StageState;
use crate::system::PeriodicBox;
use crate::timing::Phase;

pub const OUTPUTS: &[Output] = &[
    (STEP_MODULUS, |stage| matches!(style(stage), Some(DeformStyle::Step { .. }))),
    (STRESS_STRAIN, |stage| window(stage).is_some()),
];

/// Means over this part of a cycle lower its amplitude by a thousandth.
const ROWS_IN_A_CYCLE: f64 = 40.0;

/// After a step strain, so many steps are all sampled.
const FIRST_STEPS: u64 = 16;

fn style(stage: &Stage) -> Option<&DeformStyle> {
    stage.mechanics.deform.as_ref().map(|deform| &deform.style)
}

/// The samples to a row of the stress-strain curve, if the stage has one.
fn window(stage: &Stage) -> Option<u64> {
    let Deform { style, sample_every } = stage.mechanics.deform.as_ref()?;
    let steps = match style {
        DeformStyle::Step { .. } => return None,
        DeformStyle::Oscillate { period, .. } => {
            stage.thermo_every.min((period / stage.dt / ROWS_IN_A_CYCLE) as u64)
        }
        _ => stage.thermo_every,
    };
    Some((steps / sample_every).max(1))
}

/// Tells whether the stress of this step is needed.
pub fn samples(stage: &Stage, step: u64) -> bool {
    stage.mechanics.deform.as_ref().is_some_and(|Deform { style, sample_every }| {
        step.is_multiple_of(*sample_every)
            || (step < FIRST_STEPS && matches!(style, DeformStyle::Step { .. }))
    })
}

/// Returns what a stage whose box changes adds to `thermo.csv`.
pub fn columns(stage: &Stage, engine: &Engine, thermo: &Thermo) -> Vec<(&'static str, f64)> {
    let PeriodicBox { edges, dimensions, .. } = engine.system.periodic_box;
    let sides = (0..dimensions).map(|axis| (["lx", "ly", "lz"][axis], edges[axis][axis]));
    let gauged = Gauge::of(&stage.mechanics).map(|gauge| {
        [("strain", gauge.strain(&engine.deformation)), ("stress", gauge.stress(thermo, dimensions))]
    });
    sides.filter(|_| stage.mechanics.changes_box()).chain(gauged.into_iter().flatten()).collect()
}

struct MechanicsObservable<'a> {
    setting: Setting<'a>,
    gauge: Gauge,
    /// With each one's step and strain.
    samples: Batch<(u64, f64)>,
    /// On the root.
    curve: Option<csv::Log>,
}

pub fn open<'a>(
    setting: Setting<'a>,
    _: &mut Engine,
    state: &StageState,
    _: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let Setting { world, folder, stage, .. } = setting;
    let Some(gauge) = Gauge::of(&stage.mechanics) else { return Ok(Vec::new()) };
    let open = |_| csv::Log::open(&folder.file(stage, STRESS_STRAIN), state.response.curve_bytes);
    let curve = world.on_root(|| window(stage).map(open).transpose())?;
    Ok(vec![Box::new(MechanicsObservable { setting, gauge, samples: Batch::new(), curve })])
}

impl Observable for MechanicsObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        let Setting { world, stage, .. } = self.setting;
        if samples(stage, engine.step) {
            let label = (engine.step, self.gauge.strain(&engine.deformation));
            if self.samples.push(engine, label)? {
                world.clock.time(Phase::Output, || self.digest(engine, state))?;
            }
        } else if style(stage).is_none() && engine.step > 0 && engine.step.is_multiple_of(stage.thermo_every)
        {
            let response = &mut state.response;
            let strain = self.gauge.strain(&engine.deformation);
            let gained = strain - std::mem::replace(&mut response.last_strain, strain);
            response.steady.add(gained / (stage.thermo_every as f64 * stage.dt));
        }
        Ok(())
    }

    fn flush(&mut self, engine: &mut Engine, state: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        let Setting { world, folder, stage, .. } = self.setting;
        self.digest(engine, state)?;
        world.on_root(|| self.curve.as_ref().map_or(Ok(()), csv::Log::sync))?;
        let StageState { response, findings, .. } = state;
        let mut give = |name: &str, estimate: Option<Estimate>, unit: f64, lack: &str| {
            let estimate = estimate.filter(|_| unit != 0.0);
            findings.values.insert(name.to_owned(), json!(estimate.map(|(value, _)| value / unit)));
            findings.values.insert(
                format!("{name}_error"),
                json!(estimate.and_then(|(_, error)| Some(error? / unit.abs()))),
            );
            findings.notes.extend(
                estimate.is_none().then(|| format!("There is no {}: {lack}.", name.replace('_', " "))),
            );
        };
        match style(stage) {
            None => {
                give(
                    "creep_rate",
                    response.steady.mean(),
                    1.0,
                    "the strain rate has not settled. Run longer",
                );
            }
            Some(&DeformStyle::Shear { rate }) => {
                give(
                    "shear_viscosity",
                    response.steady.mean(),
                    rate,
                    "the stage has not reached steady flow. Run longer",
                );
            }
            Some(DeformStyle::Tension { .. }) => {
                let lack = format!("it takes samples from 0 to a strain of {LINEAR_STRAIN}");
                give("youngs_modulus", response.stretching.slope(), 1.0, &lack);
            }
            Some(&DeformStyle::Oscillate { amplitude, period }) => {
                // σ = γ₀·(G′·sin ωt + G″·cos ωt)
                for (name, estimate) in
                    ["storage_modulus", "loss_modulus"].into_iter().zip(response.cycles.amplitudes())
                {
                    give(
                        name,
                        estimate,
                        amplitude,
                        "it takes two whole cycles, the first of which is left out",
                    );
                }
                findings.values.insert("omega".to_owned(), json!(std::f64::consts::TAU / period));
            }
            Some(&DeformStyle::Step { strain }) => world.on_root(|| {
                let rows = response
                    .relaxation
                    .points()
                    .map(|[step, stress]| csv::row([step * stage.dt, stress / strain]));
                let table = csv::header(["time", "G"]) + &rows.collect::<String>();
                replace_file(&folder.file(stage, STEP_MODULUS), table.as_bytes())
            })?,
        }
        Ok(())
    }
}

impl MechanicsObservable<'_> {
    fn digest(&mut self, engine: &mut Engine, StageState { response, .. }: &mut StageState) -> Result<()> {
        let Setting { world, stage, coupling, .. } = self.setting;
        let has_no_header = response.curve_bytes == 0 && window(stage).is_some();
        let mut rows = if has_no_header { csv::header(["time", "strain", "stress"]) } else { String::new() };
        let dimensions = engine.system.periodic_box.dimensions;
        self.samples.drain(engine, coupling, |(step, strain), thermo| {
            let stress = self.gauge.stress(&thermo, dimensions);
            let sample = [step as f64 * stage.dt, strain, stress];
            rows.extend(window(stage).and_then(|length| response.window.add(sample, length)).map(csv::row));
            match style(stage) {
                Some(DeformStyle::Oscillate { period, .. }) => {
                    response.cycles.add(step as f64 * stage.dt / period, stress);
                }
                Some(DeformStyle::Tension { .. }) => response.stretching.add(strain, stress),
                Some(DeformStyle::Step { .. }) => response.relaxation.add(step, stress),
                _ => response.steady.add(stress),
            }
        })?;
        response.curve_bytes += rows.len() as u64;
        world.agree(self.curve.as_mut().map_or(Ok(()), |curve| curve.append(&rows)))
    }
}
