//! The page of `vitrimd bench`: speed-up, efficiency and the cost of a bead.

use std::collections::BTreeMap;

use indicatif::HumanCount;
use maud::{Markup, html};

use super::curve::{Curve, DataPoint};
use super::page::{Page, plot_figure};
use super::plot::{Axis, BLACK, Pen, Plot};
use super::wording::{brief, clipped, distinct};
use crate::io::timings::Timing;
use crate::numeric::median;
use crate::wording::counted;

const MOST_ROWS: usize = 500;
const MOST_SERIES: usize = 24;
const MOST_POINTS: usize = 2000;

/// A tile holds whole molecules, so loads that are meant to be equal differ by up to this factor.
const SAME_LOAD: f64 = 1.05;

const SPREAD: &str = "A point is the median of its rows, and its bar spans their repeats.";

/// Returns the whole page of these `timings`.
pub fn compose(timings: &[Timing]) -> String {
    let is_told = |part: fn(&Timing) -> &str| distinct(timings.iter().map(part)).len() > 1;
    let parts: [fn(&Timing) -> &str; 4] =
        [|row| &row.settings, |row| &row.device, |row| &row.processor, |row| &row.version];
    let parts: Vec<_> = parts.into_iter().filter(|&part| is_told(part)).collect();
    let name = |row: &Timing| {
        let told = parts.iter().map(|part| part(row)).filter(|text| !text.is_empty());
        [row.workload.as_str()].into_iter().chain(told).collect::<Vec<_>>().join(", ")
    };
    let figures = |plots: Vec<Plot>| {
        let figures: Vec<_> = plots
            .into_iter()
            .filter(|plot| !plot.series.is_empty())
            .filter_map(|plot| plot_figure(plot, MOST_POINTS))
            .collect();
        (!figures.is_empty()).then(|| html! { div.figures { @for figure in figures { (figure) } } })
    };
    let sections = vec![
        ("strong", "Strong scaling", figures(strong(timings, &name))),
        ("weak", "Weak scaling", figures(vec![weak(timings, &name)])),
        ("size", "Size", figures(vec![by_size(timings, &name)])),
        ("timing", "Measurements", Some(table(timings, &name))),
    ];
    let subtitle = format!("{} by vitrimd bench", counted(timings.len() as u64, "measurement"));
    Page { title: "Throughput and scaling".to_owned(), subtitle, stamps: html! {}, top: html! {}, sections }
        .write()
}

/// Or GPUs, of which each rank has one.
fn cores(row: &Timing) -> u64 {
    u64::from(row.ranks) * u64::from(row.threads)
}

fn grouped<'a, K: Ord>(
    rows: impl IntoIterator<Item = &'a Timing>,
    key: impl Fn(&Timing) -> K,
) -> BTreeMap<K, Vec<&'a Timing>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    rows.into_iter().for_each(|row| groups.entry(key(row)).or_default().push(row));
    groups
}

/// The speed at each value of `x`, in ascending order.
fn speeds(rows: &[&Timing], x: fn(&Timing) -> u64) -> Vec<DataPoint> {
    let point = |(x, rows): (u64, Vec<&Timing>)| {
        let mut speeds: Vec<_> = rows.iter().map(|row| row.particle_steps_per_second).collect();
        speeds.sort_by(f64::total_cmp);
        DataPoint {
            x: x as f64,
            y: median(&speeds),
            low: rows.iter().map(|row| row.slowest).fold(f64::INFINITY, f64::min),
            high: rows.iter().map(|row| row.fastest).fold(0.0, f64::max),
        }
    };
    grouped(rows.iter().copied(), x).into_iter().map(point).collect()
}

/// For each count of threads: its label, and the gain over the fewest cores of all these `rows`.
fn gains(rows: &[&Timing], label: &str) -> Vec<(String, Vec<DataPoint>)> {
    let by_threads = grouped(rows.iter().copied(), |row| row.threads);
    let series: Vec<_> =
        by_threads.into_iter().map(|(threads, rows)| (threads, speeds(&rows, cores))).collect();
    let firsts = series.iter().map(|(_, points)| points[0]);
    let base = firsts.min_by(|a, b| a.x.total_cmp(&b.x)).expect("a group has a row");
    if rows.iter().all(|row| cores(row) as f64 == base.x) {
        return Vec::new();
    }
    let labelled = |(threads, points): (u32, Vec<DataPoint>)| {
        let label = if threads == 1 { label.to_owned() } else { format!("{label}, {threads} threads") };
        (label, points.into_iter().map(|point| scaled(point, base.x / base.y)).collect())
    };
    series.into_iter().map(labelled).collect()
}

fn scaled(DataPoint { x, y, low, high }: DataPoint, factor: f64) -> DataPoint {
    DataPoint { x, y: y * factor, low: low * factor, high: high * factor }
}

