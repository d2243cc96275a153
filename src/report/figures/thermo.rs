//! Energies, temperature and pressure over the whole run.

use super::recipe::Columns::Named;
use super::recipe::Recipe;
use crate::report::plot::{Axis, Plot};
use crate::report::study::Study;

pub fn plots(study: &Study) -> Vec<Plot> {
    let energies = Recipe {
        name: "energy",
        title: "Energy",
        caption: "Of the whole system.",
        y: (
            Named(&[("potential_energy", "potential"), ("total_energy", "total")]),
            Axis::linear("energy /{E}"),
        ),
        ..Recipe::default()
    };
    let temperature = Recipe {
        name: "temperature",
        title: "Temperature",
        caption: "From the kinetic energy.",
        y: (
            Named(&[("kT", "all"), ("kT_translational", "translational"), ("kT_rotational", "rotational")]),
            Axis::linear("temperature /{kT}"),
        ),
        ..Recipe::default()
    };
    let pressure = Recipe {
        name: "pressure",
        title: "Pressure",
        caption: "The mean of the tensor's diagonal.",
        y: (Named(&[("pressure", "")]), Axis::linear("pressure /{P}")),
        ..Recipe::default()
    };
    let drift = Recipe {
        name: "drift",
        title: "Conserved energy",
        caption: "Its change within each stage. A steady drift calls for a shorter time step or a shifted well.",
        y: (Named(&[("conserved_energy", "")]), Axis::linear("drift Δ/{E}")),
        // Work is done on a system that is deformed or pushed.
        applies: |stage| stage["deform"].is_null() && stage["force"].is_null(),
        prepare: |curve| {
            let first = curve.points.first().map_or(0.0, |point| point.y);
            curve.map(|energy| energy - first)
        },
        ..Recipe::default()
    };
    [energies, temperature, pressure, drift].iter().flat_map(|recipe| recipe.over_time(study)).collect()
}
