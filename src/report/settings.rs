//! What a resolved config says: its values by their `--set` keys, and a stage's swap parameters.

use std::collections::{BTreeMap, HashSet};

use serde_json::Value;

use super::run::{Run, items, number};

/// Values by key. What is unset is left out, so that an older release's config compares equal.
pub type Settings = BTreeMap<String, Value>;

/// Lists the settings of a `config`, without the keys that leave the statistics of the results as they are.
pub fn settings(config: &Value) -> Settings {
    let mut settings = Settings::new();
    collect("", config, &mut settings);
    settings.retain(|key, _| key != "seed" && key != "checkpoint_every");
    settings
}

fn collect(key: &str, value: &Value, settings: &mut Settings) {
    match value {
        Value::Null => {}
        Value::Object(table) => {
            let in_stage = key.starts_with("stage");
            let matters = |name: &str| !(in_stage && (name == "name" || name.starts_with("trajectory")));
            for (name, value) in table.iter().filter(|(name, _)| matters(name)) {
                collect(format!("{key}.{name}").trim_start_matches('.'), value, settings);
            }
        }
        Value::Array(list) if list.iter().all(Value::is_object) => {
            for (index, item) in list.iter().enumerate() {
                match item["name"].as_str().filter(|name| !name.contains(['.', '[', ']', '='])) {
                    Some(name) => collect(&format!("{key}.{name}"), item, settings),
                    None => collect(&format!("{key}[{index}]"), item, settings),
                }
            }
        }
        // 1 and 1.0 are the same setting.
        _ => drop(settings.insert(key.to_owned(), value.as_f64().map_or_else(|| value.clone(), Value::from))),
    }
}

/// Returns `key` without the index of each list that has one entry in all the `known` keys.
pub fn shortened(key: &str, known: &HashSet<&String>) -> String {
    let mut short = String::new();
    let mut done = 0;
    for (at, index) in key.match_indices("[0]") {
        let second = format!("{}[1]", &key[..at]);
        if !known.iter().any(|other| other.starts_with(&second)) {
            short += &key[done..at];
            done = at + index.len();
        }
    }
    short + &key[done..]
}

/// Writes a setting's `value` as the page shows it.
pub fn in_words(value: &Value) -> String {
    match value {
        Value::Null => "unset".to_owned(),
        Value::String(text) => text.clone(),
        _ => value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string()),
    }
}

/// Returns λ and ε of the swap term that binds `pair`, as they are in this stage.
pub fn swap_parameters(run: &Run, stage: &str, pair: &str) -> Option<[f64; 2]> {
    let pairs = |table: &Value| -> Vec<[String; 2]> {
        items(&table["between"]).iter().map(|pair| [0, 1].map(|end| in_words(&pair[end]))).collect()
    };
    let names = |term: &&Value| pairs(term).iter().any(|types| types.join("-") == pair);
    let term = items(&run.config()["swap"]).iter().find(names)?;
    let own = pairs(term);
    let is_own = |[a, b]: &[String; 2]| own.iter().any(|[c, d]| (a, b) == (c, d) || (a, b) == (d, c));
    let applies = |change: &&Value| change["between"].is_null() || pairs(change).iter().any(is_own);
    let changes = items(&run.plan(stage)["swap"]).iter().filter(applies);
    let latest = |key| changes.clone().map(|change| &change[key]).rfind(|value| !value.is_null());
    Some(["lambda", "epsilon"].map(|key| number(latest(key).unwrap_or(&term[key]))))
}
