//! Numbers and names as the page shows them.

use std::borrow::Cow;

/// Returns the power of ten of a positive number's first digit.
pub fn exponent_of(value: f64) -> i32 {
    (value.log10() + 1e-12).floor().clamp(-300.0, 300.0) as i32
}

/// Writes 10 with a raised `exponent`.
pub fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |letter: char| letter.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

/// Writes a number with four significant digits at most, and a dash for what is unknown.
pub fn brief(value: f64) -> String {
    let digits = |value: f64, decimals: i32| {
        let text = format!("{value:.*}", decimals.max(0) as usize).replace('-', "−");
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    };
    match exponent_of(value.abs()) {
        _ if !value.is_finite() => "–".to_owned(),
        _ if value == 0.0 => "0".to_owned(),
        exponent @ -4..6 => digits(value, 3 - exponent),
        exponent => format!("{} × {}", digits(value / 10f64.powi(exponent), 3), power_of_ten(exponent)),
    }
}

/// Shortens a `text` to at most so many letters, with the middle left out: names tend to differ at their
/// ends.
pub fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    let count = text.chars().count();
    if count <= most {
        return text.into();
    }
    let (head, tail) = (text.chars().take(most / 2), text.chars().skip(count + 1 + most / 2 - most));
    head.chain(['…']).chain(tail).collect()
}

/// Picks at most so many of the `items`, evenly spread, with the first and the last.
pub fn spread<T>(items: Vec<T>, most: usize) -> Vec<T> {
    let count = items.len();
    let is_kept = |index: usize| count <= most || (0..most).any(|k| k * (count - 1) / (most - 1) == index);
    items.into_iter().enumerate().filter(|(index, _)| is_kept(*index)).map(|(_, item)| item).collect()
}

/// Returns each of the `items` once, in the order of their first appearance.
pub fn distinct<T: Clone + Eq + std::hash::Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}
