//! All that a run knows besides its particles. It is stored in checkpoints, as JSON: a field may
//! be added with a default, but never renamed or given another meaning.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::config::Config;
use crate::dynamics::{DriverState, ThermostatState};
use crate::error::{Error, Result};
use crate::measure::bonds::BondState;
use crate::measure::response::Response;
use crate::measure::structure::StructureState;
use crate::measure::{Means, Modulus};

/// The resolved config, the warnings, and the state of each stage so far.
#[derive(Serialize, Deserialize)]
pub struct RunState {
    /// Resolved.
    config: Value,
    /// About the config.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Whether the seed had no part in the start. A resumed job can no longer tell.
    #[serde(default)]
    pub start_ignores_seed: bool,
    /// About what the start's file held. A resumed run does not read that again, so it repeats these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub start_warnings: Vec<String>,
    /// The stages that are over.
    pub earlier: Vec<StageState>,
    pub current: StageState,
}

/// How far a stage has come, with the state of its thermostat, box and measurements.
#[derive(Default, Serialize, Deserialize)]
pub struct StageState {
    pub step: u64,
    /// Whether the output of step 0 has been written.
    pub begun: bool,
    /// The thermal energy that the grids are made for, if the stage began too hot for its usual ones.
    #[serde(default)]
    pub excess_heat: Option<f64>,
    /// M·u²/kT of the centre of mass, if that would spoil the stage's G(t).
    #[serde(default)]
    pub drift: Option<f64>,
    pub thermostat: ThermostatState,
    #[serde(default)]
    pub driver: DriverState,
    pub means: Means,
    pub modulus: Modulus,
    /// The length of `thermo.csv`.
    pub thermo_bytes: u64,
    pub frames: usize,
    #[serde(default)]
    pub bonds: BondState,
    #[serde(default)]
    pub structure: StructureState,
    #[serde(default)]
    pub response: Response,
    #[serde(default)]
    pub findings: Findings,
}

/// What a stage's observables made of their data at the last checkpoint, for its entry in the summary.
#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    pub values: serde_json::Map<String, Value>,
    /// Of a setting that spoils a result.
    pub warnings: Vec<String>,
    /// Of what is missing, and why. The summary lists them with the warnings.
    pub notes: Vec<String>,
}

impl RunState {
    pub fn new(config: &Config, warnings: Vec<String>) -> Self {
        Self {
            config: json!(config),
            warnings,
            start_ignores_seed: false,
            start_warnings: Vec::new(),
            earlier: Vec::new(),
            current: StageState::default(),
        }
    }

    pub fn has_swap_terms(&self) -> bool {
        self.config["swap"].as_array().is_some_and(|terms| !terms.is_empty())
    }

    /// Returns the index of the current stage.
    pub fn stage_index(&self) -> usize {
        self.earlier.len()
    }

    pub fn stages(&self) -> impl Iterator<Item = &StageState> {
        self.earlier.iter().chain([&self.current])
    }

    /// Returns the steps done over all stages.
    pub fn steps_done(&self) -> u64 {
        self.stages().map(|stage| stage.step).sum()
    }

    pub fn is_finished(&self, config: &Config) -> bool {
        matches!(&config.stages[self.stage_index()..], [last] if self.current.begun && self.current.step == last.steps)
    }

    /// Takes on the `config` of a resumed run, unless the steps so far would have gone otherwise
    /// under it. Returns the resolved config that it replaces.
    pub fn adopt(&mut self, config: &Config, checkpoint: &Path) -> Result<Value> {
        let index = self.stage_index();
        let step = self.current.step;
        let resolved = json!(config);
        let Some(current) = config.stages.get(index) else {
            let change = format!(
                "the run has begun {} stages, and `stage` has only {}",
                index + 1,
                config.stages.len()
            );
            return Err(changed(checkpoint, &change));
        };
        if let Some(change) =
            differences("", &settled(&self.config, index), &settled(&resolved, index)).first()
        {
            return Err(changed(checkpoint, change));
        }
        if current.steps < step {
            let change = format!("`stage[{index}].steps` is {}, and {step} are already done", current.steps);
            return Err(changed(checkpoint, &change));
        }
        // A forgotten `--set` would otherwise change the stages to come without a word.
        for change in differences("", &self.config, &resolved) {
            log::info!("Changed since the checkpoint: {change}");
        }
        Ok(std::mem::replace(&mut self.config, resolved))
    }

    /// Returns the contents of `summary.json`.
    pub fn summary(&self, config: &Config) -> Value {
        let stage = |(stage, state): (&crate::config::Stage, &StageState)| {
            let mean: serde_json::Map<_, _> =
                state.means.all().map(|(name, mean)| (name.to_owned(), mean.into())).collect();
            let mut entry = json!({ "name": stage.name, "steps": state.step, "mean": mean });
            for (key, value) in &state.findings.values {
                entry[key] = value.clone();
            }
            entry["warnings"] = json!([&state.findings.warnings[..], &state.findings.notes].concat());
            entry
        };
        let begun = config.stages.iter().zip(self.stages()).filter(|(_, state)| state.begun);
        json!({
            "finished": self.is_finished(config),
            "version": env!("CARGO_PKG_VERSION"),
            "config": self.config,
            "warnings": self.warnings,
            "stages": begun.map(stage).collect::<Vec<_>>(),
        })
    }
}

/// The part of a `resolved` config that can no longer change, once the stage at `index` has begun.
fn settled(resolved: &Value, index: usize) -> Value {
    let mut settled = resolved.clone();
    if let Some(stages) = settled.get_mut("stage").and_then(Value::as_array_mut) {
        stages.truncate(index + 1);
        // A ramp's slope depends on its length.
        let open_ended = stages.get_mut(index).filter(|stage| stage["thermostat"]["final_kT"].is_null());
        if let Some(steps) = open_ended.and_then(|stage| stage.get_mut("steps")) {
            *steps = Value::Null;
        }
    }
    settled
}

/// Refuses a `config` that gives other results than the `resolved` one, which is from this `file`.
pub fn require_same_run(resolved: &Value, config: &Config, file: &Path) -> Result<()> {
    differences("", resolved, &json!(config)).first().map_or(Ok(()), |change| Err(changed(file, change)))
}

fn changed(file: &Path, change: &str) -> Error {
    let problem =
        format!("the config has changed since: {change}. Change it back, or start again in another folder");
    Error::in_file(file, problem)
}

/// The values that differ, by their `--set` keys. A key that one side lacks counts as null.
fn differences(key: &str, then: &Value, now: &Value) -> Vec<String> {
    match (then, now) {
        // These change no result: a resumed run never reads its start again.
        (Value::String(_), Value::String(_)) if key == "system.file" => Vec::new(),
        _ if key == "checkpoint_every" => Vec::new(),
        (Value::Object(old), Value::Object(new)) => {
            let names = old.keys().chain(new.keys().filter(|name| !old.contains_key(*name)));
            let of =
                |name| differences(format!("{key}.{name}").trim_start_matches('.'), &then[name], &now[name]);
            names.flat_map(of).collect()
        }
        (Value::Array(old), Value::Array(new)) => {
            let count = (old.len() != new.len())
                .then(|| format!("`{key}` had {} entries and has {}", old.len(), new.len()));
            let of = |(index, (old, new))| differences(&format!("{key}[{index}]"), old, new);
            count.into_iter().chain(old.iter().zip(new).enumerate().flat_map(of)).collect()
        }
        _ => (then != now).then(|| format!("`{key}` was {then} and is {now}")).into_iter().collect(),
    }
}
