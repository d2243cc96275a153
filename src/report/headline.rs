//! The top of the page: the numbers that a run was made for, and the warnings.

use std::collections::HashSet;

use maud::{Markup, html};

use super::run::{Run, items};
use super::spanning::{AXES, how_often};
use super::study::{Study, Variant};
use super::wording::{clipped, distinct};
use crate::wording::counted;

const MOST_ROWS: usize = 200;
const MOST_PAIRS: usize = 4;
const MOST_WARNINGS: usize = 40;

/// The keys of a stage's summary with their labels, the most wanted first.
const FINDINGS: [(&str, &str); 15] = [
    ("bond_lifetime", "Bond lifetime"),
    ("swap_rate", "Swap rate"),
    ("viscosity", "Viscosity"),
    ("relaxation_time", "Relaxation time"),
    ("molecule_relaxation_time", "Relaxation time of the molecules"),
    ("end_to_end_time", "End-to-end relaxation time"),
    ("plateau", "Plateau modulus"),
    ("shear_viscosity", "Viscosity in shear"),
    ("omega", "Frequency ω"),
    ("storage_modulus", "Storage modulus G′"),
    ("loss_modulus", "Loss modulus G″"),
    ("youngs_modulus", "Young's modulus"),
    ("creep_rate", "Creep rate"),
    ("radius_of_gyration", "Radius of gyration"),
    ("end_to_end", "End-to-end distance"),
];

/// The key of the means of `network.csv`.
const NETWORK: &str = "network";

const MEANS: [(&str, &str); 4] = [
    ("kT", "kT"),
    ("pressure", "Pressure"),
    ("potential_energy", "Potential energy"),
    ("bond_count", "Swap bonds"),
];

type Case<'a> = (&'a Variant, &'a str);

struct Column<'a> {
    key: &'a str,
    entry: Option<&'a str>,
    label: String,
}

impl Column<'_> {
    /// None if the stage does not measure it.
    fn text(&self, (variant, stage): Case) -> Option<String> {
        let is_measured = |run: &Run| run.measures(stage, self.key, self.entry);
        let (estimate, seeds) = variant.estimate(stage, self.key, self.entry);
        let text =
            if self.key == NETWORK && seeds > 0 { how_often(estimate.value) } else { estimate.to_string() };
        variant.runs.iter().any(is_measured).then(|| match variant.seeds(stage) {
            all if (1..all).contains(&seeds) => format!("{text} ({seeds} of {all} seeds)"),
            _ => text,
        })
    }
}

fn findings<'a>(cases: &[Case<'a>]) -> Vec<Column<'a>> {
    let mut columns = Vec::new();
    for (key, label) in FINDINGS {
        let pairs = distinct(cases.iter().flat_map(|(variant, stage)| variant.entries(stage, key)));
        if pairs.is_empty() {
            columns.push(Column { key, entry: None, label: label.to_owned() });
        }
        let column =
            |pair| Column { key, entry: Some(pair), label: format!("{label} {}", clipped(pair, 40)) };
        columns.extend(pairs.into_iter().take(MOST_PAIRS).map(column));
    }
    columns
}

fn spanning(study: &Study) -> Vec<Column<'static>> {
    let column =
        |(entry, axis)| Column { key: NETWORK, entry: Some(entry), label: format!("Spans along {axis}") };
    AXES.into_iter().take(if study.runs().all(Run::is_flat) { 2 } else { 3 }).map(column).collect()
}

fn means() -> Vec<Column<'static>> {
    MEANS.map(|(entry, label)| Column { key: "mean", entry: Some(entry), label: label.to_owned() }).into()
}

