//! The config's terms and types, checked against the system that they are to act on.

use super::terms::TermConfig;
use super::{Config, Located, suggest};
use crate::error::Result;
use crate::potential::Interaction;
use crate::system::System;

impl Config {
    fn terms(&self) -> impl Iterator<Item = &TermConfig> {
        self.pairs.iter().chain(&self.swaps)
    }

    pub fn interactions(&self, system: &System) -> Result<Vec<Interaction>> {
        let half_width = system.periodic_box.narrowest_width() / 2.0;
        let resolve = |term: &TermConfig| {
            let pairs =
                term.between.iter().map(|[a, b]| Ok([type_index(system, a)?, type_index(system, b)?]));
            let between = pairs.collect::<Result<_>>()?;
            let cutoff = term.potential.scales().cutoff;
            // The margin forgives the rounding of the box to its grid.
            if cutoff > half_width * (1.0 + 1e-12) {
                return Err(term.cutoff_place.error(format_args!(
                    "the cutoff r_cut = {cutoff} is beyond half the box's narrowest width, {half_width}. \
                     Shorten it, or enlarge the system with `replicate`"
                )));
            }
            Ok(Interaction { potential: term.potential, between })
        };
        self.terms().map(resolve).collect()
    }

    /// For each of the system's types, the mass that overrides the start's.
    pub fn masses(&self, system: &System) -> Result<Vec<Option<f64>>> {
        let mut masses = vec![None; system.types.len()];
        for (name, overrides) in &self.types {
            masses[type_index(system, name)?] = overrides.mass;
        }
        Ok(masses)
    }

    /// Each term's style and pairs, as in `wca between A-A, B-B, up to 1.122`.
    pub fn terms_in_words(&self) -> impl Iterator<Item = String> {
        self.terms().map(|term| {
            let pairs: Vec<_> =
                term.between.iter().map(|[a, b]| format!("{}-{}", a.value, b.value)).collect();
            let style = serde_json::json!(term.potential)["style"].as_str().unwrap_or("swap").to_owned();
            format!("{style} between {}, up to r = {:.4}", pairs.join(", "), term.potential.scales().cutoff)
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        self.terms().flat_map(|term| term.warnings.clone()).collect()
    }
}

fn type_index(system: &System, name: &Located<String>) -> Result<usize> {
    let Located { value: name, place } = name;
    let unknown =
        || place.error(format_args!("the system has no type `{name}`; {}", suggest(name, &system.types)));
    system.types.iter().position(|known| known == name).ok_or_else(unknown)
}
