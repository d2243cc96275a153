//! An axis as a figure asks for it, and its range and ticks once the data are known.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::canvas::{typeset, verbatim};
use crate::report::wording::{clipped, exponent_of};

#[derive(Clone, Default)]
pub struct Axis {
    label: String,
    pub is_log: bool,
    /// Values that the range takes in, whatever the data.
    included: Vec<f64>,
    /// If there are any, they stand at 0, 1, 2 and so on.
    categories: Vec<String>,
}

impl Axis {
    /// Makes a linear axis. In the `label`, `/{G}` is italic, `^{2}` raised and `_{b}` lowered.
    pub fn linear(label: &'static str) -> Self {
        Self { label: typeset(label), ..Self::default() }
    }

    /// Works like [`Axis::linear`], with a logarithmic scale.
    pub fn log(label: &'static str) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// Makes the axis for a key of the user's config.
    pub fn of_key(key: &str, is_log: bool, categories: &[String]) -> Self {
        let letters = 56 / categories.len().clamp(2, 14);
        let categories = categories.iter().map(|name| verbatim(&clipped(name, letters))).collect();
        Self { label: verbatim(&clipped(key, 50)), is_log, included: Vec::new(), categories }
    }

    /// Makes the axis reach these `values`, whatever the data.
    pub fn including(self, values: &[f64]) -> Self {
        Self { included: values.to_vec(), ..self }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() < 1e150 && (!self.is_log || value > 1e-150)
    }

    /// Fits the axis to data from `low` to `high`, with this share of the range to spare at each end.
    pub(super) fn scale(&self, low: f64, high: f64, margin: f64) -> Scale {
        let (low, high) = self.included.iter().fold((low, high), |(a, b), &at| (a.min(at), b.max(at)));
        let label = self.label.clone();
        if !self.categories.is_empty() {
            let names = (0..).map(f64::from).zip(self.categories.clone());
            let ticks = names.step_by(self.categories.len().div_ceil(14)).collect();
            let range = -0.5..self.categories.len() as f64 - 0.5;
            Scale { label, is_log: false, range, ticks, minor_ticks: Vec::new() }
        } else if self.is_log {
            Scale::log(label, low.log10(), high.log10(), margin.max(0.02))
        } else {
            Scale::linear(label, low, high, margin)
        }
    }
}

/// An axis with its range and its ticks.
#[derive(Clone)]
pub struct Scale {
    pub label: String,
    pub is_log: bool,
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
    pub minor_ticks: Vec<f64>,
}

impl Scale {
    fn linear(label: String, low: f64, high: f64, margin: f64) -> Self {
        let size = Some(low.abs().max(high.abs())).filter(|size| *size > 1e-150).unwrap_or(1.0);
        let spare = if high - low > 1e-6 * size { margin * (high - low) } else { 0.05 * size };
        let mut range = low - spare..high + spare;
        let rough = (range.end - range.start) / 6.5;
        let mut exponent = exponent_of(rough);
        let mut factor = [1, 2, 5].into_iter().find(|&k| f64::from(k) * 10f64.powi(exponent) >= rough);
        if factor.is_none() {
            (factor, exponent) = (Some(1), exponent + 1);
        }
        let step = f64::from(factor.unwrap_or(1)) * 10f64.powi(exponent);
        // The means of rows stop just short of the round numbers that a stage begins and ends at.
        let (below, above) = ((range.start / step).floor() * step, (range.end / step).ceil() * step);
        range.start = if range.start - below < step / 8.0 { below } else { range.start };
        range.end = if above - range.end < step / 8.0 { above } else { range.end };
        let multiples = |step: f64| {
            let (first, last) = ((range.start / step - 1e-9).ceil(), (range.end / step + 1e-9).floor());
            (first as i64..=last as i64).map(move |count| count as f64 * step)
        };
        let shift = Some(exponent_of(size)).filter(|power| !(-3..5).contains(power)).unwrap_or(0);
        let text = |at: f64| format!("{:.*}", (shift - exponent).max(0) as usize, at / 10f64.powi(shift));
        Self {
            label: if shift == 0 { label } else { format!("{label}  /  {}", power(shift)) },
            is_log: false,
            ticks: multiples(step).map(|at| (at, text(at).replace('-', "−"))).collect(),
            minor_ticks: multiples(step / if factor == Some(2) { 4.0 } else { 5.0 }).collect(),
            range,
        }
    }

    /// Between two exponents.
    fn log(label: String, low: f64, high: f64, margin: f64) -> Self {
        let spare = margin * (high - low).max(1.0);
        let (mut low, mut high) = (low - spare, high + spare);
        // It takes two labelled ticks to read a scale: reach for the nearer power until there are.
        while high.floor() - low.ceil() < 1.0 {
            let (below, above) = (low.ceil() - 1.0, high.floor() + 1.0);
            if low - below < above - high { low = below } else { high = above }
        }
        let stride = ((high - low) / 8.0).ceil() as i32;
        let exponents = low.floor() as i32..=high.floor() as i32;
        let is_inside = |value: &f64| (low - 1e-9..high + 1e-9).contains(&value.log10());
        let labelled = exponents.clone().filter(|exponent| exponent % stride == 0);
        let ticks = labelled.map(|exponent| (10f64.powi(exponent), power(exponent)));
        let multiples = if high - low < 10.0 { 1..10 } else { 1..2 };
        let minor = exponents.flat_map(|at| multiples.clone().map(move |k| f64::from(k) * 10f64.powi(at)));
        Self {
            label,
            is_log: true,
            range: 10f64.powf(low)..10f64.powf(high),
            ticks: ticks.filter(|(value, _)| is_inside(value)).collect(),
            minor_ticks: minor.filter(is_inside).collect(),
        }
    }

    /// From 0 to 1 along the axis.
    fn share(&self, value: f64) -> f64 {
        let [at, from, to] = [value, self.range.start, self.range.end]
            .map(|value| if self.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value });
        (at - from) / (to - from)
    }
}

fn power(exponent: i32) -> String {
    typeset(&format!("10^{{{exponent}}}").replace('-', "−"))
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * self.share(*value).clamp(0.0, 1.0)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(value, _)| *value).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|(at, _)| at == value).map(|(_, text)| text.clone()).unwrap_or_default()
    }
}
