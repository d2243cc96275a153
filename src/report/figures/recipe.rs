//! From a description of a plot to its curves, for any mix of stages, seeds and variants.

use serde_json::Value;

use crate::io::file_names::THERMO;
use crate::report::curve::{Band, Curve, DataPoint};
use crate::report::plot::{Axis, BLACK, Pen, Plot, Series};
use crate::report::run::Run;
use crate::report::study::{Study, Variant};
use crate::report::wording::{clipped, distinct, spread};

/// More would be unreadable, and make the page large.
const MOST_CASES: usize = 14;
const MOST_COLUMNS: usize = 10;
const MOST_COLUMNS_OF_SEVERAL: usize = 4;
const MOST_PANELS: usize = 3;

/// The points of a stage in a plot over time. Several noisy lines need longer means to be told apart.
const POINTS_ALONE: usize = 150;
const POINTS_OF_SEVERAL: usize = 40;

/// One stage of one variant.
#[derive(Clone)]
pub struct Case<'a> {
    pub variant: &'a Variant,
    pub stage: &'a str,
    /// What tells it from the others in its plot.
    pub label: String,
}

/// The cases that are wanted, sorted into plots: one variant's stages share a plot, and several
/// variants get one for each of the last stages.
pub struct Panel<'a> {
    pub cases: Vec<Case<'a>>,
    /// For the caption.
    pub note: String,
}

/// Sorts the wanted stages of the variants into panels, each of which becomes one plot.
pub fn panels(study: &Study, is_wanted: impl Fn(&Variant, &str) -> bool) -> Vec<Panel<'_>> {
    let panel = |stage| {
        let variants = study.variants.iter().filter(|variant| is_wanted(variant, stage));
        let cases = variants.map(|variant| Case { variant, stage, label: study.label(variant) }).collect();
        Panel { cases, note: format!("Stage “{}”.", clipped(stage, 100)) }
    };
    let mut panels: Vec<_> = study.stages().into_iter().map(panel).collect();
    panels.retain(|panel| !panel.cases.is_empty());
    if study.variants.len() == 1 && panels.len() > 1 {
        let cases = panels.into_iter().flat_map(|panel| panel.cases);
        let cases = cases.map(|case| Case { label: case.stage.to_owned(), ..case }).collect();
        return vec![Panel { cases, note: String::new() }];
    }
    if panels.len() > MOST_PANELS {
        panels.drain(..panels.len() - MOST_PANELS);
        panels[0].note += " Earlier stages are left out.";
    }
    panels
}

/// Which columns of a file to draw.
#[derive(Clone, Copy)]
pub enum Columns {
    /// Each with its label.
    Named(&'static [(&'static str, &'static str)]),
    /// Those that start with one of these prefixes, which gives way to its label.
    Starting(&'static [(&'static str, &'static str)]),
    /// All but the first.
    All,
}

/// A description of a plot: its file, its columns, its axes and its words.
#[derive(Clone)]
pub struct Recipe {
    pub name: &'static str,
    pub title: &'static str,
    pub caption: &'static str,
    pub file: &'static str,
    /// The column across, and the columns up.
    pub x: (&'static str, Axis),
    pub y: (Columns, Axis),
    /// Whether a stage with this config is drawn.
    pub applies: fn(&Value) -> bool,
    /// What is done to each run's curve, and how those of the seeds become one.
    pub prepare: fn(Curve) -> Curve,
    pub average: fn(Vec<Curve>) -> Curve,
    /// Markers alone, with no line.
    pub as_points: bool,
    pub level: Option<f64>,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            name: "",
            title: "",
            caption: "",
            file: THERMO,
            x: ("time", Axis::linear("time /{t}")),
            y: (Columns::All, Axis::default()),
            applies: |_| true,
            prepare: |curve| curve,
            average: Curve::mean,
            as_points: false,
            level: None,
        }
    }
}

/// A column's name and label.
type Column = (String, String);

impl Recipe {
    /// Each stage has a curve of its own.
    pub fn by_stage(&self, study: &Study) -> Vec<Plot> {
        self.panels(study).iter().map(|panel| self.plot(panel)).collect()
    }

