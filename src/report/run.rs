//! One run's folder, of which any part may be missing.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::estimate::Estimate;
use super::stage_data::Scene;
use super::table::Table;
use super::wording::distinct;
use crate::error::{Error, Result};
use crate::io::file_names::{BONDS, MODULUS, MODULUS_ERROR, NETWORK, SIZES, STRESS_STRAIN, SUMMARY, THERMO};

/// The tables that grow with the run.
const LOGS: [&str; 5] = [THERMO, STRESS_STRAIN, BONDS, NETWORK, SIZES];

/// A run's summary, and the tables that have been read from its folder.
pub struct Run {
    pub folder: PathBuf,
    /// Null if it cannot be read.
    pub summary: Value,
    /// Of the summary's bytes.
    pub checksum: u32,
    /// The names of those that have begun, in order.
    pub stages: Vec<String>,
    /// The stages in which it only repeats another run. They have no findings and no tables here.
    pub repeated: HashSet<String>,
    /// By name, where each stage stands in the config, and in the summary's own list.
    plans: HashMap<String, usize>,
    entries: HashMap<String, usize>,
    tables: RefCell<HashMap<PathBuf, Rc<Table>>>,
}

impl Run {
    pub fn open(folder: &Path) -> Result<Self> {
        let entries = fs::read_dir(folder).map_err(|cause| {
            Error::unreadable(folder, format_args!("{cause}. Name the folder that a run had for --out"))
        })?;
        let bytes = fs::read(folder.join(SUMMARY)).unwrap_or_default();
        let summary: Value = serde_json::from_slice(&bytes).ok().filter(Value::is_object).unwrap_or_default();
        let has_rows = |name: &String| folder.join(name).join(THERMO).is_file();
        let mut stages: Vec<_> = names(&summary["stages"]).collect();
        // A stage enters the summary only with its first checkpoint.
        stages.extend(names(&summary["config"]["stage"]).filter(has_rows));
        if summary.is_null() {
            stages.extend(entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()));
            stages.retain(has_rows);
            stages.sort();
            if stages.is_empty() {
                return Err(Error::in_file(
                    folder,
                    "this folder holds no run: it has no readable summary.json. Name the folder that a \
                     run had for --out",
                ));
            }
        }
        let checksum = crc32fast::hash(&bytes);
        let stages = distinct(stages);
        Ok(Self {
            folder: folder.to_owned(),
            plans: places(&summary["config"]["stage"]),
            entries: places(&summary["stages"]),
            summary,
            checksum,
            stages,
            repeated: HashSet::new(),
            tables: RefCell::default(),
        })
    }

    pub fn is_finished(&self) -> bool {
        self.summary["finished"] == true
    }

    pub fn has_begun(&self, stage: &str) -> bool {
        self.entries.contains_key(stage) || self.stages.iter().any(|own| own == stage)
    }

    /// Tells whether it is known to have two dimensions.
    pub fn is_flat(&self) -> bool {
        let scene = self.stages.first().and_then(|stage| self.json::<Scene>(stage, Scene::FILE));
        scene.is_some_and(|scene| scene.dimensions == 2)
    }

    /// Returns the resolved config, as the summary has it.
    pub fn config(&self) -> &Value {
        &self.summary["config"]
    }

    /// Returns the stage's part of the config.
    pub fn plan(&self, stage: &str) -> &Value {
        self.plans.get(stage).map_or(&Value::Null, |&place| &self.config()["stage"][place])
    }

    /// Returns the stage's entry in the summary.
    pub fn findings(&self, stage: &str) -> &Value {
        let place = self.entries.get(stage).filter(|_| !self.repeated.contains(stage));
        place.map_or(&Value::Null, |&place| &self.summary["stages"][place])
    }

    /// Returns a finding, or with an `entry` one of its parts, such as a pair's lifetime.
    pub fn estimate(&self, stage: &str, key: &str, entry: Option<&str>) -> Estimate {
        let findings = self.findings(stage);
        let error = if key == "mean" { "error".to_owned() } else { format!("{key}_error") };
        let read = |key: &str| number(entry.map_or(&findings[key], |entry| &findings[key][entry]));
        Estimate { value: read(key), error: read(&error) }
    }

    /// Tells whether the stage looks for a finding that can apply to it, whether or not it has found it.
    pub fn measures(&self, stage: &str, key: &str, entry: Option<&str>) -> bool {
        let finding = self.findings(stage).get(key);
        let Some(finding) = entry.map_or(finding, |entry| finding?.get(entry)) else { return false };
        let counts = |value: &Value| match (key, entry) {
            // Stages that do not sample bonds still list them, as null.
            ("bond_lifetime" | "swap_rate", _) => {
                value.is_number() || !self.plan(stage)["bonds_every"].is_null()
            }
            // These are null where there is no such thing, and a longer run would find none either.
            ("radius_of_gyration" | "end_to_end" | "plateau", _) => value.is_number(),
            ("mean", Some("bond_count")) => number(value) > 0.0 || !items(&self.config()["swap"]).is_empty(),
            _ => true,
        };
        finding.as_object().map_or_else(|| counts(finding), |parts| parts.values().any(counts))
    }

    /// Returns the time that the stage has run for.
    pub fn duration(&self, stage: &str) -> f64 {
        let by_summary = number(&self.findings(stage)["steps"]) * number(&self.plan(stage)["dt"]);
        by_summary.max(self.table(stage, THERMO).most("time").unwrap_or(0.0)).max(0.0)
    }

    pub fn file(&self, stage: &str, name: &str) -> PathBuf {
        self.folder.join(stage).join(name)
    }

    /// Returns a stage's CSV file of this `name`.
    pub fn table(&self, stage: &str, name: &str) -> Rc<Table> {
        if self.repeated.contains(stage) {
            return Rc::default();
        }
        // The stages' logs share one axis, and so its pixels.
        let rows = if LOGS.contains(&name) { (2000 / self.stages.len().max(1)).clamp(32, 400) } else { 1000 };
        let mut tables = self.tables.borrow_mut();
        let read = |name| Table::read(&self.file(stage, name), rows);
        let whole = || match name {
            MODULUS => read(name).joined(&read(MODULUS_ERROR), "G_error"),
            _ => read(name),
        };
        tables.entry(self.file(stage, name)).or_insert_with(|| whole().into()).clone()
    }

    /// Reads a stage's CSV file as [`Table::read_by_time`] does.
    pub fn table_by_time(
        &self,
        stage: &str,
        name: &str,
        count: usize,
        bin_of: impl Fn(f64) -> Option<usize>,
    ) -> Table {
        if self.repeated.contains(stage) {
            return Table::default();
        }
        Table::read_by_time(&self.file(stage, name), count, bin_of)
    }

    /// Reads a stage's JSON file, if it is there and whole.
    pub fn json<T: DeserializeOwned>(&self, stage: &str, name: &str) -> Option<T> {
        serde_json::from_slice(&fs::read(self.file(stage, name)).ok()?).ok()
    }
}

/// Returns NaN for anything but a number of a sane size.
pub fn number(value: &Value) -> f64 {
    value.as_f64().filter(|number| number.abs() < 1e100).unwrap_or(f64::NAN)
}

/// Returns the items of a JSON list, and none for any other value.
pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Only names of folders, so that no summary leads outside its own.
fn names(stages: &Value) -> impl Iterator<Item = String> {
    let names = items(stages).iter().filter_map(|stage| stage["name"].as_str());
    names.filter(|name| Path::new(name).file_name().is_some_and(|last| last == *name)).map(str::to_owned)
}

/// The index of the first stage with each name.
fn places(stages: &Value) -> HashMap<String, usize> {
    let named = |(place, stage): (usize, &Value)| Some((stage["name"].as_str()?.to_owned(), place));
    items(stages).iter().enumerate().rev().filter_map(named).collect()
}
