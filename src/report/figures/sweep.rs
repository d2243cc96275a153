//! Findings against the key that a sweep varies, and against the swap barrier.

use serde_json::Value;

use super::recipe::{Case, Panel, panels};
use crate::report::curve::{Band, Curve, DataPoint};
use crate::report::estimate::Estimate;
use crate::report::plot::{Axis, Pen, Plot};
use crate::report::run::number;
use crate::report::settings::{in_words, swap_parameters};
use crate::report::study::{Study, Variant, compare};
use crate::report::wording::{brief, clipped, distinct};

const MOST_KEYS: usize = 2;
const MOST_SETS: usize = 10;

struct Quantity {
    /// In a stage's summary.
    key: &'static str,
    title: &'static str,
    axis: &'static str,
    /// Of its plots against a key and against the barrier.
    names: [&'static str; 2],
}

const QUANTITIES: [Quantity; 2] = [
    Quantity {
        key: "bond_lifetime",
        title: "Bond lifetime",
        axis: "bond lifetime /{τ}_{b}",
        names: ["sweep-lifetime", "arrhenius-lifetime"],
    },
    Quantity {
        key: "viscosity",
        title: "Viscosity",
        axis: "viscosity /{η}",
        names: ["sweep-viscosity", "arrhenius-viscosity"],
    },
];

/// What mechanical tests find, which is plotted against a key alone.
const MECHANICAL: [(&str, &str, &str); 5] = [
    ("shear_viscosity", "Viscosity in steady shear", "viscosity /{η}"),
    ("storage_modulus", "Storage modulus", "/{G}′"),
    ("loss_modulus", "Loss modulus", "/{G}″"),
    ("youngs_modulus", "Young's modulus", "/{E}"),
    ("creep_rate", "Creep rate", "creep rate"),
];

/// One point of a plot.
struct Reading<'a> {
    case: &'a Case<'a>,
    /// The pair, for a quantity that has several.
    entry: Option<&'a str>,
    estimate: Estimate,
    seeds: usize,
}

/// A reading with its x, and the label of the set that it belongs to.
type Placed<'a> = (&'a Reading<'a>, f64, String);

pub fn plots(study: &Study) -> Vec<Plot> {
    let mechanical =
        MECHANICAL.map(|(key, title, axis)| Quantity { key, title, axis, names: ["sweep-test", ""] });
    let mut plots = Vec::new();
    for quantity in QUANTITIES.iter().chain(&mechanical) {
        let is_measured = |variant: &Variant, stage: &str| {
            variant.runs.iter().any(|run| run.measures(stage, quantity.key, None))
        };
        for panel in &panels(study, is_measured) {
            let (readings, missing) = readings(panel, quantity.key);
            let by_key =
                swept_keys(study).into_iter().map(|key| against_key(study, quantity, &readings, key));
            for mut plot in by_key.chain(arrhenius(study, quantity, &readings)) {
                plot.say(&panel.note);
                if missing > 0 {
                    plot.say(&format!("{missing} of {} values are unknown.", missing + readings.len()));
                }
                plots.push(plot);
            }
        }
    }
    plots
}

/// Those that are known, and how many are not.
fn readings<'a>(panel: &'a Panel, key: &str) -> (Vec<Reading<'a>>, usize) {
    let of_case = |case: &'a Case| {
        let pairs = case.variant.entries(case.stage, key).into_iter().take(MOST_SETS + 1);
        let mut entries: Vec<_> = pairs.map(Some).collect();
        entries.resize(entries.len().max(1), None);
        entries.into_iter().map(move |entry| {
            let (estimate, seeds) = case.variant.estimate(case.stage, key, entry);
            Reading { case, entry, estimate, seeds }
        })
    };
    let (known, unknown): (Vec<_>, Vec<_>) =
        panel.cases.iter().flat_map(of_case).partition(|one| one.seeds > 0);
    (known, unknown.len())
}

/// Whether `key` has one value wherever `x` has one, as when runs at a higher λ are also longer.
fn follows<T: PartialEq>(variants: &[(&Variant, T)], key: usize) -> bool {
    variants.iter().all(|(one, x)| {
        let first = variants.iter().find(|(_, other)| other == x);
        first.is_none_or(|(first, _)| first.values[key] == one.values[key])
    })
}

