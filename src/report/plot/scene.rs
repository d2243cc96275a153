//! Drawing a snapshot, as seen along the box's third vector.

use maud::Markup;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Area, Canvas, Drawn, FINE, Pixel, WIDTH, font};
use super::legend::{Legend, SAMPLE};
use super::pen::COLOURS;
use crate::report::stage_data::Scene;
use crate::report::wording::{brief, exponent_of};
use crate::system::{PeriodicBox, Vector};

/// Types that bind are strong, and the others pale.
const STRONG: [RGBColor; 5] = [COLOURS[1], COLOURS[0], COLOURS[2], COLOURS[3], COLOURS[4]];
const PALE: [RGBColor; 4] =
    [RGBColor(205, 205, 205), COLOURS[5], RGBColor(0xF0, 0xE4, 0x42), RGBColor(130, 130, 130)];
const PERMANENT: RGBColor = RGBColor(140, 140, 140);

const MARGIN: i32 = 14 * FINE;
const MOST_TYPES_NAMED: usize = 9;
/// More than a run writes of points or of bonds.
const MOST_SHAPES: usize = 6000;

enum Shape {
    Ball(Pixel, i32),
    Stick([Pixel; 2], u32),
}

/// Returns the picture and what its caption must say. None if the file makes no sense.
pub fn draw_scene(scene: &Scene) -> Option<(Markup, String)> {
    let view = View::new(scene)?;
    let mut present: Vec<usize> = scene.points.iter().map(|point| point.3).collect();
    present.sort_unstable();
    present.dedup();
    let named = &present[..present.len().min(MOST_TYPES_NAMED)];
    let sticks = [("permanent bond", PERMANENT, &scene.bonds), ("reversible bond", BLACK, &scene.swap_bonds)];
    let sticks: Vec<_> = sticks.into_iter().filter(|(.., bonds)| !bonds.is_empty()).collect();
    let names = named.iter().map(|&type_id| scene.types[type_id].name.clone());
    let labels: Vec<_> = names.chain(sticks.iter().map(|(label, ..)| (*label).to_owned())).collect();
    let legend = Legend::new(labels.iter(), MARGIN);
    let view = View { bottom: view.bottom + legend.height, ..view };

    let mut canvas = Canvas::new(view.bottom + MARGIN + 18 * FINE);
    let outlined = r##"stroke="#333" stroke-width="1.5" stroke-linecap="round""##;
    canvas.layer(&format!(r#"class="scene" {outlined}"#), "", |area| view.draw_contents(area));
    canvas.layer(r#"class="axes""#, "", |area| view.draw_frame(area));
    canvas.layer(outlined, "", |area| {
        let mut places = legend.places();
        for (&type_id, (x, y)) in named.iter().zip(places.by_ref()) {
            area.draw(&Circle::new((x + SAMPLE - 5 * FINE, y), 5 * FINE, view.colours[type_id].filled()))?;
        }
        sticks.iter().zip(places).try_for_each(|((_, colour, _), (x, y))| {
            area.draw(&PathElement::new([(x + SAMPLE / 3, y), (x + SAMPLE, y)], colour.stroke_width(10)))
        })
    });
    canvas.layer(r#"class="legend""#, "", |area| legend.write_labels(area));
    Some((canvas.finish("Snapshot"), view.caption()))
}

struct View<'a> {
    scene: &'a Scene,
    periodic_box: PeriodicBox,
    /// Pixels to a unit of length.
    zoom: f64,
    /// The window's corners on the plane, anticlockwise from the lower left.
    outline: [[f64; 2]; 4],
    /// The x at the left margin, and the pixel of the window's lower edge.
    least_x: f64,
    bottom: i32,
    /// The share of their diameter that balls are drawn at.
    shrink: f64,
    colours: Vec<RGBColor>,
}

impl<'a> View<'a> {
    fn new(scene: &'a Scene) -> Option<Self> {
        let Scene { edges, corner, size, types, points, bonds, swap_bonds, .. } = scene;
        let is_sound = (2..=3).contains(&scene.dimensions)
            && (0..3).all(|k| edges[k][k] > 1e-12 && size[k] > 1e-12 && size[k] + corner[k].abs() < 2.0)
            && edges.as_flattened().iter().all(|length| length.abs() < 1e15)
            && [points.len(), bonds.len(), swap_bonds.len()].iter().all(|&count| count <= MOST_SHAPES)
            && points.iter().all(|point| point.3 < types.len())
            && bonds.iter().chain(swap_bonds).flatten().all(|&index| index < points.len() as u64);
        if !is_sound || points.is_empty() {
            return None;
        }
        let periodic_box = PeriodicBox::new(scene.dimensions, *edges, [0.0; 3]);
        let outline = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|[a, b]: [f64; 2]| {
            let [x, y, _] = periodic_box.combine([corner[0] + a * size[0], corner[1] + b * size[1], 0.0]);
            [x, y]
        });
        let width = outline[1][0].max(outline[2][0]) - outline[0][0].min(outline[3][0]);
        let height = outline[3][1] - outline[0][1];
        let zoom = f64::from(WIDTH - 2 * MARGIN) / width.max(height);
        let any_binds = types.iter().any(|scene_type| scene_type.binds);
        let (mut strong, mut pale) = (STRONG.into_iter().cycle(), PALE.into_iter().cycle());
        let colour = |binds: bool| if binds || !any_binds { strong.next() } else { pale.next() };
        let has_sites = points.iter().any(|point| point.4 > 0);
        zoom.is_finite().then(|| Self {
            scene,
            periodic_box,
            zoom,
            outline,
            least_x: outline[0][0].min(outline[3][0]),
            bottom: MARGIN + (height * zoom) as i32,
            shrink: if scene.dimensions == 3 && !has_sites { 0.6 } else { 1.0 },
            colours: types.iter().map(|scene_type| scene_type.binds).filter_map(colour).collect(),
        })
    }

    fn position(&self, index: usize) -> Vector {
        let (x, y, z, ..) = self.scene.points[index];
        [x, y, z].map(f64::from)
    }

    fn on_page(&self, [x, y]: [f64; 2]) -> Pixel {
        let pixels = |length: f64| (length * self.zoom).clamp(-1e6, 1e6).round() as i32;
        (MARGIN + pixels(x - self.least_x), self.bottom - pixels(y - self.outline[0][1]))
    }

    /// Where a position is seen, and its nearness from 0 to 1.
    fn project(&self, position: Vector) -> (Pixel, f64) {
        let [a, b, c] = self.periodic_box.fractions(position);
        let [x, y, _] = self.periodic_box.combine([a, b, 0.0]);
        let nearness = ((c - self.scene.corner[2]) / self.scene.size[2]).clamp(0.0, 1.0);
        (self.on_page([x, y]), if self.scene.dimensions == 2 { 1.0 } else { nearness })
    }

    /// Each with its nearness and its colour, in the order in which to draw those equally near.
    fn shapes(&self) -> Vec<(f64, RGBColor, Shape)> {
        let Scene { points, types, bonds, swap_bonds, .. } = self.scene;
        let cores = types.iter().filter_map(|scene_type| scene_type.diameter);
        let usual = cores.reduce(f64::max).unwrap_or(f64::from(WIDTH) / 80.0 / self.zoom);
        let pixels = |length: f64, least: f64| (length * self.shrink * self.zoom).min(600.0).max(least);
        let mut shapes = Vec::new();
        let mut patches = Vec::new();
        let mut centre = ((0, 0), 0.0);
        self.add_sticks(&mut shapes, bonds, PERMANENT, pixels(0.2 * usual, 3.0) as u32, f64::min);
        for (index, &(.., type_id, site)) in points.iter().enumerate() {
            let (place, nearness) = self.project(self.position(index));
            let diameter = types[type_id].diameter.unwrap_or(if site > 0 { 0.25 * usual } else { usual });
            // Between the stickers, the chains tell more than their beads.
            let is_backbone = self.shrink < 1.0 && !bonds.is_empty() && !types[type_id].binds;
            let ball = Shape::Ball(place, pixels(diameter * if is_backbone { 0.3 } else { 0.5 }, 4.0) as i32);
            if site == 0 {
                centre = (place, nearness);
                shapes.push((nearness, self.colours[type_id], ball));
            } else {
                let arm = Shape::Stick([centre.0, place], pixels(0.06 * usual, 2.0) as u32);
                patches
                    .extend([(nearness, RGBColor(70, 70, 70), arm), (nearness, self.colours[type_id], ball)]);
            }
        }
        shapes.append(&mut patches);
        let width = if points.iter().any(|point| point.4 > 0) { 0.08 } else { 0.24 };
        self.add_sticks(&mut shapes, swap_bonds, BLACK, pixels(width * usual, 5.0) as u32, f64::max);
        shapes
    }

    /// A bond across a face of the box is a half at each end. `pick` chooses between its ends' nearness.
    fn add_sticks(
        &self,
        shapes: &mut Vec<(f64, RGBColor, Shape)>,
        bonds: &[[u64; 2]],
        colour: RGBColor,
        width: u32,
        pick: fn(f64, f64) -> f64,
    ) {
        for bond in bonds {
            let [first, second] = bond.map(|index| self.position(index as usize));
            let shift = self.periodic_box.combine(self.periodic_box.turns_to_nearest(first, second));
            let half = |from: Vector, sign: f64| {
                [from, [0, 1, 2].map(|k| from[k] + sign * (second[k] + shift[k] - first[k]) / 2.0)]
            };
            let pieces = if shift == [0.0; 3] {
                vec![[first, second]]
            } else {
                vec![half(first, 1.0), half(second, -1.0)]
            };
            for piece in pieces {
                let [(from, near_from), (to, near_to)] = piece.map(|end| self.project(end));
                shapes.push((pick(near_from, near_to), colour, Shape::Stick([from, to], width)));
            }
        }
    }

    fn draw_contents(&self, area: &Area) -> Drawn {
        let mut shapes = self.shapes();
        shapes.sort_by(|a, b| a.0.total_cmp(&b.0));
        shapes.into_iter().try_for_each(|(nearness, RGBColor(red, green, blue), shape)| {
            let fade = |part: u8| (255.0 - f64::from(255 - part) * (0.45 + 0.55 * nearness)).round() as u8;
            let colour = RGBColor(fade(red), fade(green), fade(blue));
            match shape {
                Shape::Ball(centre, radius) => area.draw(&Circle::new(centre, radius, colour.filled())),
                Shape::Stick(ends, width) => area.draw(&PathElement::new(ends, colour.stroke_width(width))),
            }
        })
    }

    /// The window's outline, and a bar of a round length.
    fn draw_frame(&self, area: &Area) -> Drawn {
        let corners = [0, 1, 2, 3, 0].map(|corner| self.on_page(self.outline[corner]));
        area.draw(&PathElement::new(corners, BLACK.stroke_width(4)))?;
        let length = 10f64.powi(exponent_of(f64::from(WIDTH) / 2.0 / self.zoom));
        let end = MARGIN + (length * self.zoom) as i32;
        let y = self.bottom + MARGIN + 7 * FINE;
        area.draw(&PathElement::new([(MARGIN, y), (end, y)], BLACK.stroke_width(14)))?;
        area.draw_text(&format!("length {}", brief(length)), &font(12.0, HPos::Left), (end + 6 * FINE, y))
    }

    fn caption(&self) -> String {
        let Scene { size, edges, dimensions, .. } = self.scene;
        let [a, b, c] = [0, 1, 2].map(|k| brief(size[k] * edges[k][k]));
        let part = match (size[0] < 1.0 || size[1] < 1.0, size[2] < 1.0) {
            (false, false) => "The whole box".to_owned(),
            (false, true) => format!("A slab {c} thick"),
            (true, _) if *dimensions == 2 => format!("A window of {a} × {b}"),
            (true, _) => format!("A window of {a} × {b} in a slab {c} thick"),
        };
        let depth = if *dimensions == 3 { ", seen along the third box vector; paler is farther" } else { "" };
        let shrunk = if self.shrink < 1.0 { " Beads are shrunk to show the bonds." } else { "" };
        format!("{part}{depth}.{shrunk}")
    }
}