/// Shows the main results of each stage.
pub fn numbers(study: &Study) -> Markup {
    let of_stage = |stage| {
        let variants = study.variants.iter().filter(move |variant| variant.has_begun(stage));
        variants.map(move |variant| (variant, stage))
    };
    let all: Vec<Case> = study.stages().into_iter().flat_map(of_stage).collect();
    let cases = &all[all.len().saturating_sub(MOST_ROWS)..];
    let mut columns = findings(cases);
    columns.extend(spanning(study));
    let has_findings = |case: &&Case| columns.iter().any(|column| column.text(**case).is_some());
    let measured: Vec<Case> = cases.iter().filter(has_findings).copied().collect();
    let has_more_pairs = |(variant, stage): &Case| variant.entries(stage, "swap_rate").len() > MOST_PAIRS;
    html! {
        @if let [only] = measured[..] {
            (cards(study, only, &columns))
        } @else {
            (table(study, "findings", &measured, &columns))
        }
        (table(study, "means", cases, &means()))
        p.note {
            "Reduced units. ± is one standard error: the run's own, or for a mean over seeds the larger of "
            "what their scatter and their own errors give. A dash is a number that the run cannot give."
            @if all.len() > cases.len() || cases.iter().any(has_more_pairs) {
                " Further stages or pairs are in summary.json."
            }
        }
    }
}

fn cards(study: &Study, case: Case, columns: &[Column]) -> Markup {
    html! {
        p.note { "Stage “" (clipped(case.1, 100)) "” " (clipped(&study.label(case.0), 200)) }
        dl #findings {
            @for column in columns {
                @if let Some(text) = column.text(case) { div { dt { (column.label) } dd { (text) } } }
            }
        }
    }
}

fn table(study: &Study, id: &str, cases: &[Case], columns: &[Column]) -> Markup {
    let is_used = |column: &&Column| cases.iter().any(|&case| column.text(case).is_some());
    let columns: Vec<_> = columns.iter().filter(is_used).collect();
    let (has_variants, has_seeds) = (study.variants.len() > 1, study.runs().count() > study.variants.len());
    html! {
        @if !columns.is_empty() {
            div.wide { table #(id) {
                tr {
                    th.name { "Stage" }
                    @if has_variants { th.name { "Variant" } }
                    @if has_seeds { th { "Seeds" } }
                    @for column in &columns { th { (column.label) } }
                }
                @for &(variant, stage) in cases {
                    tr {
                        td.name { (clipped(stage, 60)) }
                        @if has_variants { td.name { (clipped(&study.label(variant), 100)) } }
                        @if has_seeds { td { (variant.seeds(stage)) } }
                        @for column in &columns { td { (column.text((variant, stage)).unwrap_or_default()) } }
                    }
                }
            } }
        }
    }
}

/// Shows each warning once, with the runs that have it unless all do.
pub fn warnings(study: &Study) -> Markup {
    let lists: Vec<Vec<String>> = study.runs().map(warnings_of).collect();
    let all = distinct(lists.iter().flatten());
    let runs: Vec<(&Run, HashSet<&String>)> =
        study.runs().zip(lists.iter().map(HashSet::from_iter)).collect();
    let placed = |warning: &&String| {
        let sources: Vec<_> = runs.iter().filter(|(_, own)| own.contains(warning)).collect();
        let first = sources[0].0.folder.display();
        match sources.len() {
            count if count == runs.len() => (*warning).clone(),
            1 => format!("{warning} (In {first}.)"),
            count => format!("{warning} (In {first} and {}.)", counted(count as u64 - 1, "other run")),
        }
    };
    let shown = study.warnings.iter().cloned().chain(all.iter().map(placed)).take(MOST_WARNINGS);
    let count = study.warnings.len() + all.len();
    html! {
        @if count > 0 {
            ul #warnings {
                @for warning in shown { li { (clipped(&warning, 700)) } }
                @if count > MOST_WARNINGS { li { "And " (count - MOST_WARNINGS) " more; see summary.json." } }
            }
        }
    }
}

fn warnings_of(run: &Run) -> Vec<String> {
    let mut warnings = Vec::new();
    if run.summary.is_null() {
        warnings
            .push("summary.json is missing or damaged, so the config and the findings are unknown.".into());
    } else if !run.is_finished() {
        warnings.push("The run is not finished. Numbers are those of its last checkpoint.".into());
    }
    let texts = |list| items(list).iter().filter_map(|warning| warning.as_str());
    warnings.extend(texts(&run.summary["warnings"]).map(str::to_owned));
    for stage in &run.stages {
        warnings.extend(texts(&run.findings(stage)["warnings"]).map(|text| format!("Stage {stage}: {text}")));
    }
    warnings
}
