//! Reading a radial style, with the keys that the style itself asks for.

use std::ops::RangeInclusive;

use super::table::{Entry, Table};
use crate::error::Result;
use crate::potential::radial::{self, AnyStyle, Keys, STYLES};
use crate::potential::{Swap, Truncated};

/// The keys of a style that does not end by itself.
const CUT: &[&str] = &["r_cut", "shift"];

/// Reads a `table` of this `kind`, and refuses any key but the style's and the `common` ones.
/// A swap term without a `style` has the power well.
pub fn read(table: &Table, kind: radial::Table, common: &[&str]) -> Result<AnyStyle> {
    let offered: Vec<_> = STYLES.iter().filter(|entry| entry.tables.contains(&kind)).collect();
    let mut keys = Vec::new();
    for entry in &offered {
        let mut asked = AskedKeys::default();
        let ends_by_itself = (entry.read)(&mut asked)?.scales().cutoff.is_finite();
        if kind != radial::Table::Bond && !ends_by_itself {
            asked.0.extend(CUT);
            asked.0.extend((kind == radial::Table::Pair).then_some("bond_distance"));
        }
        keys.push(asked.0);
    }
    let styles: Vec<_> = offered.iter().zip(&keys).map(|(entry, keys)| (entry.name, &keys[..])).collect();
    let name = match table.get("style") {
        None if kind == radial::Table::Swap => {
            let (name, keys) =
                styles.iter().find(|(name, _)| *name == Swap::DEFAULT_STYLE).expect("it is a style");
            table.allow(&[common, keys, &["style"]].concat())?;
            name
        }
        _ => table.style(&styles, common)?,
    };
    let entry = offered.iter().find(|entry| entry.name == name).expect("it is one of these");
    (entry.read)(&mut Values(table))
}

/// Returns the `r_cut` and `shift` of a `style`. One that ends by itself is shifted to end at zero.
pub fn read_truncated(table: &Table, style: AnyStyle) -> Result<Truncated> {
    if style.scales().cutoff.is_finite() {
        return Ok(Truncated::at_own_end(style));
    }
    let shift = table.optional("shift", Entry::boolean)?.unwrap_or(false);
    Ok(Truncated { style, r_cut: table.require("r_cut")?.positive()?, shift })
}

struct Values<'a>(&'a Table<'a>);

impl Keys for Values<'_> {
    fn within(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<f64> {
        self.0.require(key)?.within(range)
    }

    fn real(&mut self, key: &'static str) -> Result<f64> {
        self.0.require(key)?.real()
    }

    fn positive(&mut self, key: &'static str) -> Result<f64> {
        self.0.require(key)?.positive()
    }

    fn not_negative(&mut self, key: &'static str) -> Result<f64> {
        self.0.require(key)?.not_negative()
    }
}

/// Notes the keys that a style asks for, and gives it a valid value for each.
#[derive(Default)]
struct AskedKeys(Vec<&'static str>);

impl Keys for AskedKeys {
    fn within(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<f64> {
        self.0.push(key);
        Ok(*range.start())
    }

    fn real(&mut self, key: &'static str) -> Result<f64> {
        self.positive(key)
    }

    fn positive(&mut self, key: &'static str) -> Result<f64> {
        self.within(key, 1.0..=1.0)
    }

    fn not_negative(&mut self, key: &'static str) -> Result<f64> {
        self.positive(key)
    }
}