    /// Returns the panels of the stages to which this recipe applies.
    pub fn panels<'a>(&self, study: &'a Study) -> Vec<Panel<'a>> {
        panels(study, |variant, stage| self.is_in(variant, stage))
    }

    /// Makes the plot of one `panel` from the columns of the recipe's file.
    pub fn plot(&self, panel: &Panel) -> Plot {
        self.plot_with(panel, |case, column| self.curve(case.variant, case.stage, column))
    }

    /// Makes a plot whose curves are more than a file's columns.
    pub fn plot_with(&self, panel: &Panel, curve: impl Fn(&Case, &str) -> Curve) -> Plot {
        let columns = self.columns(panel.cases.iter().map(|case| (case.variant, case.stage)));
        let cases = panel.cases.iter().map(|case| (case.label.clone(), case)).collect();
        let mut plot = self.overlay(cases, columns, |case, column| curve(case, column));
        plot.say(&panel.note);
        plot
    }

    /// The stages follow each other along one axis of time.
    pub fn over_time(&self, study: &Study) -> Vec<Plot> {
        let is_in = |variant: &&Variant| variant.stages().iter().any(|stage| self.is_in(variant, stage));
        let variants: Vec<_> = study.variants.iter().filter(is_in).collect();
        let stages = variants.iter().flat_map(|&all| all.stages().into_iter().map(move |stage| (all, stage)));
        let columns = self.columns(stages);
        let cases = variants.iter().map(|&variant| (study.label(variant), variant)).collect();
        let points = if variants.len() > 1 { POINTS_OF_SEVERAL } else { POINTS_ALONE };
        let mut plot = self.overlay(cases, columns, |variant, column| {
            let mut whole = Curve::default();
            for (start, stage) in starts(variant) {
                let part = self.coarse_curve(variant, &stage, column, points);
                if part.is_empty() {
                    whole.points.push(DataPoint::new(start, f64::NAN));
                } else if whole.band != Band::Seeds {
                    whole.band = part.band;
                }
                whole
                    .points
                    .extend(part.points.iter().map(|point| DataPoint { x: start + point.x, ..*point }));
            }
            whole
        });
        if let Some(first) = variants.first().map(|variant| starts(variant))
            && variants.iter().all(|variant| starts(variant) == first)
        {
            plot.stages = first;
        }
        let is_sampled = |run: &Run| run.stages.iter().any(|stage| run.table(stage, self.file).is_sampled);
        if study.runs().any(is_sampled) {
            plot.say("The file is long, and was read in evenly spread stretches.");
        }
        vec![plot]
    }

    /// Returns one `column` of the recipe's file, over the seeds of a `variant`.
    pub fn curve(&self, variant: &Variant, stage: &str, column: &str) -> Curve {
        self.coarse_curve(variant, stage, column, usize::MAX)
    }

    fn coarse_curve(&self, variant: &Variant, stage: &str, column: &str, points: usize) -> Curve {
        if !(self.applies)(variant.plan(stage)) {
            return Curve::default();
        }
        let of_run =
            |run: &Run| (self.prepare)(run.table(stage, self.file).curve(self.x.0, column)).coarsened(points);
        (self.average)(variant.curves(of_run))
    }

    fn is_in(&self, variant: &Variant, stage: &str) -> bool {
        let has_data = |run: &Run| {
            let table = run.table(stage, self.file);
            table.has_rows()
                && match self.y.0 {
                    Columns::Named(all) => {
                        all.iter().any(|(name, _)| table.names.iter().any(|own| own == name))
                    }
                    _ => true,
                }
        };
        (self.applies)(variant.plan(stage)) && variant.runs.iter().any(has_data)
    }

    fn columns<'a>(&self, stages: impl Iterator<Item = (&'a Variant, &'a str)>) -> Vec<Column> {
        let tables =
            stages.flat_map(|(all, stage)| all.runs.iter().map(move |run| run.table(stage, self.file)));
        let tables: Vec<_> = tables.collect();
        let names = distinct(tables.iter().flat_map(|table| &table.names));
        let starting = |&(prefix, label): &(&'static str, &'static str)| {
            let column =
                move |name: &&String| Some(((*name).clone(), [label, name.strip_prefix(prefix)?].concat()));
            names.iter().filter_map(column)
        };
        match self.y.0 {
            Columns::Named(all) => all.iter().map(|&(name, label)| (name.into(), label.into())).collect(),
            Columns::Starting(prefixes) => prefixes.iter().flat_map(starting).collect(),
            Columns::All => starting(&("", "")).filter(|(name, _)| name != self.x.0).collect(),
        }
    }

    /// One case's columns differ in colour and dash. Several cases differ in colour and marker,
    /// and their columns in dash.
    fn overlay<C>(
        &self,
        cases: Vec<(String, C)>,
        columns: Vec<Column>,
        curve: impl Fn(&C, &str) -> Curve,
    ) -> Plot {
        let mut plot = Plot::new(self.name, self.title, self.x.1.clone(), self.y.1.clone());
        plot.level = self.level;
        plot.say(self.caption);
        if cases.len() > MOST_CASES {
            plot.say(&format!("{MOST_CASES} of {} curves are drawn.", cases.len()));
        }
        let cases = spread(cases, MOST_CASES);
        let several = cases.len() > 1;
        let most = if several { MOST_COLUMNS_OF_SEVERAL } else { MOST_COLUMNS };
        let curves_of = |name: &str| cases.iter().map(|(_, case)| curve(case, name)).collect::<Vec<_>>();
        let mut drawn = Vec::new();
        for (name, label) in columns {
            let curves = curves_of(&name);
            if drawn.len() == most && !curves.iter().all(Curve::is_empty) {
                plot.say(&format!("{} has further columns.", self.file));
                break;
            }
            drawn.extend((!curves.iter().all(Curve::is_empty)).then_some((label, curves)));
        }
        let needs_no_name = drawn.len() == 1 && matches!(self.y.0, Columns::Named(_));
        let pen = |colour, dash| if self.as_points { Pen::points(colour) } else { Pen::line(colour, dash) };
        if several {
            let entry = |(index, (label, _)): (usize, &(String, C))| {
                (label.clone(), Pen { marker: Some(index), ..pen(index, 0) })
            };
            plot.legend.extend(cases.iter().enumerate().map(entry));
        }
        for (dash, (column, curves)) in drawn.into_iter().enumerate() {
            if !needs_no_name {
                plot.legend.push((column.clone(), pen(if several { BLACK } else { dash }, dash)));
            }
            for (index, mut curve) in curves.into_iter().enumerate() {
                if several && curve.band == Band::Range {
                    curve.points.iter_mut().for_each(|point| *point = DataPoint::new(point.x, point.y));
                }
                let pen =
                    if several { Pen { marker: Some(index), ..pen(index, dash) } } else { pen(dash, dash) };
                let label = clipped(&format!("{column} {}", cases[index].0), 100).trim().to_owned();
                plot.series.push(Series { label, curve, pen });
            }
        }
        if let [(label, _)] = &cases[..]
            && !label.is_empty()
        {
            plot.say(&format!("Only for {}.", clipped(label, 100)));
        }
        plot
    }
}

/// The time at which each stage begins.
fn starts(variant: &Variant) -> Vec<(f64, String)> {
    let start = |clock: &mut f64, stage: &str| {
        let duration = variant.runs.iter().map(|run| run.duration(stage)).fold(0.0, f64::max);
        Some((std::mem::replace(clock, *clock + duration), stage.to_owned()))
    };
    variant.stages().into_iter().scan(0.0, start).collect()
}
