//! The curves of stages that deform the box, hold a pressure or change the temperature.

use serde_json::Value;

use super::recipe::Columns::Named;
use super::recipe::{Case, Recipe};
use super::rheology;
use crate::io::file_names::{STEP_MODULUS, STRESS_STRAIN};
use crate::report::curve::Curve;
use crate::report::plot::{Axis, BLACK, Pen, Plot};
use crate::report::run::{Run, number};
use crate::report::study::Study;
use crate::report::table::Table;
use crate::report::wording::{brief, exponent_of, spread};

const CYCLES_SHOWN: f64 = 4.0;
const PHASES: usize = 40;

fn deforms(stage: &Value, style: &str) -> bool {
    stage["deform"]["style"] == style
}

fn has_barostat(stage: &Value) -> bool {
    !stage["barostat"].is_null()
}

fn is_ramp(stage: &Value) -> bool {
    !stage["thermostat"]["final_kT"].is_null()
}

pub fn plots(study: &Study) -> Vec<Plot> {
    let shear = Recipe {
        name: "shear",
        title: "Steady shear",
        caption: "Stress against strain, as means of consecutive samples.",
        file: STRESS_STRAIN,
        x: ("strain", Axis::linear("shear strain /{γ}")),
        y: (Named(&[("stress", "")]), Axis::linear("shear stress /{σ}")),
        applies: |stage| deforms(stage, "shear"),
        average: Curve::mean_of_paths,
        ..Recipe::default()
    };
    let tension = Recipe {
        name: "tension",
        title: "Tension",
        x: ("strain", Axis::linear("strain /{ε}")),
        y: (Named(&[("stress", "")]), Axis::linear("tensile stress /{σ}")),
        applies: |stage| deforms(stage, "tension"),
        ..shear.clone()
    };
    let creep = Recipe {
        name: "creep",
        title: "Creep",
        caption: "Under unequal pressures.",
        y: (Named(&[("strain", "")]), Axis::linear("strain /{ε}")),
        applies: |stage| has_barostat(stage) && stage["deform"].is_null(),
        ..Recipe::default()
    };
    let volume = Recipe {
        name: "volume",
        title: "Volume",
        caption: "In the stages that hold a pressure.",
        y: (Named(&[("volume", "")]), Axis::linear("volume /{V}")),
        applies: has_barostat,
        ..Recipe::default()
    };
    let expansion = Recipe {
        name: "ramp",
        title: "Temperature ramp",
        caption: "Against the measured temperature. A kink marks a transition.",
        x: ("kT", Axis::linear("temperature /{kT}")),
        applies: |stage| is_ramp(stage) && has_barostat(stage),
        // The measured kT is noisy too: long means keep the line from doubling back.
        prepare: |curve| Curve::through(curve.coarsened(40).points.iter().map(|point| (point.x, point.y))),
        average: Curve::mean_of_paths,
        ..volume.clone()
    };
    let heating = Recipe {
        y: (Named(&[("potential_energy", "")]), Axis::linear("potential energy /{U}")),
        applies: |stage| is_ramp(stage) && !has_barostat(stage),
        ..expansion.clone()
    };
    let by_stage = |recipes: &[Recipe]| recipes.iter().flat_map(|recipe| recipe.by_stage(study)).collect();
    let parts: [Vec<Plot>; 6] = [
        by_stage(&[shear, tension]),
        oscillation(study),
        step_strain(study),
        volume.over_time(study),
        by_stage(&[creep]),
        by_stage(&[expansion, heating]),
    ];
    parts.into_iter().flatten().collect()
}

fn step_strain(study: &Study) -> Vec<Plot> {
    let correlator = rheology::modulus();
    let step = Recipe {
        name: "step-strain",
        title: "Step strain",
        caption: "The stress after the step, over the strain.",
        file: STEP_MODULUS,
        ..correlator.clone()
    };
    let draw = |panel| {
        let mut plot = step.plot(panel);
        let at_rest = |case: &Case| {
            let mut stages = case.variant.stages().into_iter().rev();
            stages
                .find_map(|stage| Some(correlator.curve(case.variant, stage, "G")).filter(|g| !g.is_empty()))
        };
        // Several variants each have their own, in their colour.
        let own = if study.variants.len() > 1 { plot.series.len() } else { 1 };
        let cases = spread(panel.cases.iter().collect(), plot.series.len().max(2));
        let alone = plot.legend.is_empty();
        let before = plot.series.len();
        for (index, case) in cases.into_iter().take(own).enumerate() {
            let pen = Pen::line(if own > 1 { index } else { BLACK }, 1);
            plot.add(String::new(), at_rest(case).unwrap_or_default(), pen);
        }
        if plot.series.len() > before {
            plot.series.rotate_left(before);
            plot.legend.extend(alone.then(|| ("step strain".to_owned(), Pen::line(0, 0))));
            plot.legend.push(("correlator, at rest".to_owned(), Pen::line(BLACK, 1)));
        }
        plot
    };
    step.panels(study).iter().map(draw).collect()
}

