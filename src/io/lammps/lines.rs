//! A text file line by line, packed or not and however an editor saved it, in bounded memory.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use encoding_rs_io::DecodeReaderBytes;
use flate2::bufread::MultiGzDecoder;

use crate::error::{Error, Result};

/// LAMMPS itself reads 254 characters of a data file's line. Dumps can have many columns.
const LONGEST_LINE: usize = 1 << 16;
/// Tables of numbers pack to a twentieth at best, and gzip bombs to a thousandth.
const TIGHTEST_PACKING: u64 = 200;
/// A small file may be packed as tightly as it likes.
const HARMLESS_BYTES: u64 = 4 << 20;

/// A text file that is read a line at a time.
pub struct Lines {
    pub path: PathBuf,
    reader: Box<dyn BufRead>,
    /// The most bytes of text that are still to come.
    allowance: u64,
    after_return: bool,
    /// Whether a packed file may break off, as a plain one can without showing it.
    pub may_break_off: bool,
    /// Known once it has been met, after the last line or within it.
    pub end: Option<End>,
    number: u64,
    text: String,
}

/// Whether a file ended as it should, or was broken off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Regular,
    /// Before the end that gzip marks.
    BrokenOff,
}

/// A line split into words, and the comment after them.
pub struct Line<'a> {
    path: &'a Path,
    pub number: u64,
    pub words: Vec<&'a str>,
    pub comment: &'a str,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::unreadable(path, cause);
        let file = File::open(path).map_err(unreadable)?;
        Self::new(path, file.metadata().map_err(unreadable)?.len(), file)
    }

    /// `size` counts the bytes of `source`.
    pub fn new(path: &Path, size: u64, source: impl Read + 'static) -> Result<Self> {
        let mut source = BufReader::new(source);
        let packed =
            source.fill_buf().map_err(|cause| Error::unreadable(path, cause))?.starts_with(b"\x1f\x8b");
        let bytes: Box<dyn Read> =
            if packed { Box::new(MultiGzDecoder::new(source)) } else { Box::new(source) };
        Ok(Self {
            path: path.to_owned(),
            reader: Box::new(BufReader::new(DecodeReaderBytes::new(bytes))),
            allowance: size.saturating_mul(TIGHTEST_PACKING).saturating_add(HARMLESS_BYTES),
            after_return: false,
            may_break_off: false,
            end: None,
            number: 0,
            text: String::new(),
        })
    }

    /// Moves to the next line, unless the file has ended.
    pub fn advance(&mut self) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        if self.end.is_some() {
            return Ok(false);
        }
        let error = |problem: &dyn Display| error_at(&self.path, self.number + 1, problem);
        loop {
            let ahead = match self.reader.fill_buf() {
                Ok(ahead) => ahead,
                Err(cause) if self.may_break_off && cause.kind() == ErrorKind::UnexpectedEof => {
                    self.end = Some(End::BrokenOff);
                    &[]
                }
                Err(cause) => {
                    let cure = "If the file is damaged, copy or pack it again";
                    return Err(error(&format_args!("cannot read on: {cause}. {cure}")));
                }
            };
            if ahead.is_empty() {
                self.end.get_or_insert(End::Regular);
                if bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            let skipped = usize::from(self.after_return && ahead[0] == b'\n');
            let end =
                ahead[skipped..].iter().position(|byte| b"\r\n".contains(byte)).map(|end| end + skipped);
            bytes.extend(&ahead[skipped..end.unwrap_or(ahead.len())]);
            self.after_return = end.is_some_and(|end| ahead[end] == b'\r');
            let taken = end.map_or(ahead.len(), |end| end + 1);
            self.reader.consume(taken);
            self.allowance = self.allowance.checked_sub(taken as u64).ok_or_else(|| {
                error(&format_args!(
                    "it unpacks to over {TIGHTEST_PACKING} times its size. If that is right, unpack it with gunzip first"
                ))
            })?;
            if bytes.len() > LONGEST_LINE {
                return Err(error(&format_args!("this line has over {LONGEST_LINE} bytes. Shorten it")));
            }
            if end.is_some() {
                break;
            }
        }
        self.number += 1;
        self.text = String::from_utf8(bytes)
            .unwrap_or_else(|legacy| String::from_utf8_lossy(legacy.as_bytes()).into_owned());
        Ok(true)
    }

    /// Moves to the next line that has more than a comment, if there is one.
    pub fn advance_to_words(&mut self) -> Result<bool> {
        while self.advance()? {
            if self.text.trim_start().chars().next().is_some_and(|first| first != '#') {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns the present line. After the end of the file, that is empty and has the last line's number.
    pub fn line(&self) -> Line<'_> {
        let (words, comment) = self.text.split_once('#').unwrap_or((&self.text, ""));
        Line { path: &self.path, number: self.number, words: words.split_whitespace().collect(), comment }
    }

    /// Tells whether the rest of the file can be long enough for so many lines of numbers.
    pub fn may_hold(&self, count: u64) -> bool {
        count <= self.allowance / 4
    }
}

impl Line<'_> {
    pub fn error(&self, problem: impl Display) -> Error {
        error_at(self.path, self.number, problem)
    }

    /// Reads a whole number from a `column`. An error calls it `what`.
    pub fn whole<T: FromStr>(&self, column: usize, what: &str) -> Result<T> {
        self.words[column].parse().map_err(|_| self.must_be(column, what, "a whole number in range"))
    }

    /// One beyond 32 bits becomes the nearest that fits, which is beyond the limit too.
    pub fn image_flag(&self, column: usize) -> Result<i32> {
        Ok(self.whole::<i64>(column, "an image flag")?.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }

    /// Reads a finite number from a `column`. An error calls it `what`.
    pub fn real(&self, column: usize, what: &str) -> Result<f64> {
        let value = self.words[column].parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| self.must_be(column, what, "a finite number"))
    }

    pub fn reals<const N: usize>(&self, first: usize, what: &str) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for (column, value) in (first..).zip(&mut values) {
            *value = self.real(column, what)?;
        }
        Ok(values)
    }

    /// Makes the error that the word in a `column` is not what is `wanted`.
    pub fn must_be(&self, column: usize, what: &str, wanted: impl Display) -> Error {
        let word = self.words[column];
        let comma = word.contains(',') && word.replace(',', ".").parse::<f64>().is_ok();
        let hint = if comma { ". Write a decimal point, and no comma" } else { "" };
        self.error(format_args!("{what} is {}, and must be {wanted}{hint}", quoted(word)))
    }

    /// Refuses a line with other than one word for each of `columns`.
    pub fn require(&self, columns: &str) -> Result<()> {
        let (found, wanted) = (self.words.len(), columns.split(' ').count());
        if found == wanted {
            return Ok(());
        }
        Err(self.error(format_args!("this line has {found} columns. It must have {wanted}: {columns}")))
    }
}

pub fn error_at(path: &Path, line: u64, problem: impl Display) -> Error {
    Error::input(format!("{}:{line}: {problem}", path.display()))
}

/// Returns a file's own text, made short and safe for a terminal.
pub fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let shown: String =
        text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "…" } else { "" })
}
