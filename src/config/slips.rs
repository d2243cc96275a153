//! Recognising the slips that other locales, Windows and word processors lead to.

use toml::Spanned;
use toml::de::DeValue;

use super::document::Value;
use super::text::lookalikes;

const DECIMAL_COMMA: &str = ". Write numbers with a decimal point, and no decimal comma or thousands comma";
const SPACE_IN_NUMBER: &str =
    ". Write a number without spaces, as in 1_000_000, and commas between the numbers of a list";
const CURLY_QUOTES: [char; 4] = ['“', '”', '‘', '’'];

/// Returns advice on a `line` that is not valid TOML.
pub fn cure_for_line(line: &str) -> &'static str {
    // Every other piece lies between quotes.
    let (mut code, mut quoted) = (String::new(), String::new());
    for (index, piece) in line.split('"').enumerate() {
        if index % 2 == 1 {
            quoted += piece;
        } else if let Some((before, _comment)) = piece.split_once('#') {
            code += before;
            break;
        } else {
            code.extend([piece, " "]);
        }
    }
    let unclosed = line.matches('"').count() % 2 == 1;
    if code.contains(CURLY_QUOTES) || unclosed && quoted.contains(CURLY_QUOTES) {
        ". Use straight quotes"
    } else if has_decimal_comma(code.as_bytes()) {
        DECIMAL_COMMA
    } else if has_space_in_number(&code) {
        SPACE_IN_NUMBER
    } else if !code.is_ascii() {
        ". It has a character outside ASCII that is not between quotes: type it again"
    } else if quoted.contains(char::REPLACEMENT_CHARACTER) {
        // In Shift JIS a character may end in the byte of a backslash.
        ". Save the file as UTF-8"
    } else if quoted.contains('\\') {
        r". Write paths with / in place of \"
    } else {
        ""
    }
}

/// Returns advice on a `value` that was refused.
pub fn cure_for_value(value: &Value) -> &'static str {
    match value {
        Value::Text(text) if has_decimal_comma(text.as_bytes()) => DECIMAL_COMMA,
        Value::Text(text) if has_space_in_number(text) => SPACE_IN_NUMBER,
        // More than any vector has.
        Value::List(items)
            if items.len() > 3 && items.iter().any(|item| matches!(item.value, Value::Whole(_))) =>
        {
            ". A decimal comma splits a number in two: write 10.5, not 10,5"
        }
        _ => "",
    }
}

/// Finds, in a list such as `[10,5, 12]`, the two numbers that were most likely meant as one.
///
/// It is valid TOML, so only the spacing tells: some commas have a space after them, and this has none.
pub fn split_number<'a>(items: &'a [Spanned<DeValue>]) -> Option<[&'a str; 2]> {
    let is_tight = |[left, right]: &[Spanned<DeValue>; 2]| right.span().start == left.span().end + 1;
    if items.array_windows().all(is_tight) {
        return None;
    }
    items.array_windows().filter(|pair| is_tight(pair)).find_map(|[left, right]| {
        let decimals = match right.get_ref() {
            DeValue::Integer(whole) => whole.as_str(),
            DeValue::Float(real) if !real.as_str().contains('.') => real.as_str(),
            _ => return None,
        };
        let whole = left.get_ref().as_integer()?.as_str();
        decimals.starts_with(|first: char| first.is_ascii_digit()).then_some([whole, decimals])
    })
}

fn has_space_in_number(code: &str) -> bool {
    let letters: Vec<char> = code.chars().collect();
    letters
        .array_windows()
        .any(|[left, gap, right]| left.is_ascii_digit() && gap.is_whitespace() && right.is_ascii_digit())
}

/// Returns advice on a `name` that is not known, if it has a character that only looks plain.
pub fn lookalike_in(name: &str) -> Option<String> {
    let odd = name
        .chars()
        .find(|&letter| lookalikes::is_invisible(letter) || lookalikes::plain(letter) != letter)?;
    Some(format!("it has the character U+{:04X}, as pasting leaves: type it again", u32::from(odd)))
}

/// Whether a comma stands between digits where it cannot be parting the items of a list.
fn has_decimal_comma(code: &[u8]) -> bool {
    let mut open = Vec::new();
    let semicolons = code.contains(&b';');
    (0..code.len()).any(|at| {
        match code[at..] {
            [bracket @ (b'[' | b'{'), ..] => open.push(bracket),
            [b']' | b'}', ..] => drop(open.pop()),
            // No item starts with a needless zero.
            [b'0'..=b'9', b',', b'0', b'0'..=b'9', ..] => return true,
            [b'0'..=b'9', b',', b'0'..=b'9', ..] => return semicolons || open.last() != Some(&b'['),
            _ => {}
        }
        false
    })
}