/// Means of consecutive rows would blur many cycles, so these are read by the time in a cycle.
fn oscillation(study: &Study) -> Vec<Plot> {
    let wave = Recipe {
        name: "oscillation",
        title: "Oscillatory shear",
        caption: "The last cycles. The stress leads the strain by the loss angle.",
        y: (Named(&[("stress", "stress"), ("strain", "strain")]), Axis::linear("shear stress /{σ}")),
        applies: |stage| deforms(stage, "oscillate"),
        ..Recipe::default()
    };
    let lissajous = Recipe {
        name: "lissajous",
        title: "Lissajous loop",
        caption: "The mean over the cycles after the first. Its area is the energy lost in a cycle and unit volume.",
        x: ("strain", Axis::linear("shear strain /{γ}")),
        y: (Named(&[("stress", "")]), Axis::linear("shear stress /{σ}")),
        ..wave.clone()
    };
    let mut plots = Vec::new();
    for panel in wave.panels(study) {
        let mut plot = wave.plot_with(&panel, |case, column| {
            Curve::mean(case.variant.curves(|run| last_cycles(run, case.stage).curve("time", column)))
        });
        magnify_strain(&mut plot);
        plots.push(plot);
        plots.push(lissajous.plot_with(&panel, |case, column| {
            let mut path = Curve::mean_of_paths(case.variant.curves(|run| {
                let cycle = mean_cycle(run, case.stage).curve("strain", column);
                Curve::through(cycle.points.iter().map(|point| (point.x, point.y)))
            }));
            path.points.extend(path.points.first().copied());
            path
        }));
    }
    plots
}

/// By a round factor, so that it shares the stress's axis.
fn magnify_strain(plot: &mut Plot) {
    let largest = |label: &str| {
        let series = plot.series.iter().filter(|series| series.label.starts_with(label));
        series.flat_map(|series| &series.curve.points).fold(0.0, |most, point| point.y.abs().max(most))
    };
    let ratio = largest("stress") / largest("strain");
    if !ratio.is_normal() {
        return;
    }
    let unit = 10f64.powi(exponent_of(ratio));
    let factor = (ratio / unit).round() * unit;
    for series in plot.series.iter_mut().filter(|series| series.label.starts_with("strain")) {
        series.curve = std::mem::take(&mut series.curve).map(|strain| factor * strain);
    }
    if let Some((label, _)) = plot.legend.last_mut() {
        *label = format!("strain × {}", brief(factor));
    }
}

/// The stage's length, if its period is unknown.
fn period(run: &Run, stage: &str) -> f64 {
    let period = number(&run.plan(stage)["deform"]["period"]);
    if period > 0.0 { period } else { run.duration(stage) }
}

fn last_cycles(run: &Run, stage: &str) -> Table {
    const BINS: usize = 300;
    let end = run.duration(stage);
    let start = (end - CYCLES_SHOWN * period(run, stage)).max(0.0);
    let bin =
        |time: f64| (time >= start).then(|| ((time - start) / (end - start) * (BINS - 1) as f64) as usize);
    run.table_by_time(stage, STRESS_STRAIN, BINS, bin)
}

/// The first cycle is a transient, and counts only if there is no whole second one.
fn mean_cycle(run: &Run, stage: &str) -> Table {
    let period = period(run, stage);
    let start = if run.duration(stage) >= 2.0 * period { period } else { 0.0 };
    let bin = |time: f64| (time >= start).then(|| (time / period * PHASES as f64) as usize % PHASES);
    run.table_by_time(stage, STRESS_STRAIN, PHASES, bin)
}
