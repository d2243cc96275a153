//! Putting the page together, within its size.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::plot::{Plot, draw_scene};
use super::run::Run;
use super::settings::in_words;
use super::stage_data::Scene;
use super::study::{Study, Variant};
use super::wording::{clipped, spread};
use super::{figures, headline, records};
use crate::wording::counted;

/// A page stays under 5 MB. The rest is for its head, and for notes on what is left out.
const MOST_BYTES: usize = 4_800_000;

/// The points of all plots together, and of one. A point with its band takes some 30 bytes.
const ALL_POINTS: usize = 70_000;
const MOST_POINTS: usize = 6000;

/// A browser that heeds this fetches nothing and runs nothing, whatever a name holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// Tells which state of a run the page shows.
pub fn stamp(run: &Run) -> Markup {
    html! { meta name="summary-crc32" content=(format!("{:08x}", run.checksum)); }
}

/// Returns the whole page of a `study`.
pub fn compose(study: &Study) -> String {
    let top = html! { (headline::warnings(study)) (headline::numbers(study)) };
    let timing = records::timing(study);
    let config = records::config(study);
    let fixed = top.0.len() + config.0.len() + timing.as_ref().map_or(0, |timing| timing.0.len());
    let mut room = Room(MOST_BYTES.saturating_sub(fixed));

    let mut plots = figures::sections(study);
    for (.., plots) in &mut plots {
        plots.retain(|plot| !plot.series.is_empty());
    }
    let count: usize = plots.iter().map(|(.., plots)| plots.len()).sum();
    let points = (ALL_POINTS / count.max(1)).min(MOST_POINTS);
    let mut sections = Vec::new();
    for (id, heading, plots) in plots {
        sections.push((
            id,
            heading,
            room.fit(plots.into_iter().filter_map(|plot| plot_figure(plot, points))),
        ));
    }
    let snapshots = spread(study.variants.iter().collect(), 2).into_iter();
    sections.push(("snapshot", "Snapshot", room.fit(snapshots.filter_map(|one| snapshot(study, one)))));
    sections.extend([("timing", "Timing", timing), ("config", "Config", Some(config))]);
    let (title, subtitle) = titles(study);
    let stamps = html! { @for run in study.runs().take(100) { (stamp(run)) } };
    Page { title, subtitle, stamps, top, sections }.write()
}

/// The parts of a page, before they are joined.
pub struct Page {
    pub title: String,
    pub subtitle: String,
    pub stamps: Markup,
    pub top: Markup,
    /// The id, the heading, and the contents if there are any.
    pub sections: Vec<(&'static str, &'static str, Option<Markup>)>,
}

impl Page {
    pub fn write(self) -> String {
        let Self { title, subtitle, stamps, top, mut sections } = self;
        sections.retain(|(.., contents)| contents.is_some());
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    (stamps)
                    link rel="icon" href="data:,";
                    title { (title) " – vitrimd" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    header {
                        h1 { (title) }
                        p.note { (subtitle) }
                        nav { @for (id, heading, _) in &sections { a href={ "#" (id) } { (heading) } } }
                    }
                    section #headline { (top) }
                    @for (id, heading, contents) in sections {
                        section #(id) { h2 { (heading) } (contents.unwrap_or_default()) }
                    }
                }
            }
        };
        page.into_string()
    }
}

fn titles(study: &Study) -> (String, String) {
    let first = &study.variants[0].runs[0];
    let runs = study.runs().count();
    let version = format!("vitrimd {}", clipped(&in_words(&first.summary["version"]), 20));
    if runs == 1 {
        // Its own name, which is the same from wherever the report is drawn.
        let folder = first.folder.canonicalize().unwrap_or_else(|_| first.folder.clone());
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let state = match (first.summary["failure"].is_string(), first.is_finished()) {
            (true, _) => "Failed",
            (false, true) => "Finished",
            (false, false) => "Not finished",
        };
        (name, format!("{state} · {} · {version}", counted(first.stages.len() as u64, "stage")))
    } else if study.keys.is_empty() {
        (counted(runs as u64, "seed"), format!("One config, averaged · {version}"))
    } else {
        let variants = counted(study.variants.len() as u64, "variant");
        let title = format!("A sweep of {}", clipped(&study.keys.join(", "), 100));
        (title, format!("{} in {variants} · {version}", counted(runs as u64, "run")))
    }
}

/// The bytes that are left for figures.
struct Room(usize);

impl Room {
    fn fit(&mut self, figures: impl Iterator<Item = Markup>) -> Option<Markup> {
        let (mut kept, mut dropped) = (Vec::new(), 0);
        for figure in figures {
            match self.0.checked_sub(figure.0.len()) {
                Some(rest) => {
                    self.0 = rest;
                    kept.push(figure);
                }
                None => dropped += 1,
            }
        }
        (kept.len() + dropped > 0).then(|| {
            html! {
                div.figures { @for figure in kept { (figure) } }
                @if dropped > 0 {
                    p.note { "Left out to keep the page small: " (counted(dropped as u64, "figure")) ". Report fewer runs." }
                }
            }
        })
    }
}

fn figure(name: &str, picture: &Markup, title: &str, caption: &str) -> Markup {
    html! { figure data-plot=(name) { (picture) figcaption { b { (title) "." } " " (caption.trim()) } } }
}

/// Draws a `plot` with about so many `points`, with its title and caption.
pub fn plot_figure(mut plot: Plot, points: usize) -> Option<Markup> {
    let picture = plot.draw(points)?;
    Some(figure(plot.name, &picture, &plot.title, &plot.caption))
}

/// Of the variant's first seed, in the last stage that has one.
fn snapshot(study: &Study, variant: &Variant) -> Option<Markup> {
    let run = &variant.runs[0];
    run.stages.iter().rev().find_map(|stage| {
        let scene: Scene = run.json(stage, Scene::FILE)?;
        let (picture, caption) = draw_scene(&scene)?;
        let title = format!("Stage “{}”, step {}", clipped(stage, 100), indicatif::HumanCount(scene.step));
        let which = match study.runs().count() {
            1 => String::new(),
            _ => format!("From {}.", clipped(&run.folder.to_string_lossy(), 100)),
        };
        Some(figure("snapshot", &picture, &title, &format!("{caption} {which}")))
    })
}
