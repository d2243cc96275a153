//! The means of the columns of a table.

use serde::{Deserialize, Serialize};

use super::{LateMeans, Series};

/// Running means of named columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Means {
    rows: u64,
    sums: Vec<(String, f64)>,
    /// For each column. They lack the rows from before a checkpoint that had none.
    #[serde(default)]
    series: Vec<Series>,
    /// Of what a thermostat and a barostat control.
    #[serde(default)]
    pub late: LateMeans,
}

impl Means {
    pub fn add(&mut self, columns: &[(&str, f64)]) {
        if self.rows == 0 {
            self.sums = columns.iter().map(|&(name, _)| (name.to_owned(), 0.0)).collect();
        }
        self.rows += 1;
        self.series.resize_with(self.sums.len(), Series::default);
        for (((_, sum), series), (_, value)) in self.sums.iter_mut().zip(&mut self.series).zip(columns) {
            *sum += value;
            series.add(*value);
        }
    }

    /// Returns the name and the mean of each column.
    pub fn all(&self) -> impl Iterator<Item = (&str, f64)> {
        self.sums.iter().map(|(name, sum)| (name.as_str(), sum / self.rows as f64))
    }

    /// Returns the standard error of each mean, where the rows tell it.
    pub fn errors(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        let error =
            |series: &Series| Some(series.error()? * (series.count() as f64 / self.rows as f64).sqrt());
        let columns = self.sums.iter().enumerate();
        columns.map(move |(column, (name, _))| (name.as_str(), self.series.get(column).and_then(error)))
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Returns the mean of the column with this `name`.
    pub fn of(&self, name: &str) -> Option<f64> {
        self.all().find_map(|(column, mean)| (column == name).then_some(mean))
    }
}
