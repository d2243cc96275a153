//! Reading a run's folder, with all its digits.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Error;
use crate::config::suggest;
use crate::error;
use crate::io::file_names::{MODULUS, MODULUS_ERROR, SUMMARY};

/// The files of a run, which `docs/outputs.md` describes. Reading them needs no [`Session`](crate::Session).
#[derive(Clone, Debug)]
pub struct Results {
    folder: PathBuf,
    summary: Value,
}

/// The stress relaxation modulus at one lag.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModulusPoint {
    /// The lag t.
    pub time: f64,
    /// G(t).
    pub value: f64,
    /// Its standard error. The longest lags have too few origins for one.
    pub error: Option<f64>,
}

impl Results {
    /// Opens the folder that a run had for its output.
    ///
    /// # Errors
    ///
    /// If it has no readable `summary.json`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref().to_owned();
        let path = folder.join(SUMMARY);
        let unreadable = |cause: &dyn std::error::Error| {
            Error(error::Error::unreadable(&path, format_args!("{cause}. Name the folder of a run")))
        };
        let bytes = std::fs::read(&path).map_err(|cause| unreadable(&cause))?;
        Ok(Self { summary: serde_json::from_slice(&bytes).map_err(|cause| unreadable(&cause))?, folder })
    }

    /// Returns G(t) of a stage, by rising lag.
    ///
    /// # Errors
    ///
    /// If there is no such stage, or it has no `stress_every`.
    pub fn modulus(&self, stage: &str) -> Result<Vec<ModulusPoint>, Error> {
        let (times, values) = (self.column(stage, MODULUS, "time")?, self.column(stage, MODULUS, "G")?);
        let mut errors = self.column(stage, MODULUS_ERROR, "G_error")?.into_iter();
        let point = |(time, value)| ModulusPoint { time, value, error: errors.next() };
        Ok(times.into_iter().zip(values).map(point).collect())
    }

    /// Returns a column of one of a stage's tables, such as `pressure` of `thermo.csv`.
    ///
    /// # Errors
    ///
    /// If there is no such table or column, or the table is damaged.
    pub fn column(&self, stage: &str, table: &str, name: &str) -> Result<Vec<f64>, Error> {
        read_column(&self.folder.join(stage).join(table), name).map_err(Error)
    }

    /// Returns a number from a stage's entry in `summary.json`, by the keys that lead to it: such as
    /// `["viscosity"]`, `["mean", "pressure"]` or `["bond_lifetime", "A-B"]`. It is `None` if the stage did
    /// not measure it, or could not tell.
    #[must_use]
    pub fn finding(&self, stage: &str, keys: &[&str]) -> Option<f64> {
        let entry = self.summary["stages"].as_array()?.iter().find(|entry| entry["name"] == stage)?;
        keys.iter().fold(entry, |value, key| &value[key]).as_f64()
    }
}

fn read_column(path: &Path, name: &str) -> error::Result<Vec<f64>> {
    let unreadable = |cause: csv::Error| {
        error::Error::unreadable(path, format_args!("{cause}. Check the stage's name, and what it measures"))
    };
    let mut table = csv::Reader::from_path(path).map_err(unreadable)?;
    let names: Vec<&str> = table.headers().map_err(unreadable)?.iter().collect();
    let Some(place) = names.iter().position(|known| *known == name) else {
        return Err(error::Error::in_file(
            path,
            format_args!("it has no column `{name}`; {}", suggest(name, &names)),
        ));
    };
    let cell = |(row, record): (usize, csv::Result<csv::StringRecord>)| {
        let problem =
            |_| error::Error::in_file(path, format_args!("`{name}` is no number in line {}", row + 2));
        record.map_err(unreadable)?[place].trim().parse().map_err(problem)
    };
    table.records().enumerate().map(cell).collect()
}
