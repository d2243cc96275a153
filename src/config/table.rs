//! Typed access to the document, with errors that name the place and the cure.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Located;
use super::document::{Node, Place, Value};
use crate::error::{Error, Result};

/// Wide enough for any reduced units, and narrow enough that no product of parameters overflows.
const LARGEST: f64 = 1e12;
const SMALLEST: f64 = 1e-12;

/// Step counts stay exact as reals, in JSON and as times.
pub const MOST_STEPS: u64 = 1 << 53;

/// Other engines' words, with ours.
const SYNONYMS: [(&str, &str); 8] = [
    ("nvt", "nose-hoover"),
    ("mttk", "nose-hoover"),
    ("csvr", "bussi"),
    ("temperature", "kT"),
    ("temp", "kT"),
    ("timestep", "dt"),
    ("cutoff", "r_cut"),
    ("lambda3", "lambda"),
];

/// Names the valid word nearest to a wrong one, if any is at all like it, and lists them all.
pub fn suggest(wrong: &str, valid: &[impl AsRef<str>]) -> String {
    const LISTED: usize = 24;
    /// Of 2 for the same word.
    const LEAST_LIKENESS: f64 = 0.85;
    if let Some(advice) = super::slips::lookalike_in(wrong) {
        return advice;
    }
    let likeness = |word: &str| {
        if SYNONYMS.contains(&(&wrong.to_lowercase(), word)) {
            return 2.0;
        }
        let (word, wrong) = (word.to_lowercase(), wrong.to_lowercase());
        strsim::jaro_winkler(&word, &wrong) + strsim::normalized_damerau_levenshtein(&word, &wrong)
    };
    let words = || valid.iter().map(AsRef::as_ref);
    let Some(nearest) = words().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "there are none".to_owned();
    };
    let all = words().take(LISTED).collect::<Vec<_>>().join(", ");
    let more = if valid.len() > LISTED { ", …" } else { "" };
    if likeness(nearest) < LEAST_LIKENESS {
        return format!("valid here: {all}{more}");
    }
    format!("did you mean `{nearest}`? Valid here: {all}{more}")
}

/// A table of the document, with the title by which errors name it.
pub struct Table<'a> {
    pub place: &'a Place,
    /// How messages refer to it.
    title: String,
    entries: &'a [(String, Node)],
}

impl<'a> Table<'a> {
    /// Returns the top level of a `document`.
    pub fn top(document: &'a Node) -> Self {
        let Value::Table(entries) = &document.value else { unreachable!("a document is a table") };
        Self { place: &document.place, title: "the top level of the config".to_owned(), entries }
    }

