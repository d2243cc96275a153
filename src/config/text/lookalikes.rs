//! The characters that word processors, web pages and PDFs put in place of plain ones.

use std::borrow::Cow;

/// Tells whether it takes no room when it is shown: zero-width spaces and joiners, marks of direction, and
/// the soft hyphen.
pub fn is_invisible(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Returns the ASCII character that it looks like, or itself.
pub fn plain(letter: char) -> char {
    match letter {
        '“' | '”' | '„' | '‟' | '«' | '»' | '″' => '"',
        '‘' | '’' | '‚' | '‛' => '\'',
        '\u{2010}'..='\u{2015}' | '−' => '-',
        _ if letter.is_whitespace() && !letter.is_ascii() => ' ',
        _ => letter,
    }
}

/// Returns TOML with plain characters in place of their lookalikes. Comments and what stands between quotes
/// stay as they are, and lookalikes are allowed nowhere else, so valid TOML does not change.
pub fn mend(toml: &str) -> Cow<'_, str> {
    if toml.is_ascii() {
        return toml.into();
    }
    let mut mended = String::new();
    let mut rest = toml;
    while let Some(letter) = rest.chars().next() {
        let taken = match letter {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => quoted_length(rest, letter),
            _ => 0,
        };
        if taken > 0 {
            mended += &rest[..taken];
            rest = &rest[taken..];
            continue;
        }
        rest = &rest[letter.len_utf8()..];
        let replacement = plain(letter);
        mended.extend((!is_invisible(letter)).then_some(replacement));
        if matches!(replacement, '"' | '\'')
            && let Some((end, closing)) = rest
                .char_indices()
                .take_while(|&(_, next)| next != '\n')
                .find(|&(_, next)| plain(next) == replacement)
        {
            mended += &rest[..end];
            mended.push(replacement);
            rest = &rest[end + closing.len_utf8()..];
        }
    }
    mended.into()
}

/// The bytes of the TOML string that `text` starts with, or all if it is never closed.
fn quoted_length(text: &str, quote: char) -> usize {
    let run_at = |at: usize| text[at..].chars().take_while(|&letter| letter == quote).count();
    let delimiter = if run_at(0) >= 3 { 3 } else { 1 };
    let mut letters = text.char_indices().skip(delimiter);
    while let Some((at, letter)) = letters.next() {
        if letter == '\\' && quote == '"' {
            letters.next();
        } else if run_at(at) >= delimiter {
            // A string of several lines may end in quotes of its own.
            return at + if delimiter == 3 { run_at(at) } else { 1 };
        }
    }
    text.len()
}
