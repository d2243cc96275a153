//! Several runs, sorted into variants of the config, each with its seeds.

use std::cmp::Ordering;
use std::collections::HashSet;

use serde_json::Value;

use super::curve::Curve;
use super::estimate::Estimate;
use super::repeats::count_once;
use super::run::{Run, number};
use super::settings::{Settings, in_words, settings, shortened};
use super::stage_data::StageTiming;
use super::wording::{clipped, distinct};

const START: &str = "system.file";

/// All runs of one report, and the keys in which their configs differ.
pub struct Study {
    /// Those that differ between the variants, as `--set` names them.
    pub keys: Vec<String>,
    /// At least one, in the order of their values.
    pub variants: Vec<Variant>,
    /// About how the runs were combined.
    pub warnings: Vec<String>,
}

/// Runs that differ only in their seed.
pub struct Variant {
    /// For each of the study's keys.
    pub values: Vec<Value>,
    /// At least one.
    pub runs: Vec<Run>,
}

impl Study {
    pub fn new(runs: Vec<Run>) -> Self {
        let mut groups = Vec::<(Settings, Vec<Run>)>::new();
        let mut warnings = Vec::new();
        for run in runs {
            let mut own = settings(run.config());
            own.remove(START);
            let is_alike = |(known, runs): &&mut (Settings, Vec<Run>)| {
                *known == own && !run.summary.is_null() && could_share_a_start(&runs[0], &run)
            };
            match groups.iter_mut().find(is_alike) {
                Some((_, runs)) => runs.push(run),
                None => groups.push((own, vec![run])),
            }
        }
        for (_, runs) in &mut groups {
            warnings.extend(count_once(runs));
            let starts = distinct(runs.iter().map(|run| in_words(&run.config()["system"]["file"])));
            if let [first, second, ..] = &starts[..] {
                warnings.push(format!(
                    "Runs with different start files, such as {first} and {second}, are averaged as seeds."
                ));
            }
        }
        tell_apart(&mut groups);
        let known: HashSet<&String> = groups.iter().flat_map(|(settings, _)| settings.keys()).collect();
        let differs = |key: &&String| groups.iter().any(|(own, _)| own.get(*key) != groups[0].0.get(*key));
        let mut keys: Vec<String> = known.iter().copied().filter(differs).cloned().collect();
        // The model comes before the stages, whose lengths tend to follow from it.
        keys.sort_by_key(|key| {
            (key.rsplit('.').next() == Some("steps"), key.starts_with("stage"), key.clone())
        });
        let names = keys.iter().map(|key| shortened(key, &known)).collect();
        let variant = |(settings, runs): (Settings, _)| Variant {
            values: keys.iter().map(|key| settings.get(key).cloned().unwrap_or_default()).collect(),
            runs,
        };
        let mut variants: Vec<_> = groups.into_iter().map(variant).collect();
        variants.sort_by(|a, b| {
            let orders = std::iter::zip(&a.values, &b.values).map(|(a, b)| compare(a, b));
            orders.fold(Ordering::Equal, Ordering::then)
        });
        Self { keys: names, variants, warnings }
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.variants.iter().flat_map(|variant| &variant.runs)
    }

    /// Returns the names of the stages of all variants, each once.
    pub fn stages(&self) -> Vec<&str> {
        distinct(self.variants.iter().flat_map(Variant::stages))
    }

    /// Returns what sets a variant apart, as in `swap.lambda = 1.1`. Empty if there is no other.
    pub fn label(&self, variant: &Variant) -> String {
        self.label_by(variant, 0..self.keys.len())
    }

    /// Names a `variant` by its values of these `keys`. Of many keys it names the first two, and then only
    /// those that tell further variants apart.
    pub fn label_by(&self, variant: &Variant, keys: impl IntoIterator<Item = usize>) -> String {
        let (mut alike, mut parts): (Vec<_>, Vec<String>) = (self.variants.iter().collect(), Vec::new());
        for key in keys {
            let before = alike.len();
            alike.retain(|other| other.values[key] == variant.values[key]);
            if parts.len() < 2 || alike.len() < before {
                parts.push(format!("{} = {}", self.keys[key], clipped(&in_words(&variant.values[key]), 40)));
            }
        }
        parts.join(", ")
    }
}

impl Variant {
    /// Returns the names of the stages of its runs, each once.
    pub fn stages(&self) -> Vec<&str> {
        distinct(self.runs.iter().flat_map(|run| &run.stages).map(String::as_str))
    }

    pub fn has_begun(&self, stage: &str) -> bool {
        self.runs.iter().any(|run| run.has_begun(stage))
    }

    /// Returns how many different runs there are in this stage.
    pub fn seeds(&self, stage: &str) -> usize {
        self.runs.iter().filter(|run| !run.repeated.contains(stage)).count()
    }

    /// Returns the stage's part of the config.
    pub fn plan(&self, stage: &str) -> &Value {
        self.runs[0].plan(stage)
    }

    /// Returns one curve for each of its runs.
    pub fn curves(&self, of_run: impl Fn(&Run) -> Curve) -> Vec<Curve> {
        self.runs.iter().map(of_run).collect()
    }

    /// Returns a finding, and how many seeds have it.
    pub fn estimate(&self, stage: &str, key: &str, entry: Option<&str>) -> (Estimate, usize) {
        let all = self.runs.iter().map(|run| run.estimate(stage, key, entry));
        (Estimate::mean(all.clone()), all.filter(|estimate| estimate.value.is_finite()).count())
    }

    /// Returns the parts that a finding has, such as the pairs with a lifetime.
    pub fn entries(&self, stage: &str, key: &str) -> Vec<&str> {
        let tables = self.runs.iter().filter_map(|run| run.findings(stage)[key].as_object());
        distinct(tables.flat_map(|table| table.keys()).map(String::as_str))
    }
}

/// Numbers by their size, and before all else.
pub fn compare(a: &Value, b: &Value) -> Ordering {
    number(a).total_cmp(&number(b)).then_with(|| in_words(a).cmp(&in_words(b)))
}

/// A start file's name says little, but another count of particles is another system.
fn could_share_a_start(first: &Run, second: &Run) -> bool {
    let particles =
        |run: &Run| Some(run.json::<StageTiming>(run.stages.first()?, StageTiming::FILE)?.particles);
    particles(first).zip(particles(second)).is_none_or(|(first, second)| first == second)
}

/// Where the settings do not tell groups apart, adds their start files, and then their folders.
fn tell_apart(groups: &mut [(Settings, Vec<Run>)]) {
    for key in [START, "folder"] {
        if (1..groups.len()).any(|later| groups[..later].iter().any(|(own, _)| *own == groups[later].0)) {
            for (settings, runs) in groups.iter_mut() {
                let start = &runs[0].config()["system"]["file"];
                let folder = runs[0].folder.to_string_lossy();
                settings.insert(key.to_owned(), if key == START { start.clone() } else { folder.into() });
            }
        }
    }
}
