//! What is plotted. Each file has one topic's plots; to add one, describe it with a `Recipe`.

mod bonds;
mod mechanics;
mod recipe;
mod rheology;
mod structure;
mod sweep;
mod thermo;

use super::plot::Plot;
use super::study::Study;

/// Returns the page's sections of plots, in order, each with its anchor and its heading.
pub fn sections(study: &Study) -> Vec<(&'static str, &'static str, Vec<Plot>)> {
    vec![
        ("sweep", "Sweep", sweep::plots(study)),
        ("energies", "Energies and pressure", thermo::plots(study)),
        ("rheology", "Stress relaxation", rheology::plots(study)),
        ("bonds", "Bonds and swaps", bonds::swaps(study)),
        ("network", "Network", bonds::network(study)),
        ("structure", "Displacement and structure", structure::plots(study)),
        ("mechanics", "Mechanical tests", mechanics::plots(study)),
    ]
}
