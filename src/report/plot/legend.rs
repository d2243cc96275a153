//! A legend in rows above the plot, where it can cover nothing.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Canvas, Drawn, FINE, Pixel, WIDTH, font, text_width, verbatim};
use super::pen::{LINE_WIDTH, Pen};
use crate::report::wording::clipped;

const TEXT: f64 = 12.0;
const ROW: i32 = 17 * FINE;
pub const SAMPLE: i32 = 26 * FINE;

pub struct Legend {
    /// Each label, and where its sample starts.
    entries: Vec<(String, Pixel)>,
    pub height: i32,
}

impl Legend {
    /// Lays the `labels` out in one row if they fit, and else in columns.
    pub fn new<'a>(labels: impl Iterator<Item = &'a String>, left: i32) -> Self {
        let labels: Vec<_> = labels.map(|label| verbatim(&clipped(label, 56))).collect();
        let width = |label: &String| SAMPLE + text_width(label, TEXT) + 16 * FINE;
        let widest = labels.iter().map(width).max().unwrap_or(0);
        let fits = labels.iter().map(width).sum::<i32>() <= WIDTH - left;
        let left = left.min(WIDTH - widest).max(0);
        let (mut x, mut row) = (left, 0);
        let place = |label: String| {
            let width = if fits { width(&label) } else { widest };
            if x > left && x + width > WIDTH {
                (x, row) = (left, row + 1);
            }
            x += width;
            (label, (x - width, row * ROW + ROW / 2 + 2 * FINE))
        };
        let entries: Vec<_> = labels.into_iter().map(place).collect();
        Self { height: entries.last().map_or(0, |(_, (_, y))| y + ROW / 2), entries }
    }

    /// Returns where each entry begins.
    pub fn places(&self) -> impl Iterator<Item = Pixel> {
        self.entries.iter().map(|(_, place)| *place)
    }

    pub fn write_labels(&self, area: &Area) -> Drawn {
        let style = font(TEXT, HPos::Left);
        self.entries
            .iter()
            .try_for_each(|(label, (x, y))| area.draw_text(label, &style, (x + SAMPLE + 5 * FINE, *y)))
    }

    pub fn draw(&self, canvas: &mut Canvas, pens: impl Iterator<Item = Pen>) {
        for (pen, (x, y)) in pens.zip(self.places()) {
            canvas.layer(&pen.dashes(), "", |area| {
                if pen.dash.is_some() {
                    area.draw(&PathElement::new(
                        [(x, y), (x + SAMPLE, y)],
                        pen.ink().stroke_width(LINE_WIDTH),
                    ))?;
                }
                pen.mark(area, (x + SAMPLE / 2, y))
            });
        }
        canvas.layer(r#"class="legend""#, "", |area| self.write_labels(area));
    }
}
