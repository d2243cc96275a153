//! How far particles move, how large molecules are and how they relax, and who sits next to whom.

use serde_json::Value;

use super::recipe::Columns::{All, Named, Starting};
use super::recipe::Recipe;
use crate::io::file_names::{DISPLACEMENT, END_TO_END_CORRELATION, PAIR_CORRELATION, SIZES};
use crate::report::plot::{Axis, Plot};
use crate::report::run::items;
use crate::report::study::Study;

fn is_sheared(stage: &Value) -> bool {
    matches!(stage["deform"]["style"].as_str(), Some("shear" | "oscillate"))
}

/// By tension, or by pressures that differ between the axes.
fn is_stretched(stage: &Value) -> bool {
    let pressures = items(&stage["barostat"]["pressure"]);
    stage["deform"]["style"] == "tension" || pressures.iter().any(|pressure| *pressure != pressures[0])
}

/// A flow adds to the displacement, so a stage with one shows components in place of the whole.
fn displacements() -> [Recipe; 3] {
    let at_rest = Recipe {
        name: "displacement",
        title: "Mean squared displacement",
        caption: "With the system's drift removed. Diffusion has slope 1.",
        file: DISPLACEMENT,
        x: ("time", Axis::log("time /{t}")),
        y: (
            Starting(&[("molecules", "centres of molecules"), ("type:", "")]),
            Axis::log("⟨Δ/{r}^{2}(/{t})⟩"),
        ),
        applies: |stage| !is_sheared(stage) && !is_stretched(stage),
        ..Recipe::default()
    };
    let one_component = Axis::log("mean square of one component");
    let sheared = Recipe {
        name: "displacement-across-flow",
        title: "Mean squared displacement across the flow",
        caption: "Along the gradient y and the neutral axis z, where diffusion has slope 1 and the height 2Dt. \
                  Along the flow, shear spreads the particles faster than diffusion does.",
        y: (
            Starting(&[
                ("y:molecules", "y, centres of molecules"),
                ("z:molecules", "z, centres of molecules"),
                ("y:type:", "y, "),
                ("z:type:", "z, "),
            ]),
            one_component.clone(),
        ),
        applies: is_sheared,
        ..at_rest.clone()
    };
    let stretched = Recipe {
        name: "displacement-by-axis",
        title: "Mean squared displacement along each axis",
        caption: "The box stretches paths along one axis and shortens them along the others, so only \
                  lags with little strain show diffusion.",
        y: (Starting(&[("x:type:", "x, "), ("y:type:", "y, "), ("z:type:", "z, ")]), one_component),
        applies: is_stretched,
        ..at_rest.clone()
    };
    [at_rest, sheared, stretched]
}

pub fn plots(study: &Study) -> Vec<Plot> {
    let displacements = displacements().iter().flat_map(|recipe| recipe.by_stage(study)).collect();
    let chains = Recipe {
        name: "end-to-end-correlation",
        title: "End-to-end correlation",
        caption: "Of the linear chains. Their relaxation time is where it meets the dotted line, at 1/e.",
        file: END_TO_END_CORRELATION,
        x: ("time", Axis::log("time /{t}")),
        y: (Named(&[("C", "")]), Axis::linear("/{C}(/{t})").including(&[0.0, 1.0])),
        level: Some(1.0 / std::f64::consts::E),
        ..Recipe::default()
    };
    let sizes = Recipe {
        name: "sizes",
        title: "Size of the molecules",
        caption: "Root mean squares over the molecules: the radius of gyration, and for chains the end-to-end distance.",
        file: SIZES,
        y: (
            Named(&[("radius_of_gyration", "radius of gyration"), ("end_to_end", "end to end")]),
            Axis::linear("length"),
        ),
        ..Recipe::default()
    };
    let pairs = Recipe {
        name: "pair-correlation",
        title: "Pair correlation",
        caption: "For each pair of types.",
        file: PAIR_CORRELATION,
        x: ("r", Axis::linear("distance /{r}").including(&[0.0])),
        y: (All, Axis::linear("/{g}(/{r})").including(&[0.0])),
        level: Some(1.0),
        ..Recipe::default()
    };
    let mut pairs = pairs.by_stage(study);
    for plot in &mut pairs {
        // A bond's peak would flatten everything else.
        if plot.series.iter().flat_map(|series| &series.curve.points).any(|point| point.y > 30.0) {
            plot.y = Axis::log("/{g}(/{r})");
            let points = plot.series.iter_mut().flat_map(|series| &mut series.curve.points);
            points.filter(|point| point.y < 0.01).for_each(|point| point.y = f64::NAN);
            plot.say("Values below 0.01 are left out.");
        }
    }
    [displacements, chains.by_stage(study), sizes.over_time(study), pairs].into_iter().flatten().collect()
}
