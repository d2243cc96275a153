//! G(t), what follows from it, and the relaxation of the molecules that it is judged against.

use super::recipe::Columns::{All, Named};
use super::recipe::{Panel, Recipe};
use crate::io::file_names::{DYNAMIC_MODULI, MODULUS, MOLECULE_CORRELATION, RUNNING_VISCOSITY};
use crate::report::curve::Curve;
use crate::report::plot::{Axis, BLACK, Pen, Plot};
use crate::report::study::Study;

/// Returns the recipe of the plot of G(t).
pub fn modulus() -> Recipe {
    Recipe {
        name: "modulus",
        title: "Stress relaxation modulus",
        caption: "From the autocorrelation of the stress.",
        file: MODULUS,
        x: ("time", Axis::log("time /{t}")),
        y: (Named(&[("G", "")]), Axis::log("/{G}(/{t})")),
        ..Recipe::default()
    }
}

pub fn plots(study: &Study) -> Vec<Plot> {
    let dynamic = Recipe {
        name: "dynamic-moduli",
        title: "Storage and loss moduli",
        caption: "The Fourier transform of G(t).",
        file: DYNAMIC_MODULI,
        x: ("omega", Axis::log("angular frequency /{ω}")),
        y: (Named(&[("storage", "storage G′"), ("loss", "loss G″")]), Axis::log("/{G}′(/{ω}),  /{G}″(/{ω})")),
        prepare: |mut curve| {
            curve.points.sort_by(|a, b| a.x.total_cmp(&b.x));
            curve
        },
        ..Recipe::default()
    };
    let molecules = Recipe {
        name: "molecule-correlation",
        title: "Relaxation of the molecules",
        caption: "The correlation of vectors across the molecules, by their shape and their count of beads. \
                  The viscosity's integral must reach past the time at which the slowest meets the dotted line.",
        file: MOLECULE_CORRELATION,
        x: ("time", Axis::log("time /{t}")),
        y: (All, Axis::linear("/{C}(/{t})").including(&[0.0, 1.0])),
        level: Some(0.1),
        ..Recipe::default()
    };
    [modulus().by_stage(study), running_integrals(study), molecules.by_stage(study), dynamic.by_stage(study)]
        .into_iter()
        .flatten()
        .collect()
}

fn running_integrals(study: &Study) -> Vec<Plot> {
    let recipe = Recipe {
        name: "running-viscosity",
        title: "Running integral of G(t)",
        caption: "It levels off at the viscosity once all has relaxed.",
        file: RUNNING_VISCOSITY,
        x: ("time", Axis::log("time /{t}")),
        y: (Named(&[("viscosity", "")]), Axis::linear("∫/{G} d/{t}").including(&[0.0])),
        ..Recipe::default()
    };
    let plot = |panel: &Panel| {
        let mut plot = recipe.plot(panel);
        mark_cutoffs(&mut plot, panel);
        plot
    };
    recipe.panels(study).iter().map(plot).collect()
}

/// Puts a point where each run's integral was cut off, at the viscosity that it reports.
fn mark_cutoffs(plot: &mut Plot, panel: &Panel) {
    let runs = panel.cases.iter().flat_map(|case| case.variant.runs.iter().map(|run| (run, case.stage)));
    let cutoffs = Curve::through(runs.map(|(run, stage)| {
        ["viscosity_cutoff", "viscosity"].map(|key| run.estimate(stage, key, None).value).into()
    }));
    if cutoffs.is_empty() {
        plot.say("There is no cutoff, and so no viscosity: see the warnings.");
        return;
    }
    plot.add("cutoff".to_owned(), cutoffs, Pen::points(BLACK));
    plot.say("A black point is the cutoff of one run's integral, at the viscosity that it reports.");
}
