//! The means of the columns of a table.

use serde::{Deserialize, Serialize};

/// Running means of named columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Means {
    rows: u64,
    sums: Vec<(String, f64)>,
}

impl Means {
    pub fn add(&mut self, columns: &[(&str, f64)]) {
        if self.rows == 0 {
            self.sums = columns.iter().map(|&(name, _)| (name.to_owned(), 0.0)).collect();
        }
        self.rows += 1;
        for ((_, sum), (_, value)) in self.sums.iter_mut().zip(columns) {
            *sum += value;
        }
    }

    pub fn all(&self) -> impl Iterator<Item = (&str, f64)> {
        self.sums.iter().map(|(name, sum)| (name.as_str(), sum / self.rows as f64))
    }

    pub fn of(&self, name: &str) -> Option<f64> {
        self.all().find_map(|(column, mean)| (column == name).then_some(mean))
    }
}
