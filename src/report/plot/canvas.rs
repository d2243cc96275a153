//! An SVG picture built up in layers, which adds what plotters lacks: dashes, and raised or italic text.

use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::drawing::DrawingAreaErrorKind;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// What one layer is drawn on.
pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// The result of drawing.
pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
pub type Pixel = (i32, i32);

/// Plotters rounds to whole pixels, so it gets so many to one of the screen's.
pub const FINE: i32 = 5;
pub const WIDTH: i32 = 480 * FINE;

/// Control characters stand in for tags until plotters has escaped the text around them.
const TAGS: [(char, &str); 4] = [
    ('\u{1}', r#"<tspan font-style="italic">"#),
    ('\u{2}', r#"<tspan baseline-shift="35%" font-size="72%">"#),
    ('\u{3}', r#"<tspan baseline-shift="-20%" font-size="72%">"#),
    ('\u{4}', "</tspan>"),
];

/// Typesets our own notation, in which `/{G}` is italic, `^{2}` raised and `_{b}` lowered.
pub fn typeset(text: &str) -> String {
    let notation = ["/{", "^{", "_{", "}"].into_iter().zip(TAGS);
    notation.fold(text.to_owned(), |text, (mark, (letter, _))| text.replace(mark, &letter.to_string()))
}

/// Escapes a user's text, which can then open no tag.
pub fn verbatim(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Returns the font that has this size on the screen.
pub fn font(size: f64, anchor: HPos) -> TextStyle<'static> {
    // Plotters divides sizes by 1.24.
    let font = ("Helvetica, Arial, sans-serif", 1.24 * size * f64::from(FINE)).into_font();
    TextStyle::from(font).pos(Pos::new(anchor, VPos::Center))
}

/// Estimates the width of a `text`, on the wide side, since the reader's font is unknown.
pub fn text_width(text: &str, size: f64) -> i32 {
    let ems = |letter: char| match letter {
        _ if letter.is_control() => 0.0,
        ' ' | '.' | ',' | ':' | '-' | 'i' | 'j' | 'l' | 't' | 'f' | 'r' | '′' => 0.38,
        'm' | 'w' | 'M' | 'W' | '@' | '\u{2e80}'.. => 1.0,
        'a'..='z' | '0'..='9' => 0.63,
        _ => 0.78,
    };
    (text.chars().map(ems).sum::<f64>() * size * f64::from(FINE)) as i32
}

pub struct Canvas {
    height: i32,
    layers: String,
}

impl Canvas {
    pub fn new(height: i32) -> Self {
        Self { height, layers: String::new() }
    }

    /// Adds a group with these SVG `attributes`, and with `label` to show under the pointer.
    pub fn layer(&mut self, attributes: &str, label: &str, draw: impl FnOnce(&Area) -> Drawn) {
        let mut svg = String::new();
        let size = (WIDTH as u32, self.height as u32);
        // Drawing into a string cannot fail.
        let _ = draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area());
        let inner = svg.split_once('\n').and_then(|(_, rest)| rest.strip_suffix("</svg>\n")).unwrap_or("");
        if inner.is_empty() {
            return;
        }
        // These are SVG's defaults, and without them a layer can set its own.
        let inner = inner.replace(r#" opacity="1""#, "").replace(r#" stroke="none" stroke-width="1""#, "");
        let inner = TAGS.into_iter().fold(inner, |text, (letter, tag)| text.replace(letter, tag));
        let title = html! { @if !label.is_empty() { title { (verbatim(label)) } } };
        self.layers.extend(["<g ", attributes, ">", &title.0, &inner, "</g>"]);
    }

    pub fn finish(self, description: &str) -> Markup {
        html! {
            svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (WIDTH) " " (self.height) } role="img"
                aria-label=(description) stroke-linejoin="round" { (PreEscaped(self.layers)) }
        }
    }
}