fn add(plot: &mut Plot, label: &str, points: impl IntoIterator<Item = DataPoint>) {
    if plot.series.len() < MOST_SERIES {
        let curve = Curve { points: points.into_iter().collect(), ..Curve::default() };
        plot.add(clipped(label, 100).into_owned(), curve, Pen::points(plot.series.len()));
    } else {
        plot.say("Some series are left out.");
    }
}

fn efficiency_plot(name: &'static str, caption: &str) -> Plot {
    let y = Axis::linear("efficiency").including(&[0.0, 1.0]);
    let plot = Plot::new(name, "Efficiency", Axis::log("cores or GPUs"), y);
    Plot { level: Some(1.0), caption: format!("{caption} {SPREAD}"), ..plot }
}

fn per_core(points: &[DataPoint]) -> impl Iterator<Item = DataPoint> {
    points.iter().map(|&point| scaled(point, 1.0 / point.x))
}

fn strong(timings: &[Timing], name: &dyn Fn(&Timing) -> String) -> Vec<Plot> {
    let mut speed_up = Plot::new("speed-up", "Speed-up", Axis::log("cores or GPUs"), Axis::log("speed-up"));
    speed_up.say(&format!("At a fixed size. The fewest cores measured count as ideal. {SPREAD}"));
    let mut efficiency = efficiency_plot("efficiency", "The speed-up for each core.");
    let (mut fewest, mut most) = (f64::INFINITY, 0.0f64);
    for ((name, beads), rows) in grouped(timings, |row| (name(row), row.beads)) {
        for (label, points) in gains(&rows, &format!("{name}, {} beads", HumanCount(beads))) {
            (fewest, most) = (fewest.min(points[0].x), most.max(points[points.len() - 1].x));
            add(&mut efficiency, &label, per_core(&points));
            add(&mut speed_up, &label, points);
        }
    }
    if fewest < most {
        speed_up.add(
            "ideal".to_owned(),
            Curve::through([(fewest, fewest), (most, most)]),
            Pen::line(BLACK, 2),
        );
    }
    vec![speed_up, efficiency]
}

fn weak(timings: &[Timing], name: &dyn Fn(&Timing) -> String) -> Plot {
    let caption = "At a fixed count of beads for each core, over that of the fewest cores measured.";
    let mut plot = efficiency_plot("weak-efficiency", caption);
    let load = |row: &Timing| row.beads as f64 / cores(row) as f64;
    for (name, mut rows) in grouped(timings, name) {
        rows.sort_by(|a, b| load(a).total_cmp(&load(b)));
        for alike in rows.chunk_by(|a, b| load(b) <= SAME_LOAD * load(a)) {
            for (label, points) in
                gains(alike, &format!("{name}, {} beads each", HumanCount(load(alike[0]) as u64)))
            {
                add(&mut plot, &label, per_core(&points));
            }
        }
    }
    plot
}

fn by_size(timings: &[Timing], name: &dyn Fn(&Timing) -> String) -> Plot {
    let y = Axis::linear("ns for a bead and step").including(&[0.0]);
    let mut plot = Plot::new("cost", "Cost of a bead", Axis::log("beads /{N}"), y);
    plot.say(&format!("Wall time. {SPREAD}"));
    for ((name, ranks, threads), rows) in grouped(timings, |row| (name(row), row.ranks, row.threads)) {
        let costs = speeds(&rows, |row| row.beads).into_iter().map(|DataPoint { x, y, low, high }| {
            DataPoint { x, y: 1e9 / y, low: 1e9 / high, high: 1e9 / low }
        });
        if costs.len() > 1 {
            let label =
                format!("{name}, {} of {}", counted(ranks.into(), "rank"), counted(threads.into(), "thread"));
            add(&mut plot, &label, costs);
        }
    }
    plot
}

fn table(timings: &[Timing], name: &dyn Fn(&Timing) -> String) -> Markup {
    const HEADINGS: [&str; 11] = [
        "Beads",
        "Ranks",
        "Threads",
        "Particle-steps/s",
        "Start (s)",
        "MB a rank",
        "forces",
        "integration",
        "lists",
        "communication",
        "waiting",
    ];
    let hardware = distinct(timings.iter().map(|row| format!("{} ({})", row.processor, row.device)));
    html! {
        div.wide { table {
            tr { th.name { "Workload" } @for heading in HEADINGS { th { (heading) } } }
            @for row in &timings[timings.len().saturating_sub(MOST_ROWS)..] {
                tr {
                    td.name { (clipped(&name(row), 200)) }
                    @for count in [row.beads, row.ranks.into(), row.threads.into()] { td { (HumanCount(count)) } }
                    @for value in [row.particle_steps_per_second, row.start_seconds, row.memory / 1e6] { td { (brief(value)) } }
                    @for share in [row.forces, row.integration, row.lists, row.communication, row.waiting] {
                        td { (format!("{:.1}%", 100.0 * share)) }
                    }
                }
            }
        } }
        p.note {
            "Measured on " (clipped(&hardware.join("; "), 1000)) ". "
            @if timings.len() > MOST_ROWS { "Only the last " (MOST_ROWS) " rows are listed." }
        }
    }
}
