//! Saying along which axes a network spans the box. A sample that is pulled apart still spans across.

/// The columns of `network.csv`, with the axis that each one's box vector leads along.
pub const AXES: [(&str, &str); 3] = [("spans_a", "x"), ("spans_b", "y"), ("spans_c", "z")];

/// Puts into words the `share` of the samples in which it spans. Rounding never makes that "always" or
/// "never".
pub fn how_often(share: f64) -> String {
    match share {
        0.0 => "never".to_owned(),
        1.0 => "always".to_owned(),
        _ => format!("in {:.1}% of the samples", (100.0 * share).clamp(0.1, 99.9)),
    }
}
