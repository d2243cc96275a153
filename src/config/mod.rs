//! From TOML to a checked model and its stages. `docs/config.md` describes every key.

mod bodies;
mod bond_sampling;
mod bonded;
mod document;
mod mechanics;
mod model;
mod overrides;
mod recipe;
mod slips;
mod stages;
mod start;
mod structure_sampling;
mod styles;
mod swap_changes;
mod syntax;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod text;
mod thermostat;
mod trajectory;

use std::path::Path;

use serde::{Serialize, Serializer};

pub use bond_sampling::BondSampling;
pub use document::Place;
pub use mechanics::{Barostat, Deform, DeformStyle, Mechanics, Pressure, PressureGroup};
pub use model::{BindingPair, Overrides};
pub use recipe::Recipe;
pub use stages::Stage;
pub use start::{Extent, Source, Start};
pub use structure_sampling::StructureSampling;
pub use table::suggest;
pub use text::read_bytes;
pub use thermostat::{Thermostat, ThermostatStyle};
pub use trajectory::{Field, Precision, Storage, Trajectory};

use self::bodies::{TypeConfig, read_types};
use self::bonded::BondedConfig;
use self::recipe::BondedNames;
use self::table::Table;
use self::terms::TermConfig;
use crate::error::Result;
use crate::potential::{Angle, Bond};

/// Serialises as the resolved config: with overrides applied and defaults filled in.
#[derive(Debug, Serialize)]
pub struct Config {
    pub seed: u64,
    exclude_bonded: bool,
    pub checkpoint_every: Option<u64>,
    #[serde(rename = "system")]
    pub start: Start,
    #[serde(serialize_with = "as_map")]
    types: Vec<(Located<String>, TypeConfig)>,
    #[serde(rename = "pair")]
    pairs: Vec<TermConfig>,
    #[serde(rename = "swap")]
    swaps: Vec<TermConfig>,
    #[serde(rename = "bond")]
    bonds: Vec<BondedConfig<Bond>>,
    #[serde(rename = "angle")]
    angles: Vec<BondedConfig<Angle>>,
    /// At least one.
    #[serde(rename = "stage")]
    pub stages: Vec<Stage>,
}

/// A value that can be judged only once the system is known, and where it was written.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Located<T> {
    pub value: T,
    #[serde(skip)]
    pub place: Place,
}

impl Config {
    /// Reads the `bytes` of the file at `path`, with each `KEY=VALUE` of `overrides` applied.
    pub fn parse(path: &Path, bytes: &[u8], overrides: &[String]) -> Result<Self> {
        let mut document = syntax::parse(path, &text::decode(path, bytes)?)?;
        for assignment in overrides {
            overrides::apply(&mut document, assignment)?;
        }
        let top = Table::top(&document);
        top.allow(&[
            "seed",
            "exclude_bonded",
            "checkpoint_every",
            "system",
            "types",
            "pair",
            "swap",
            "bond",
            "angle",
            "stage",
        ])?;
        let (bonds, angles) = (bonded::read_bonds(&top)?, bonded::read_angles(&top)?);
        let bonded_names = BondedNames { bonds: &bonded::names(&bonds), angles: &bonded::names(&angles) };
        let (pairs, swaps) = terms::read(&top)?;
        Ok(Self {
            seed: top.optional("seed", |entry| entry.whole(0..=u64::MAX))?.unwrap_or(1),
            exclude_bonded: top.optional("exclude_bonded", table::Entry::boolean)?.unwrap_or(false),
            checkpoint_every: top.optional("checkpoint_every", table::Entry::interval)?,
            start: Start::read(&top.require("system")?.table()?, path, &bonded_names)?,
            types: top.optional("types", |entry| read_types(&entry.table()?))?.unwrap_or_default(),
            stages: stages::read(&top, &swaps)?,
            pairs,
            swaps,
            bonds,
            angles,
        })
    }
}

fn as_map<K: Serialize, V: Serialize, S: Serializer>(
    entries: &[(K, V)],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
}
