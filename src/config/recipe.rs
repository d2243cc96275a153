//! What the builder is to make: `beads`, `[[system.chains]]` and `[[system.stars]]`.

use super::suggest;
use super::table::{Entry, Table};
use crate::error::Result;
use crate::system::{MOST_PARTICLES, MOST_TYPES, Species};

/// The most beads that one molecule may have.
const LARGEST_MOLECULE: u64 = 10_000_000;

/// Rows follow the species: beads, then chains, then stars. Types are numbered as they appear.
#[derive(Debug, Default)]
pub struct Recipe {
    pub types: Vec<String>,
    pub species: Vec<Species>,
}

/// The names of the config's bond types and angle types.
pub struct BondedNames<'a> {
    pub bonds: &'a [String],
    pub angles: &'a [String],
}

impl Recipe {
    pub const KEYS: [&str; 3] = ["beads", "chains", "stars"];

    pub(super) fn read(system: &Table, bonded_names: &BondedNames) -> Result<Self> {
        let mut recipe = Self::default();
        for entry in system.optional("beads", Entry::table)?.iter().flat_map(Table::entries) {
            let type_id = recipe.type_named(entry.key, entry)?;
            recipe.species.push(Species::beads(type_id, entry.whole(0..=MOST_PARTICLES)?));
        }
        for table in system.tables("chains")? {
            table.allow(&["count", "length", "type", "stickers", "sequence", "bond", "angle"])?;
            let chain = recipe.read_chain(&table)?;
            recipe.species.push(with_bonded_types(chain, &table, bonded_names)?);
        }
        for table in system.tables("stars")? {
            table.allow(&["count", "arms", "arm_length", "type", "centre", "ends", "bond", "angle"])?;
            let star = recipe.read_star(&table)?;
            recipe.species.push(with_bonded_types(star, &table, bonded_names)?);
        }
        if recipe.species.iter().all(|species| species.count == 0) {
            return Err(system.place.error(
                "`system` needs a `file` to read, or at least one of `beads`, `chains` or `stars` to build",
            ));
        }
        Ok(recipe)
    }

    fn type_named(&mut self, name: &str, entry: Entry) -> Result<u32> {
        let type_id = self.types.iter().position(|known| known == name).unwrap_or_else(|| {
            self.types.push(name.to_owned());
            self.types.len() - 1
        });
        if type_id == MOST_TYPES {
            Err(entry.error(format_args!("is one type more than the limit of {MOST_TYPES}")))
        } else {
            Ok(type_id as u32)
        }
    }

    fn type_id(&mut self, entry: Entry) -> Result<u32> {
        self.type_named(&entry.name()?.value, entry)
    }