fn by_key(study: &Study, key: usize) -> Vec<(&Variant, &Value)> {
    study.variants.iter().map(|variant| (variant, &variant.values[key])).collect()
}

/// The keys that vary in their own right.
fn swept_keys(study: &Study) -> Vec<usize> {
    let mut swept: Vec<usize> = Vec::new();
    for key in 0..study.keys.len() {
        if swept.len() < MOST_KEYS && !swept.iter().any(|&known| follows(&by_key(study, known), key)) {
            swept.push(key);
        }
    }
    swept
}

fn against_key(study: &Study, quantity: &Quantity, readings: &[Reading], key: usize) -> Plot {
    let variants = by_key(study, key);
    let mut values: Vec<&Value> = variants.iter().map(|(_, value)| *value).collect();
    values.sort_by(|a, b| compare(a, b));
    values.dedup();
    let is_numeric = values.iter().all(|value| number(value).is_finite());
    let categories: Vec<_> = values.iter().filter(|_| !is_numeric).map(|value| in_words(value)).collect();
    let x = Axis::of_key(&study.keys[key], is_wide(values.iter().map(|value| number(value))), &categories);
    let y = if is_wide(readings.iter().map(|reading| reading.estimate.value)) {
        Axis::log(quantity.axis)
    } else {
        Axis::linear(quantity.axis)
    };
    let mut plot = Plot::new(quantity.names[0], quantity.title, x, y);
    plot.say(&format!("Against {}.", clipped(&study.keys[key], 100)));
    let others: Vec<_> = (0..study.keys.len()).filter(|&other| !follows(&variants, other)).collect();
    let placed = readings.iter().map(|reading| {
        let value = &reading.case.variant.values[key];
        let x = if is_numeric {
            number(value)
        } else {
            values.iter().take_while(|one| **one != value).count() as f64
        };
        (reading, x, study.label_by(reading.case.variant, others.iter().copied()))
    });
    add_sets(&mut plot, placed.collect());
    plot
}

/// Whether values call for a logarithmic axis.
fn is_wide(values: impl Iterator<Item = f64> + Clone) -> bool {
    let least = values.clone().fold(f64::INFINITY, f64::min);
    least > 0.0 && values.clone().all(f64::is_finite) && values.fold(0.0, f64::max) > 15.0 * least
}

/// If λ varies between the readings, be they of variants or of one run's stages.
fn arrhenius(study: &Study, quantity: &Quantity, readings: &[Reading]) -> Option<Plot> {
    let parameters = |reading: &Reading, pair: &str| {
        swap_parameters(&reading.case.variant.runs[0], reading.case.stage, pair)
    };
    let varies = |pair: &&String| {
        let lambdas = readings.iter().filter_map(|reading| Some(parameters(reading, pair)?[0].to_bits()));
        distinct(lambdas).len() > 1
    };
    let terms = readings.first()?.case.variant.runs[0].config()["swap"].as_array()?;
    let pairs: Vec<_> =
        terms.iter().map(|term| [0, 1].map(|end| in_words(&term["between"][0][end])).join("-")).collect();
    let swept = pairs.iter().find(varies).filter(|_| !quantity.names[1].is_empty())?;
    // Below λ = 1 there is no barrier.
    let with_barrier = |reading| {
        let [lambda, epsilon] = parameters(reading, reading.entry.unwrap_or(swept))?;
        (lambda >= 1.0 && reading.estimate.value > 0.0).then_some((
            reading,
            lambda,
            (1.0 - 1.0 / lambda) * epsilon,
        ))
    };
    let usable: Vec<(&Reading, f64, f64)> = readings.iter().filter_map(with_barrier).collect();
    let lambda_of = |reading: &Reading| parameters(reading, swept).map(|[lambda, _]| lambda.to_bits());
    let variants: Vec<_> =
        usable.iter().map(|(reading, ..)| (reading.case.variant, lambda_of(reading))).collect();
    let others: Vec<_> = (0..study.keys.len()).filter(|&key| !follows(&variants, key)).collect();
    let kt = |reading: &Reading| number(&reading.case.variant.plan(reading.case.stage)["thermostat"]["kT"]);
    let has_one_kt = distinct(usable.iter().map(|(reading, ..)| kt(reading).to_bits())).len() == 1;

    let x = Axis::linear("barrier (1 − 1/\u{200a}/{λ})\u{200a}/{ε}");
    let title = format!("Arrhenius plot of the {}", quantity.title.to_lowercase());
    let mut plot = Plot::new(quantity.names[1], &title, x, Axis::log(quantity.axis));
    let placed = usable.iter().map(|&(reading, _, barrier)| {
        let label = study.label_by(reading.case.variant, others.iter().copied());
        // One line through several temperatures would have no meaning.
        let is_told = has_one_kt || label.contains("kT = ");
        (
            reading,
            barrier,
            if is_told { label } else { joined(&label, &format!("kT = {}", brief(kt(reading)))) },
        )
    });
    for (index, (label, set)) in add_sets(&mut plot, placed.collect()).into_iter().enumerate() {
        add_fit(&mut plot, index, &label, &set);
    }
    plot.say("The slope is that of the natural logarithm, by least squares.");
    if let Some(kt) = usable.first().map(|(reading, ..)| kt(reading)).filter(|kt| has_one_kt && *kt > 0.0) {
        plot.say(&format!("Activation over the barrier alone would give 1/kT = {}.", brief(1.0 / kt)));
    }
    if usable.len() < readings.len() {
        plot.say("Values without a barrier, as below λ = 1, are left out.");
    }
    Some(plot)
}

