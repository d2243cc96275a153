//! The types that a dump's lines use, by number or by name.

use std::collections::{HashMap, HashSet};

use super::columns::Columns;
use crate::error::Result;
use crate::io::lammps::lines::Line;
use crate::system::MOST_TYPES;

/// The types that have been met so far, with their labels.
#[derive(Clone, Default)]
pub struct Types {
    /// What each type was called beside its number.
    labels: Vec<Option<String>>,
    /// Whether one number had two names.
    inconsistent: bool,
    /// Types that have only a name are counted as they appear.
    unnumbered: HashMap<String, u32>,
}

impl Types {
    /// Returns the index of the type of an atom's `line`.
    pub fn index(&mut self, line: &Line, columns: &Columns) -> Result<u32> {
        let column = columns.type_id.or(columns.label);
        let word = column.map_or("1", |column| line.words[column]);
        let numbered = word.parse::<f64>().is_ok() && !word.starts_with(char::is_alphabetic);
        if !self.labels.is_empty() && numbered != self.unnumbered.is_empty() {
            return Err(line.error("some types are numbers and some are names. Dump all in one way"));
        }
        let (index, label) = if numbered {
            let number = word.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            (number.unwrap_or(MOST_TYPES), columns.label.map(|column| line.words[column]))
        } else {
            (self.unnumbered.get(word).map_or(self.labels.len(), |&index| index as usize), Some(word))
        };
        if let Some(column) = column.filter(|_| index >= MOST_TYPES) {
            return Err(line.must_be(
                column,
                "the type",
                format_args!("one of at most {MOST_TYPES}, counted from 1"),
            ));
        }
        if index >= self.labels.len() {
            self.labels.resize(index + 1, None);
            self.unnumbered.extend((!numbered).then(|| (word.to_owned(), index as u32)));
        }
        if let Some(label) = label {
            self.inconsistent |= self.labels[index].get_or_insert_with(|| label.to_owned()) != label;
        }
        Ok(index as u32)
    }

    /// Returns the labels only if they tell the types apart: by default LAMMPS calls every element C.
    pub fn labels(&self) -> Option<Vec<String>> {
        let labels =
            self.labels.iter().zip(self.numbers()).map(|(label, number)| label.clone().unwrap_or(number));
        let labels: Vec<String> = labels.collect();
        (!self.inconsistent && labels.iter().collect::<HashSet<_>>().len() == labels.len()).then_some(labels)
    }

    /// Names the types by their numbers, from 1.
    pub fn numbers(&self) -> Vec<String> {
        (1..=self.labels.len()).map(|number| number.to_string()).collect()
    }
}
