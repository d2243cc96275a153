//! Colours, dashes and markers.

use std::f64::consts::TAU;

use plotters::prelude::*;

use super::canvas::{Area, Drawn, FINE, Pixel};

/// Okabe and Ito's, but for the yellow, which is lost on white.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0x00, 0x00, 0x00),
];

/// Its index among the colours.
pub const BLACK: usize = 6;

pub const LINE_WIDTH: u32 = 8;

const DASHES: [&str; 6] = ["none", "32 16", "8 12", "40 12 8 12", "64 20", "28 10 8 10 8 10"];

/// Regular polygons: their corners, their turn in corners, and their radius on the screen.
const MARKERS: [(u32, f64, f64); 5] =
    [(12, 0.0, 3.4), (4, 0.5, 4.2), (3, 0.0, 4.6), (4, 0.0, 4.3), (3, 0.5, 4.6)];

/// Each part is an index, and wraps around.
#[derive(Clone, Copy, Default)]
pub struct Pen {
    pub colour: usize,
    /// Without it there is no line: each point has a marker, and an error bar in place of a band.
    pub dash: Option<usize>,
    pub marker: Option<usize>,
    pub hollow: bool,
}

impl Pen {
    /// Makes a pen for a line, from the indices of its `colour` and its `dash`.
    pub fn line(colour: usize, dash: usize) -> Self {
        Self { colour, dash: Some(dash), ..Self::default() }
    }

    /// Makes a pen for markers, with the colour and the shape of this `index`.
    pub fn points(index: usize) -> Self {
        Self { colour: index, marker: Some(index), ..Self::default() }
    }

    /// Returns its colour.
    pub(super) fn ink(self) -> RGBColor {
        COLOURS[self.colour % COLOURS.len()]
    }

    /// Describes its dashes, for the layer of its line.
    pub(super) fn dashes(self) -> String {
        format!(r#"stroke-dasharray="{}""#, DASHES[self.dash.unwrap_or(0) % DASHES.len()])
    }

    /// Draws its marker at a pixel, if it has one.
    pub(super) fn mark(self, area: &Area, (x, y): Pixel) -> Drawn {
        let Some(marker) = self.marker else { return Ok(()) };
        let (corners, turn, radius) = MARKERS[marker % MARKERS.len()];
        let shape = |radius: f64| -> Vec<Pixel> {
            let corner = |index: u32| {
                let (sin, cos) = (TAU * (f64::from(index) + turn) / f64::from(corners)).sin_cos();
                let [right, up] = [sin, cos].map(|part| (part * radius * f64::from(FINE)).round() as i32);
                (x + right, y - up)
            };
            (0..corners).map(corner).collect()
        };
        area.draw(&Polygon::new(shape(radius), self.ink()))?;
        if self.hollow { area.draw(&Polygon::new(shape(0.6 * radius), WHITE)) } else { Ok(()) }
    }
}