fn add_fit(plot: &mut Plot, index: usize, label: &str, set: &[Placed]) {
    let logarithm = |(reading, x, _): &Placed| {
        let Estimate { value, error } = reading.estimate;
        (*x, Estimate { value: value.ln(), error: error / value })
    };
    let Some((at_zero, slope)) = Estimate::fit_line(&set.iter().map(logarithm).collect::<Vec<_>>()) else {
        return;
    };
    let barriers = set.iter().map(|(_, x, _)| *x);
    let ends = [barriers.clone().fold(f64::INFINITY, f64::min), barriers.fold(0.0, f64::max)];
    let line = Curve::through(ends.map(|x| (x, (at_zero + slope.value * x).exp())));
    plot.add(joined(&clipped(label, 30), &format!("slope {slope}")), line, Pen::line(index, 1));
}

fn joined(first: &str, second: &str) -> String {
    [first, second].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

/// Draws the readings, with a marker for each pair and label. Returns these sets.
fn add_sets<'a>(plot: &mut Plot, placed: Vec<Placed<'a>>) -> Vec<(String, Vec<Placed<'a>>)> {
    let mut sets: Vec<(String, Vec<Placed>)> = Vec::new();
    for one in placed {
        let label = joined(one.0.entry.unwrap_or_default(), &one.2);
        match sets.iter_mut().find(|(known, _)| *known == label) {
            Some((_, set)) => set.push(one),
            None => sets.push((label, vec![one])),
        }
    }
    if sets.len() > MOST_SETS {
        plot.say(&format!("Only the first {MOST_SETS} sets of points are drawn."));
        sets.truncate(MOST_SETS);
    }
    for (index, (label, set)) in sets.iter().enumerate() {
        plot.legend.extend((!label.is_empty()).then(|| (label.clone(), Pen::points(index))));
        // The seeds that relaxed in time are the fast ones, so their mean is biased.
        for hollow in [false, true] {
            let part =
                set.iter().filter(|(one, ..)| hollow == (one.seeds < one.case.variant.seeds(one.case.stage)));
            let band = if part.clone().any(|(one, ..)| one.seeds > 1) { Band::Seeds } else { Band::Error };
            let point =
                |(one, x, _): &Placed| DataPoint::with_error(*x, one.estimate.value, one.estimate.error);
            let curve = Curve { points: part.map(point).collect(), band };
            if hollow && !curve.is_empty() {
                plot.say("A hollow marker lacks some seeds, and may be biased.");
            }
            plot.add(String::new(), curve, Pen { hollow, ..Pen::points(index) });
        }
    }
    sets
}