    /// Refuses any key but the `known`.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        match self.entries().find(|entry| !known.contains(&entry.key)) {
            None => Ok(()),
            Some(Entry { key, node }) if ["seed", "checkpoint_every"].contains(&key) => {
                Err(node.place.error(format_args!(
                    "unknown key `{key}` in {}. Move it above the first [table]",
                    self.title
                )))
            }
            Some(Entry { key, node }) => Err(node.place.error(format_args!(
                "unknown key `{key}` in {}; {}",
                self.title,
                suggest(key, known)
            ))),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.entries.iter().map(|(key, node)| Entry { key, node })
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.entries().find(|entry| entry.key == key)
    }

    /// Returns the entry of a `key`, or an error that asks for it.
    pub fn require(&self, key: &str) -> Result<Entry<'a>> {
        self.get(key).ok_or_else(|| self.place.error(format_args!("{} has no `{key}`. Add it", self.title)))
    }

    /// Reads the entry of a `key`, if there is one.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Returns the tables written as `[[key]]`.
    pub fn tables(&self, key: &str) -> Result<Vec<Table<'a>>> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        if matches!(entry.node.value, Value::Table(_)) {
            return Err(
                entry.error(format_args!("is a list of tables. Write [[{key}]], with double brackets"))
            );
        }
        entry.list()?.map(Entry::table).collect()
    }

    /// Reads `style` as one of `styles`, then allows only that style's keys and the `common` ones.
    pub fn style(&self, styles: &[(&'static str, &[&str])], common: &[&str]) -> Result<&'static str> {
        let Some(entry) = self.get("style") else {
            // A misspelt `style` is an unknown key before it is a missing one.
            let any = styles.iter().flat_map(|(_, keys)| *keys).chain(common).copied();
            self.allow(&any.chain(["style"]).collect::<Vec<_>>())?;
            return self.require("style").map(|_| "");
        };
        let written = entry.text()?;
        let plain = written.trim().to_lowercase().replace('é', "e").replace(['_', ' '], "-");
        let (style, keys) = styles.iter().find(|(style, _)| *style == plain).ok_or_else(|| {
            let valid: Vec<_> = styles.iter().map(|(style, _)| style).collect();
            entry.node.place.error(format_args!("unknown style `{written}`; {}", suggest(written, &valid)))
        })?;
        let styled = Table { title: format!("{} of style {style}", self.title), ..*self };
        styled.allow(&[&["style"], common, keys].concat())?;
        Ok(style)
    }
}

/// A value, with the key that it belongs to.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub key: &'a str,
    node: &'a Node,
}

impl<'a> Entry<'a> {
    /// The `problem` continues a sentence that begins with the key.
    pub fn error(self, problem: impl Display) -> Error {
        self.node.place.error(format_args!("`{}` {problem}", self.key))
    }

    /// Makes the error that this value is not what is `wanted`.
    pub fn must_be(self, wanted: impl Display) -> Error {
        let value = &self.node.value;
        self.error(format_args!("must be {wanted}, not {value}{}", super::slips::cure_for_value(value)))
    }

    /// Attaches this entry's place to a `value`, for later errors.
    pub fn locate<T>(self, value: T) -> Located<T> {
        Located { value, place: self.node.place.clone() }
    }

    pub fn table(self) -> Result<Table<'a>> {
        match &self.node.value {
            Value::Table(entries) => {
                Ok(Table { place: &self.node.place, title: format!("`{}`", self.key), entries })
            }
            _ => Err(self.must_be("a table, such as { key = value }")),
        }
    }

    pub fn list(self) -> Result<impl ExactSizeIterator<Item = Entry<'a>>> {
        match &self.node.value {
            Value::List(items) => Ok(items.iter().map(move |node| Entry { key: self.key, node })),
            _ => Err(self.must_be("a list in square brackets")),
        }
    }

    pub fn text(self) -> Result<&'a str> {
        match &self.node.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.must_be("text in quotes")),
        }
    }

    /// Reads the name of a type. Those of LAMMPS files are numbers, which need no quotes.
    pub fn name(self) -> Result<Located<String>> {
        match &self.node.value {
            Value::Whole(number) => Ok(self.locate(number.to_string())),
            _ => Ok(self.locate(self.text()?.to_owned())),
        }
    }

    pub fn to_json(self) -> serde_json::Value {
        self.node.value.to_json()
    }

    pub fn boolean(self) -> Result<bool> {
        match self.node.value {
            Value::Boolean(boolean) => Ok(boolean),
            _ => Err(self.must_be("true or false")),
        }
    }

    /// Reads a number that must lie in this `range`.
    pub fn within(self, range: RangeInclusive<f64>) -> Result<f64> {
        let number = match self.node.value {
            Value::Whole(whole) => whole as f64,
            Value::Real(real) => real,
            _ => return Err(self.must_be("a number")),
        };
        let (low, high) = (range.start(), range.end());
        let plain = |end: f64| {
            if end == 0.0 || (1e-3..1e5).contains(&end.abs()) { end.to_string() } else { format!("{end:e}") }
        };
        let sign = if *low > 0.0 { "a positive number" } else { "a number" };
        range
            .contains(&number)
            .then_some(number)
            .ok_or_else(|| self.must_be(format_args!("{sign} from {} to {}", plain(*low), plain(*high))))
    }

    pub fn real(self) -> Result<f64> {
        self.within(-LARGEST..=LARGEST)
    }

    pub fn positive(self) -> Result<f64> {
        self.within(SMALLEST..=LARGEST)
    }

    pub fn not_negative(self) -> Result<f64> {
        if self.real()? < 0.0 { Err(self.must_be("zero or positive")) } else { self.real() }
    }

    /// Reads a whole number in this `range`. It also takes a real with a whole value, such as 1e6.
    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let whole = match self.node.value {
            Value::Whole(whole) => u64::try_from(whole).ok(),
            Value::Real(real) if real.fract() == 0.0 => u64::try_from(real as i128).ok(),
            _ => None,
        };
        let (low, high) = (range.start(), range.end());
        whole
            .filter(|whole| range.contains(whole))
            .ok_or_else(|| self.must_be(format_args!("a whole number from {low} to {high}")))
    }

    /// Reads three numbers, or two with a z of 0.
    pub fn vector(self) -> Result<Located<[f64; 3]>> {
        match self.list()?.map(Self::real).collect::<Result<Vec<_>>>()?[..] {
            [x, y] => Ok(self.locate([x, y, 0.0])),
            [x, y, z] => Ok(self.locate([x, y, z])),
            _ => Err(self.must_be("a vector, such as [0.5, 0.0, 0.0]")),
        }
    }

    /// Reads a place in a sequence: from 0, or from the end if negative.
    pub fn index(self) -> Result<i64> {
        let whole = self.real().ok().filter(|real| real.fract() == 0.0);
        whole
            .map(|real| real as i64)
            .ok_or_else(|| self.must_be("a whole number: from 0, or from -1 for the last"))
    }

    /// Reads a number of steps between two events.
    pub fn interval(self) -> Result<u64> {
        self.whole(1..=MOST_STEPS)
    }
}
