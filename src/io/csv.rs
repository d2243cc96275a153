//! Tables of numbers, with one header line.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// A name that a spreadsheet would take for a formula gets an apostrophe in front. A line break
/// would end the row, and is spelt out.
pub fn as_text(name: &str) -> String {
    let mut text = String::from(if name.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" });
    for letter in name.chars() {
        if letter.is_control() { text.extend(letter.escape_default()) } else { text.push(letter) }
    }
    text
}

/// Names stay text, and one with a comma or a quote is quoted.
pub fn header(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cell = |name: &str| {
        let text = as_text(name);
        if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    names.into_iter().map(|name| cell(name.as_ref())).collect::<Vec<_>>().join(",") + "\n"
}

/// Each number gets the fewest digits that read back as the same f64.
pub fn row(values: impl IntoIterator<Item = f64>) -> String {
    let mut line = String::new();
    for value in values {
        let plain = value == 0.0 || (1e-4..1e16).contains(&value.abs());
        let _ = if value.is_nan() {
            write!(line, "nan,")
        } else if plain {
            write!(line, "{value},")
        } else {
            write!(line, "{value:e},")
        };
    }
    line.pop();
    line + "\n"
}

/// A table that grows while the run goes on.
pub struct Log {
    path: PathBuf,
    file: File,
}

impl Log {
    /// Continues the file from its first `length` bytes, which a checkpoint vouches for.
    pub fn open(path: &Path, length: u64) -> Result<Self> {
        let unwritable = |cause| Error::unwritable(path, cause);
        if path.metadata().map_or(0, |file| file.len()) < length {
            return Err(Error::in_file(
                path,
                "it is missing or shorter than at the checkpoint. Restore it to resume",
            ));
        }
        let file = File::options().create(true).append(true).open(path).map_err(unwritable)?;
        file.set_len(length).and_then(|()| super::sync_name(path)).map_err(unwritable)?;
        Ok(Self { path: path.to_owned(), file })
    }

    pub fn append(&mut self, lines: &str) -> Result<()> {
        self.file.write_all(lines.as_bytes()).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    /// Puts the file on the disk.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_all().map_err(|cause| Error::unwritable(&self.path, cause))
    }
}
