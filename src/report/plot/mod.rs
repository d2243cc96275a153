//! Drawing with plotters, into SVG that stands inside the page.

mod axis;
mod canvas;
mod chart;
mod frame;
mod legend;
mod pen;
mod scene;
mod series;

pub use self::axis::Axis;
pub use self::pen::{BLACK, Pen};
pub use self::scene::draw_scene;

use super::curve::Curve;

/// A curve, with its label and its pen.
pub struct Series {
    /// Shown when the pointer rests on it.
    pub label: String,
    pub curve: Curve,
    pub pen: Pen,
}

/// All that one picture shows: its axes, its series and its words.
pub struct Plot {
    /// For scripts that look for it in the page.
    pub name: &'static str,
    pub title: String,
    pub caption: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    pub legend: Vec<(String, Pen)>,
    /// Where on the x axis each stage begins, and its name.
    pub stages: Vec<(f64, String)>,
    /// A height to mark with a dotted line.
    pub level: Option<f64>,
}

impl Plot {
    pub fn new(name: &'static str, title: &str, x: Axis, y: Axis) -> Self {
        let (series, legend, stages) = Default::default();
        Self {
            name,
            title: title.to_owned(),
            caption: String::new(),
            x,
            y,
            series,
            legend,
            stages,
            level: None,
        }
    }

    /// Adds a sentence to the caption, unless it is there.
    pub fn say(&mut self, sentence: &str) {
        if !self.caption.contains(sentence) {
            self.caption = format!("{} {sentence}", self.caption);
        }
    }

    /// Adds a curve, and an entry in the legend unless its label is empty.
    pub fn add(&mut self, label: String, curve: Curve, pen: Pen) {
        if !curve.is_empty() {
            self.legend.extend((!label.is_empty()).then(|| (label.clone(), pen)));
            self.series.push(Series { label, curve, pen });
        }
    }
}
