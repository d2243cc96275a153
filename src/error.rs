//! The one error type: a message for the user, and whose fault it is.

use std::fmt::{self, Display};
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

/// Each kind's number is the program's exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    FailedRun = 1,
    BadInput = 2,
}

/// A message for the user, and whether the input or the run is at fault.
#[derive(Clone, Debug)]
pub struct Error {
    pub kind: Kind,
    pub message: String,
    /// Whether every rank is known to hold this error; see `World::agree`.
    pub shared: bool,
}

impl Error {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), shared: false }
    }

    /// Makes an error for which the user's input is to blame.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(Kind::BadInput, message)
    }

    /// Makes the error of a run that has failed.
    pub fn run(message: impl Into<String>) -> Self {
        Self::new(Kind::FailedRun, message)
    }

    /// Makes the error for bad input in the file at `path`.
    pub fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::input(format!("{}: {problem}", path.display()))
    }

    pub fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::in_file(path, format_args!("cannot read it: {cause}"))
    }

    pub fn unwritable(path: &Path, cause: impl Display) -> Self {
        Self::run(format!(
            "{}: cannot write it: {cause}. Check the folder, its permissions and the free space",
            path.display()
        ))
    }

    /// Returns the same message, blamed on the input.
    pub fn blame_input(self) -> Self {
        Self { kind: Kind::BadInput, ..self }
    }
}

/// Returns the `text` with its control characters spelled out, as `\n` or `\u{1b}`. A name from a file could
/// otherwise command the terminal, or pass for a line of ours.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        // The others break the line, or turn the text that follows round.
        if letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&self.message))
    }
}

impl std::error::Error for Error {}
