//! The reversible bonds, and the network that they make.

use super::recipe::Columns::{All, Named, Starting};
use super::recipe::Recipe;
use crate::io::file_names::{BOND_CORRELATION, BONDS, CLUSTER_SIZES, NETWORK};
use crate::report::curve::Curve;
use crate::report::plot::{Axis, Plot};
use crate::report::run::Run;
use crate::report::study::Study;

/// A rate needs many events, so it is taken over so few intervals of a stage.
const RATE_INTERVALS: usize = 30;

/// Returns the plots of the reversible bonds.
pub fn swaps(study: &Study) -> Vec<Plot> {
    let correlation = Recipe {
        name: "bond-correlation",
        title: "Bond correlation",
        caption: "The share of bonds that are present a time t later. The lifetime is where it falls to the \
                  dotted line, 1/e.",
        file: BOND_CORRELATION,
        x: ("time", Axis::log("time /{t}")),
        y: (All, Axis::linear("/{C}(/{t})").including(&[0.0, 1.0])),
        level: Some((-1.0f64).exp()),
        ..Recipe::default()
    };
    let log = Recipe { file: BONDS, ..Recipe::default() };
    let rate = Recipe {
        name: "swap-rate",
        title: "Swap rate",
        caption: "In the whole system. Breaks are drawn if there are any.",
        y: (
            Starting(&[("swaps:", "swaps "), ("breaks:", "breaks ")]),
            Axis::linear("events per unit time").including(&[0.0]),
        ),
        prepare: |curve| curve.coarsened(RATE_INTERVALS).slope(),
        average: |curves| Some(Curve::mean(curves)).filter(|mean| !mean.is_zero()).unwrap_or_default(),
        ..log.clone()
    };
    let share = Recipe {
        name: "bond-share",
        title: "Bonds formed",
        caption: "As a share of those that are possible. A site with two partners can lift it above 1.",
        y: (Named(&[("share", "")]), Axis::linear("share of possible bonds")),
        ..log.clone()
    };
    let sites = Recipe {
        name: "sites",
        title: "Sites that are not in a single bond",
        caption: "Free sites are what others swap to; a swap passes through a site with several partners.",
        y: (
            Starting(&[("free:", "free "), ("multiple:", "multiple ")]),
            Axis::linear("sites").including(&[0.0]),
        ),
        ..log.clone()
    };
    let joined = Recipe {
        name: "joined",
        title: "Bodies joined",
        caption: "The bonds between each two types of body.",
        y: (Starting(&[("joined:", "")]), Axis::linear("bonds").including(&[0.0])),
        ..log
    };
    let mut plots = correlation.by_stage(study);
    plots.extend([rate, share, sites, joined].iter().flat_map(|recipe| recipe.over_time(study)));
    if !plots.iter().any(|plot| plot.name == "bond-share" && !plot.series.is_empty()) {
        let count = Recipe {
            name: "bond-count",
            title: "Swap bonds",
            caption: "For their lifetime and the swap rate, give a stage bonds_every.",
            y: (Named(&[("bond_count", "")]), Axis::linear("bonds")),
            ..Recipe::default()
        };
        let has_bonds = |plot: &Plot| plot.series.iter().any(|series| !series.curve.is_zero());
        plots.extend(count.over_time(study).into_iter().filter(has_bonds));
    }
    plots
}

/// Returns the plots of the network.
pub fn network(study: &Study) -> Vec<Plot> {
    let log = Recipe { file: NETWORK, ..Recipe::default() };
    let defects = Recipe {
        name: "defects",
        title: "Defects",
        caption: "Loops within a molecule, double links between two, and stickers without a partner.",
        y: (
            Named(&[("loops", "loops"), ("double_links", "double links"), ("dangling", "dangling")]),
            Axis::linear("count").including(&[0.0]),
        ),
        ..log.clone()
    };
    let percolation = Recipe {
        name: "percolation",
        title: "Percolation",
        caption: "The largest cluster's share of the particles, and how often a cluster spans the box along each \
                  axis; in a tilted box, along the vector that leads that way.",
        y: (
            Named(&PERCOLATION[..if study.runs().all(Run::is_flat) { 3 } else { 4 }]),
            Axis::linear("share").including(&[0.0, 1.0]),
        ),
        // The range of a yes or no says nothing.
        prepare: |curve| Curve::through(curve.coarsened(60).points.iter().map(|point| (point.x, point.y))),
        ..log
    };
    let sizes = Recipe {
        name: "cluster-sizes",
        title: "Cluster sizes",
        caption: "How many clusters of at least this size a sample has, on average.",
        file: CLUSTER_SIZES,
        x: ("size", Axis::log("size /{s}, in molecules")),
        y: (Named(&[("count", "")]), Axis::log("clusters of size ≥ /{s}")),
        prepare: |curve| curve.tail_sums(),
        average: Curve::mean_of_tails,
        as_points: true,
        ..Recipe::default()
    };
    [defects.over_time(study), percolation.over_time(study), sizes.by_stage(study)]
        .into_iter()
        .flatten()
        .collect()
}

const PERCOLATION: &[(&str, &str)] = &[
    ("largest_cluster", "largest cluster"),
    ("spans_a", "spans along x"),
    ("spans_b", "spans along y"),
    ("spans_c", "spans along z"),
];
