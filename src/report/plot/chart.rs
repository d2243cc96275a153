//! Laying out a plot: its ranges, its layers, and what its caption must explain.

use maud::Markup;
use plotters::prelude::*;

use super::axis::Scale;
use super::canvas::{Canvas, FINE, text_width};
use super::frame::{Frame, GREY, TICK_TEXT};
use super::legend::Legend;
use super::series::is_noise;
use super::{Plot, Series};
use crate::report::curve::{Band, DataPoint};

impl Plot {
    /// Draws the plot with about so many points in all. None if there is nothing that the axes can show.
    pub fn draw(&mut self, most_points: usize) -> Option<Markup> {
        let each = (most_points / self.series.len().max(1)).max(24);
        for series in &mut self.series {
            series.curve.points.retain(|point| self.x.can_show(point.x));
            if series.pen.dash.is_some() {
                series.curve = series.curve.coarsened(each);
            }
        }
        let (x, y) = self.scales()?;
        self.explain();
        let labels = y.ticks.iter().map(|(_, text)| text_width(text, TICK_TEXT));
        let left = (labels.max().unwrap_or(0) + 32 * FINE).max(62 * FINE);
        let legend = Legend::new(self.legend.iter().map(|(label, _)| label), left);
        let top = legend.height + if self.stages.len() > 1 { 18 * FINE } else { 8 * FINE };
        let frame = Frame::new(x, y, left, top);

        let mut canvas = Canvas::new(frame.full_height());
        canvas.layer(r#"stroke-dasharray="6 12""#, "", |area| {
            if let Some(level) = self.level.filter(|level| frame.y.range.contains(level)) {
                let ends = [frame.x.range.start, frame.x.range.end].map(|x| frame.pixel(x, level));
                area.draw(&PathElement::new(ends, GREY.stroke_width(4)))?;
            }
            if self.stages.len() > 1 { frame.draw_stages(area, &self.stages) } else { Ok(()) }
        });
        self.series.iter().for_each(|series| series.draw_band(&mut canvas, &frame));
        self.series.iter().for_each(|series| series.draw(&mut canvas, &frame));
        canvas.layer(r#"class="axes""#, "", |area| frame.draw_axes(area));
        legend.draw(&mut canvas, self.legend.iter().map(|(_, pen)| *pen));
        Some(canvas.finish(&self.title))
    }

    fn points(&self) -> impl Iterator<Item = &DataPoint> + Clone {
        self.series.iter().flat_map(|series| &series.curve.points)
    }

    fn scales(&self) -> Option<(Scale, Scale)> {
        let sorted = |values: &mut dyn Iterator<Item = f64>| {
            let mut values: Vec<f64> = values.filter(|&value| self.y.can_show(value)).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        let shown = self.points().filter(|point| self.y.can_show(point.y));
        let values = sorted(&mut shown.clone().map(|point| point.y));
        let (mut low, mut high) = (*values.first()?, *values.last()?);
        let largest_negative =
            self.points().map(|point| -point.y).filter(|&size| self.y.is_log && self.y.can_show(size));
        high = largest_negative.fold(high, f64::max);
        // A spike in a band must not flatten the lines, but an error bar is shown whole.
        let has_bars = self.series.iter().any(|series| series.pen.dash.is_none());
        let edges = sorted(&mut shown.clone().flat_map(|point| [point.low, point.high]));
        let spare = if has_bars { 0 } else { edges.len() / 50 };
        high = high.max(edges.iter().nth_back(spare).copied().unwrap_or(high));
        if self.y.is_log && !has_bars {
            // Noise passes through zero, so it reaches any depth: show a little of it.
            let signal = sorted(&mut shown.filter(|point| !is_noise(point)).map(|point| point.y));
            low = low.max(signal.first().map_or(low, |least| least / 3.0)).max(high * 1e-10);
        } else {
            low = low.min(edges.get(spare).copied().unwrap_or(low).max(if self.y.is_log {
                low / 10.0
            } else {
                f64::MIN
            }));
        }
        let across = self.points().filter(|point| point.y.is_finite()).map(|point| point.x);
        let (first, last) = (across.clone().reduce(f64::min)?, across.reduce(f64::max)?);
        let margin = if has_bars || first < 0.0 { 0.06 } else { 0.0 };
        Some((self.x.scale(first, last, margin), self.y.scale(low, high, 0.05)))
    }

    fn explain(&mut self) {
        let meanings = [
            (Band::Range, "Lines are means of neighbouring rows, and shading is their range."),
            (Band::Error, "Errors are one standard error."),
            (Band::Seeds, "Seeds are averaged, with the standard error of their mean."),
        ];
        for (band, meaning) in meanings {
            let is_meant = |series: &Series| band != Band::Range || series.pen.dash.is_some();
            if self
                .series
                .iter()
                .any(|series| series.curve.band == band && series.curve.has_band() && is_meant(series))
            {
                self.say(meaning);
            }
        }
        let lines = || {
            let lines = self.series.iter().filter(|series| series.pen.dash.is_some() && self.y.is_log);
            lines.flat_map(|series| &series.curve.points)
        };
        let noisy = lines().any(is_noise);
        let negative = lines().any(|point| point.y < 0.0);
        if noisy {
            self.say("A line is pale where it cannot be told from zero.");
        }
        if negative {
            self.say("Small rings are negative values, at their magnitude.");
        }
    }
}
