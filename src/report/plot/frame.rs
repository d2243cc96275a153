//! A plot's rectangle, with its axes and the names of the stages.

use plotters::coord::CoordTranslate;
use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::axis::Scale;
use super::canvas::{Area, Drawn, FINE, Pixel, WIDTH, font, text_width, verbatim};
use crate::report::wording::clipped;

const HEIGHT: i32 = 270 * FINE;
const BELOW: i32 = 46 * FINE;
const RIGHT: i32 = 24 * FINE;
const TICK: i32 = 4 * FINE;
pub const TICK_TEXT: f64 = 12.5;
pub const GREY: RGBColor = RGBColor(110, 110, 110);

/// The rectangle that the data are drawn in.
pub struct Frame {
    pub x: Scale,
    pub y: Scale,
    left: i32,
    top: i32,
    coordinates: Cartesian2d<Scale, Scale>,
}

impl Frame {
    pub fn new(x: Scale, y: Scale, left: i32, top: i32) -> Self {
        let pixels = (left..WIDTH - RIGHT, top + HEIGHT..top);
        Self { coordinates: Cartesian2d::new(x.clone(), y.clone(), pixels), x, y, left, top }
    }

    /// Returns the height of the whole plot, with the labels below.
    pub fn full_height(&self) -> i32 {
        self.top + HEIGHT + BELOW
    }

    /// Returns where a point of the data lies in the picture.
    pub fn pixel(&self, x: f64, y: f64) -> Pixel {
        self.coordinates.translate(&(x, y))
    }

    pub fn draw_axes(&self, area: &Area) -> Drawn {
        let (right, bottom) = (WIDTH - RIGHT, self.top + HEIGHT);
        let stroke = BLACK.stroke_width(FINE as u32);
        ChartBuilder::on(area)
            .margin_top(self.top)
            .margin_right(RIGHT)
            .margin_left(3 * FINE)
            .margin_bottom(3 * FINE)
            .y_label_area_size(self.left - 3 * FINE)
            .x_label_area_size(BELOW - 3 * FINE)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?
            .configure_mesh()
            .disable_mesh()
            .axis_style(stroke)
            .set_all_tick_mark_size(TICK)
            .label_style(font(TICK_TEXT, HPos::Center))
            .axis_desc_style(font(14.0, HPos::Center))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .draw()?;
        area.draw(&PathElement::new([(self.left, self.top), (right, self.top), (right, bottom)], stroke))?;
        // One path runs along both axes and out to each minor tick.
        let down = self.y.minor_ticks.iter().rev().map(|&y| self.pixel(self.x.range.start, y));
        let along = self.x.minor_ticks.iter().map(|&x| self.pixel(x, self.y.range.start));
        let comb = (down.flat_map(|(x, y)| [(x, y), (x - TICK * 3 / 5, y), (x, y)]))
            .chain([(self.left, bottom)])
            .chain(along.flat_map(|(x, y)| [(x, y), (x, y + TICK * 3 / 5), (x, y)]));
        area.draw(&PathElement::new(comb.collect::<Vec<_>>(), BLACK.stroke_width(3)))
    }

    /// A stage's name stands above it where there is room, and so does its line.
    pub fn draw_stages(&self, area: &Area, stages: &[(f64, String)]) -> Drawn {
        let starts: Vec<_> = stages.iter().map(|(time, _)| self.pixel(*time, self.y.range.end).0).collect();
        let ends = starts.iter().skip(1).copied().chain([WIDTH - RIGHT]);
        for ((&start, end), (_, name)) in starts.iter().zip(ends).zip(stages) {
            if start > self.left && end - start > 4 * FINE {
                let line = [(start, self.top), (start, self.top + HEIGHT)];
                area.draw(&PathElement::new(line, GREY.stroke_width(4)))?;
            }
            let name = verbatim(&clipped(name, 40));
            if text_width(&name, 11.0) < end - start {
                let middle = (start.midpoint(end), self.top - 8 * FINE);
                area.draw_text(&name, &font(11.0, HPos::Center).color(&GREY), middle)?;
            }
        }
        Ok(())
    }
}
