//! The end of the page: what the runs cost, and how they were set up.

use indicatif::HumanCount;
use maud::{Markup, html};
use serde_json::Value;

use super::run::Run;
use super::settings::in_words;
use super::stage_data::StageTiming;
use super::study::Study;
use super::wording::{brief, clipped};
use crate::timing::PHASE_NAMES;

const MOST_ROWS: usize = 200;
const LONGEST_CONFIG: usize = 50_000;

/// Returns a row for each stage of one run, or for each of several runs.
pub fn timing(study: &Study) -> Option<Markup> {
    let of_stages = |run: &Run| -> Vec<(String, StageTiming)> {
        run.stages
            .iter()
            .filter_map(|stage| Some((stage.clone(), run.json(stage, StageTiming::FILE)?)))
            .collect()
    };
    let of_run = |run: &Run| {
        let total = of_stages(run).into_iter().map(|(_, timing)| timing).reduce(add)?;
        Some((run.folder.display().to_string(), total))
    };
    let runs: Vec<_> = study.runs().take(MOST_ROWS).collect();
    let (heading, rows) = match runs[..] {
        [only] => ("Stage", of_stages(only)),
        _ => ("Run", runs.into_iter().filter_map(of_run).collect()),
    };
    (!rows.is_empty()).then(|| {
        html! {
            div.wide { table {
                tr {
                    th.name { (heading) }
                    @for label in ["Particles", "Steps", "Ranks", "Seconds", "Steps/s", "ns"] { th { (label) } }
                    @for phase in PHASE_NAMES { th { (phase) } }
                }
                @for (name, timing) in rows.iter().take(MOST_ROWS) { (timing_row(name, timing)) }
            } }
            p.note {
                "Over all jobs, as a mean over ranks; the ranks are the last job's. "
                "ns is the wall time for a particle and step."
            }
        }
    })
}

fn add(earlier: StageTiming, mut later: StageTiming) -> StageTiming {
    later.steps = later.steps.saturating_add(earlier.steps);
    for (phase, seconds) in earlier.seconds {
        *later.seconds.entry(phase).or_default() += seconds;
    }
    later
}

fn timing_row(name: &str, timing: &StageTiming) -> Markup {
    let seconds = timing.seconds.values().sum::<f64>();
    let steps = timing.steps as f64;
    html! {
        tr {
            td.name { (clipped(name, 60)) }
            td { (HumanCount(timing.particles)) }
            td { (HumanCount(timing.steps)) }
            td { (timing.ranks) }
            td { (brief(seconds)) }
            td { (brief(steps / seconds)) }
            td { (brief(1e9 * seconds / steps / timing.particles as f64)) }
            @for phase in PHASE_NAMES {
                @let share = (100.0 * timing.seconds.get(phase).unwrap_or(&0.0) / seconds) as f32;
                @let percent = format!("{}%", share.round() as u8);
                td.share style={ "--share:" (percent) } { (percent) }
            }
        }
    }
}

/// Shows how the runs were set up.
pub fn config(study: &Study) -> Markup {
    let first = &study.variants[0].runs[0];
    let runs = study.variants.iter().flat_map(|variant| variant.runs.iter().map(move |run| (variant, run)));
    html! {
        @if study.runs().count() > 1 {
            div.wide { table #runs {
                tr { th.name { "Run" } th.name { "Variant" } th { "Seed" } th { "Finished" } th { "Version" } }
                @for (variant, run) in runs.take(MOST_ROWS) {
                    tr {
                        td.name { (clipped(&run.folder.to_string_lossy(), 100)) }
                        td.name { (clipped(&study.label(variant), 200)) }
                        td { (clipped(&run.config()["seed"].to_string(), 20)) }
                        td { @if run.is_finished() { "yes" } @else { "no" } }
                        td { (clipped(&in_words(&run.summary["version"]), 20)) }
                    }
                }
            } }
            p.note { "The first run's config:" }
        }
        pre { (clipped(&as_toml(first.config()), LONGEST_CONFIG)) }
    }
}

/// As JSON, if TOML cannot hold it.
fn as_toml(config: &Value) -> String {
    fn drop_unset(value: &mut Value) {
        match value {
            Value::Object(table) => {
                table.retain(|_, value| {
                    !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty())
                });
                table.values_mut().for_each(drop_unset);
                table.retain(|_, value| value.as_object().is_none_or(|table| !table.is_empty()));
            }
            Value::Array(list) => list.iter_mut().for_each(drop_unset),
            _ => {}
        }
    }
    let mut config = config.clone();
    drop_unset(&mut config);
    toml::to_string(&config).unwrap_or_else(|_| format!("{config:#}"))
}
