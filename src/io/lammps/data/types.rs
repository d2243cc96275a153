//! The atom, bond or angle types of a data file, and their names.

use std::collections::HashMap;

use crate::error::Result;
use crate::io::lammps::lines::{Line, quoted};
use crate::system::MOST_TYPES;

/// Starts a header comment that names a type, as in `# vitrimd: bond type 1 is "backbone"`. Type labels
/// would do, but LAMMPS before December 2022 refuses a file that has them.
const MARK: &str = "vitrimd:";

/// The count and the names of one sort of type.
pub struct Types {
    /// `atom`, `bond` or `angle`.
    pub noun: &'static str,
    pub count: usize,
    /// By index, each with the line that gives it.
    names: HashMap<u32, (String, u64)>,
    labels: HashMap<String, u32>,
}

/// Writes the comment in which a data file of ours names a type.
pub fn naming_comment(noun: &str, number: usize, name: &str) -> String {
    format!("# {MARK} {noun} type {number} is {}", serde_json::Value::from(name))
}

impl Types {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, count: 0, names: HashMap::new(), labels: HashMap::new() }
    }

    /// Takes the name from a [`naming_comment`] for this noun, and passes over any other comment.
    pub fn read_comment(&mut self, line: &Line) {
        let named = || {
            let rest = line.comment.trim().strip_prefix(MARK)?.trim_start().strip_prefix(self.noun)?;
            let (number, name) = rest.strip_prefix(" type ")?.split_once(" is ")?;
            let index =
                number.parse::<u32>().ok()?.checked_sub(1).filter(|&index| index < MOST_TYPES as u32)?;
            Some((index, (serde_json::from_str(name).ok()?, line.number)))
        };
        self.names.extend(named());
    }

    /// Reads a line of a Type Labels section.
    pub fn read_label(&mut self, line: &Line) -> Result<()> {
        line.require("type label")?;
        let index = self.index(line, 0)?;
        let label = line.words[1];
        if label.parse::<u64>().is_ok_and(|number| number != u64::from(index) + 1) {
            return Err(line.must_be(1, "the label", "a name that no other type's number can be taken for"));
        }
        if self.labels.values().any(|&known| known == index) || self.labels.contains_key(label) {
            return Err(line.error("this type or label is listed twice. Give each type a label of its own"));
        }
        self.labels.insert(label.to_owned(), index);
        self.names.insert(index, (label.to_owned(), line.number));
        Ok(())
    }

    /// Returns the type that a word stands for, by number or by label.
    pub fn find(&self, word: &str) -> Option<u32> {
        match word.parse::<usize>() {
            Ok(number) => (1..=self.count).contains(&number).then(|| number as u32 - 1),
            Err(_) => self.labels.get(word).copied(),
        }
    }

    /// Reads the type in a `column` of a `line`, and returns its index.
    pub fn index(&self, line: &Line, column: usize) -> Result<u32> {
        let Self { noun, count, .. } = self;
        self.find(line.words[column]).ok_or_else(|| {
            let wanted =
                format!("one of the header's {count} {noun} types, or a label from an earlier section");
            line.must_be(column, &format!("the {noun} type"), wanted)
        })
    }

    /// An error comes with its line.
    pub fn names(&self) -> std::result::Result<Vec<String>, (u64, String)> {
        let named =
            |index: u32| self.names.get(&index).cloned().unwrap_or_else(|| ((index + 1).to_string(), 0));
        let (names, lines): (Vec<_>, Vec<_>) = (0..self.count as u32).map(named).unzip();
        let mut seen = HashMap::new();
        for (name, line) in names.iter().zip(lines) {
            if let Some(earlier) = seen.insert(name, line) {
                let problem = format!("two {} types are named {}. Rename one", self.noun, quoted(name));
                return Err((line.max(earlier), problem));
            }
        }
        Ok(names)
    }
}