    /// A list of names, or a text such as `A M*8 B`.
    fn type_ids(&mut self, entry: Entry) -> Result<Vec<u32>> {
        let mut type_ids = Vec::new();
        if let Ok(text) = entry.text() {
            for word in text
                .split(|letter: char| letter.is_whitespace() || letter == ',')
                .filter(|word| !word.is_empty())
            {
                let (name, times) = word.split_once('*').unwrap_or((word, "1"));
                let times = times.parse().ok().filter(|&times: &u64| {
                    !name.is_empty() && times <= LARGEST_MOLECULE - type_ids.len() as u64
                });
                let times = times.ok_or_else(|| {
                    entry.error(format_args!(
                        "has `{word}`. Write a repeat as `M*8`, up to {LARGEST_MOLECULE} beads"
                    ))
                })?;
                type_ids.extend(std::iter::repeat_n(self.type_named(name, entry)?, times as usize));
            }
        } else {
            type_ids = entry.list()?.map(|name| self.type_id(name)).collect::<Result<_>>()?;
        }
        if type_ids.is_empty() {
            Err(entry.error(r#"must name at least one type, as in ["A", "B"] or "A M*8 B""#))
        } else {
            Ok(type_ids)
        }
    }

    fn read_chain(&mut self, table: &Table) -> Result<Species> {
        let length = |entry: Entry| Ok(entry.whole(2..=LARGEST_MOLECULE)? as usize);
        let mut chain = Species { arms: 1, ..Species::default() };
        if let Some(entry) = table.get("sequence") {
            if let Some(extra) = table.get("type").or(table.get("stickers")) {
                return Err(
                    extra.error("is of no use beside `sequence`, which names every bead. Keep one of them")
                );
            }
            let pattern = self.type_ids(entry)?;
            chain.type_ids = cycled(&pattern, table.optional("length", length)?.unwrap_or(pattern.len()));
            if chain.type_ids.len() < pattern.len().max(2) {
                return Err(entry.error(r#"must fit within `length`, and make two beads or more. Part names by spaces: "A M*8 B""#));
            }
            return Ok(chain);
        }
        chain.type_ids = vec![self.type_id(table.require("type")?)?; length(table.require("length")?)?];
        if let Some(entry) = table.get("stickers") {
            self.place_stickers(&entry.table()?, &mut chain)?;
        }
        Ok(chain)
    }

    fn place_stickers(&mut self, table: &Table, chain: &mut Species) -> Result<()> {
        let style =
            table.style(&[("ends", &[]), ("regular", &["every"]), ("random", &["count"])], &["types"])?;
        let types = self.type_ids(table.require("types")?)?;
        let length = chain.type_ids.len();
        let beads: Vec<usize> = match style {
            "ends" => vec![0, length - 1],
            "regular" => {
                let every = table.require("every")?.whole(1..=length as u64)? as usize;
                // As many as there are whole periods, with equal tails.
                let first = (length - 1 - (length / every - 1) * every) / 2;
                (first..).step_by(every).take(length / every).collect()
            }
            _ => {
                chain.scattered = cycled(&types, table.require("count")?.whole(0..=length as u64)? as usize);
                Vec::new()
            }
        };
        // A count of 0 stays allowed, as the end of a sweep.
        let stickers = beads.len() + chain.scattered.len();
        if (1..types.len()).contains(&stickers) {
            return Err(table.require("types")?.error(format_args!(
                "names {} stickers, but a chain gets only {stickers}. Name no more than that",
                types.len()
            )));
        }
        for (bead, &type_id) in beads.into_iter().zip(types.iter().cycle()) {
            chain.type_ids[bead] = type_id;
        }
        Ok(())
    }

    fn read_star(&mut self, table: &Table) -> Result<Species> {
        let arms = table.require("arms")?.whole(1..=10_000)?;
        let arm_length = table.require("arm_length")?.whole(1..=(LARGEST_MOLECULE - 1) / arms)? as usize;
        let arms = arms as usize;
        let backbone = self.type_id(table.require("type")?)?;
        let mut type_ids = vec![backbone; 1 + arms * arm_length];
        type_ids[0] = table.optional("centre", |entry| self.type_id(entry))?.unwrap_or(backbone);
        if let Some(entry) = table.get("ends") {
            let ends = self.type_ids(entry)?;
            if !arms.is_multiple_of(ends.len()) {
                return Err(entry.error(format_args!(
                    "names {} ends, which do not divide {arms} arms. Name one for each arm",
                    ends.len()
                )));
            }
            for (arm, type_id) in cycled(&ends, arms).into_iter().enumerate() {
                type_ids[(arm + 1) * arm_length] = type_id;
            }
        }
        Ok(Species { arms, type_ids, ..Species::default() })
    }
}

fn cycled(pattern: &[u32], length: usize) -> Vec<u32> {
    pattern.iter().copied().cycle().take(length).collect()
}

/// Adds the count, the bond type and the angle type.
fn with_bonded_types(species: Species, table: &Table, bonded_names: &BondedNames) -> Result<Species> {
    // A lone term needs no naming.
    let choose = |key: &str, names: &[String]| match (table.get(key), names.len()) {
        (None, 0) => Ok(None),
        (None, 1) => Ok(Some(0)),
        (None, _) => Err(table
            .place
            .error(format_args!("there are several [[{key}]] terms. Name this molecule's with `{key}`"))),
        (Some(entry), _) if matches!(entry.boolean(), Ok(false)) => Ok(None),
        (Some(entry), _) => {
            let name = entry.name()?.value;
            let unknown = || {
                entry.error(format_args!("is `{name}`, the type of no [[{key}]]; {}", suggest(&name, names)))
            };
            Ok(Some(names.iter().position(|known| *known == name).ok_or_else(unknown)? as u32))
        }
    };
    let unbonded = || table.place.error("a molecule needs bonds. Add a [[bond]] with a `style` and a `type`");
    Ok(Species {
        count: table.require("count")?.whole(0..=MOST_PARTICLES)?,
        bond: choose("bond", bonded_names.bonds)?.ok_or_else(unbonded)?,
        angle: choose("angle", bonded_names.angles)?,
        ..species
    })
}
