//! Drawing one curve: its band, its line and its markers.

use plotters::prelude::*;

use super::Series;
use super::canvas::{Area, Canvas, Drawn, FINE, Pixel};
use super::frame::Frame;
use super::pen::LINE_WIDTH;
use crate::report::curve::DataPoint;

/// So many tell a line from the others.
const MARKERS_ON_A_LINE: usize = 6;
const MOST_RINGS: usize = 100;

/// Tells whether a value cannot be told from zero.
pub fn is_noise(point: &DataPoint) -> bool {
    point.low <= 0.0 && point.high > point.low
}

impl Series {
    pub(super) fn draw_band(&self, canvas: &mut Canvas, frame: &Frame) {
        if self.pen.dash.is_none() || !self.curve.has_band() {
            return;
        }
        let lacks_band =
            |point: &DataPoint| (point.high - point.low).is_nan() || frame.y.is_log && point.low <= 0.0;
        canvas.layer(r#"class="band""#, "", |area| {
            for stretch in self.curve.points.split(lacks_band).filter(|stretch| stretch.len() > 1) {
                let upper = stretch.iter().map(|point| frame.pixel(point.x, point.high));
                let lower = stretch.iter().rev().map(|point| frame.pixel(point.x, point.low));
                area.draw(&Polygon::new(upper.chain(lower).collect::<Vec<_>>(), self.pen.ink().mix(0.2)))?;
            }
            Ok(())
        });
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        let is_inside = |point: &&DataPoint| frame.y.range.start <= point.y;
        let inside: Vec<&DataPoint> = self.curve.points.iter().filter(is_inside).collect();
        if self.pen.dash.is_none() {
            return canvas
                .layer(r#"class="series""#, &self.label, |area| self.draw_points(area, frame, &inside));
        }
        let attributes = format!(r#"class="series" {}"#, self.pen.dashes());
        canvas.layer(&attributes, &self.label, |area| self.draw_line(area, frame));
        canvas.layer(r#"class="marks""#, "", |area| {
            let is_signal = |point: &&&DataPoint| !(frame.y.is_log && is_noise(point));
            let signal: Vec<_> = inside.iter().filter(is_signal).collect();
            let stride = signal.len().div_ceil(MARKERS_ON_A_LINE).max(1);
            // Staggered, so that those of lines that coincide do not hide each other.
            for point in signal.iter().skip(stride * (2 * self.pen.colour % 7) / 7).step_by(stride) {
                self.pen.mark(area, frame.pixel(point.x, point.y))?;
            }
            let is_shown = |point: &&DataPoint| frame.y.is_log && frame.y.range.contains(&-point.y);
            let negative: Vec<_> = self.curve.points.iter().filter(is_shown).collect();
            let ring = self.pen.ink().mix(0.7).stroke_width(4);
            let mut thinned = negative.iter().step_by(negative.len().div_ceil(MOST_RINGS).max(1));
            thinned.try_for_each(|point| area.draw(&Circle::new(frame.pixel(point.x, -point.y), 9, ring)))
        });
    }

    fn draw_points(&self, area: &Area, frame: &Frame, points: &[&DataPoint]) -> Drawn {
        for point in points {
            if point.high > point.low {
                let [(x, low), (_, high)] = [point.low, point.high].map(|y| frame.pixel(point.x, y));
                let cap = |y| [(x - 3 * FINE, y), (x + 3 * FINE, y), (x, y)];
                let bar = [cap(low), [(x, high); 3], cap(high)].concat();
                area.draw(&PathElement::new(bar, self.pen.ink().stroke_width(FINE as u32)))?;
            }
            self.pen.mark(area, frame.pixel(point.x, point.y))?;
        }
        Ok(())
    }

    /// The line breaks where a value is missing. A logarithmic axis has a pale line through all
    /// magnitudes, and the full one only where the values are clearly positive.
    fn draw_line(&self, area: &Area, frame: &Frame) -> Drawn {
        let ink = self.pen.ink();
        let is_log = frame.y.is_log;
        let pixel = |point: &DataPoint| frame.pixel(point.x, if is_log { point.y.abs() } else { point.y });
        let pixels = |points: &[DataPoint]| -> Vec<Pixel> { points.iter().map(pixel).collect() };
        let is_pale = |point: &DataPoint| is_log && (point.y < frame.y.range.start || is_noise(point));
        for stretch in self.curve.points.split(|point| point.y.is_nan() || is_log && point.y == 0.0) {
            if stretch.iter().any(is_pale) {
                area.draw(&PathElement::new(pixels(stretch), ink.mix(0.35).stroke_width(LINE_WIDTH / 2)))?;
            }
            for signal in stretch.split(is_pale) {
                match signal {
                    [] => {}
                    [alone] => area.draw(&Circle::new(pixel(alone), LINE_WIDTH, ink.filled()))?,
                    _ => area.draw(&PathElement::new(pixels(signal), ink.stroke_width(LINE_WIDTH)))?,
                }
            }
        }
        Ok(())
    }
}
