//! A TOML document in which every value knows where it was written.

use std::fmt::{self, Display};

use crate::error::Error;

/// `FILE:LINE`, or the `--set` that gave a value.
#[derive(Clone, Debug)]
pub struct Place(pub(super) String);

const OVERRIDE: &str = "--set ";

impl Place {
    /// Names a `--set` flag as the place where a value was written.
    pub(super) fn of_override(assignment: &str) -> Self {
        Self(format!("{OVERRIDE}{assignment}"))
    }

    pub(super) fn is_override(&self) -> bool {
        self.0.starts_with(OVERRIDE)
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::input(format!("{self}: {problem}"))
    }
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A value, and where it was written.
#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Whole(i128),
    Real(f64),
    Boolean(bool),
    Date,
    List(Vec<Node>),
    /// In the order written.
    Table(Vec<(String, Node)>),
}

impl Value {
    /// Converts to JSON, with a whole real as a whole number, since either may be written for the other.
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Text(text) => text.as_str().into(),
            Self::Whole(whole) => (*whole as i64).into(),
            Self::Real(real) if real.fract() == 0.0 => (*real as i64).into(),
            Self::Real(real) => (*real).into(),
            Self::Boolean(boolean) => (*boolean).into(),
            Self::Date => serde_json::Value::Null,
            Self::List(items) => items.iter().map(|item| item.value.to_json()).collect(),
            Self::Table(entries) => {
                entries.iter().map(|(key, node)| (key.clone(), node.value.to_json())).collect()
            }
        }
    }
}

impl Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => write!(formatter, "the text {text:?}"),
            Self::Whole(whole) => write!(formatter, "{whole}"),
            Self::Real(real) => write!(formatter, "{real:?}"),
            Self::Boolean(boolean) => write!(formatter, "{boolean}"),
            Self::Date => formatter.write_str("a date"),
            Self::List(items) => write!(formatter, "a list of {}", items.len()),
            Self::Table(_) => formatter.write_str("a table"),
        }
    }
}
