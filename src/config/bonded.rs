//! The `[[bond]]` and `[[angle]]` tables.

use serde::Serialize;

use super::table::{Entry, Table};
use super::{Located, styles};
use crate::error::Result;
use crate::potential::{Angle, Bond, radial};

/// One `[[bond]]` or `[[angle]]` table: a potential, and the name of the type that it acts on.
#[derive(Debug, Serialize)]
pub struct BondedConfig<P> {
    #[serde(flatten)]
    pub potential: P,
    #[serde(rename = "type")]
    pub name: Located<String>,
    /// For a bond: what replaces `exclude_bonded` for its type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exclude: Option<bool>,
}

/// Returns the names of the types that these `terms` act on.
pub fn names<P>(terms: &[BondedConfig<P>]) -> Vec<String> {
    terms.iter().map(|term| term.name.value.clone()).collect()
}

pub fn read_bonds(top: &Table) -> Result<Vec<BondedConfig<Bond>>> {
    read_all(top, "bond", |table| styles::read(table, radial::Table::Bond, &["type", "exclude"]).map(Bond))
}

pub fn read_angles(top: &Table) -> Result<Vec<BondedConfig<Angle>>> {
    read_all(top, "angle", |table| {
        let style = table.style(&[("harmonic", &["theta0_degrees"]), ("cosine", &[])], &["type", "k"])?;
        let k = table.require("k")?;
        Ok(match style {
            "harmonic" => Angle::Harmonic {
                k: k.not_negative()?,
                theta0_degrees: table.require("theta0_degrees")?.within(0.0..=180.0)?,
            },
            _ => Angle::Cosine { k: k.real()? },
        })
    })
}

fn read_all<P>(top: &Table, key: &str, read: fn(&Table) -> Result<P>) -> Result<Vec<BondedConfig<P>>> {
    let mut terms: Vec<BondedConfig<P>> = Vec::new();
    for table in top.tables(key)? {
        let potential = read(&table)?;
        let name = table.require("type")?.name()?;
        if let Some(first) = terms.iter().find(|term| term.name.value == name.value) {
            let problem = format!(
                "the {key} type `{}` has a term already, at {}. Keep one of them",
                name.value, first.name.place
            );
            return Err(name.place.error(problem));
        }
        terms.push(BondedConfig { potential, name, exclude: table.optional("exclude", Entry::boolean)? });
    }
    Ok(terms)
}
