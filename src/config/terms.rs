//! The `[[pair]]` and `[[swap]]` tables.

use serde::Serialize;

use super::table::{Entry, Table};
use super::{Located, Place, styles};
use crate::error::Result;
use crate::potential::{Potential, Swap, radial};

/// One `[[pair]]` or `[[swap]]` table: a potential, and the pairs of type names that it acts between.
#[derive(Debug, Serialize)]
pub struct TermConfig {
    #[serde(flatten)]
    pub potential: Potential,
    pub between: Vec<[Located<String>; 2]>,
    /// For a pair term: two sites closer than this count as bonded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bond_distance: Option<f64>,
    /// Where the key stands that sets the cutoff.
    #[serde(skip)]
    pub cutoff_place: Place,
    /// The keys that a `--set` gave.
    #[serde(skip)]
    pub overridden: Vec<Located<String>>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl TermConfig {
    /// Tells whether its pairs can be bonded.
    pub fn binds(&self) -> bool {
        self.bond_distance.is_some() || matches!(self.potential, Potential::Swap(_))
    }

    /// Tells whether the term names this `pair` of types, in either order.
    pub fn lists(&self, pair: &[Located<String>; 2]) -> bool {
        self.between.iter().any(|own| same_pair(own, pair))
    }
}

/// Returns the pair terms and the swap terms.
pub fn read(top: &Table) -> Result<(Vec<TermConfig>, Vec<TermConfig>)> {
    let all = |key: &str, read: fn(&Table) -> Result<TermConfig>| {
        let terms = top.tables(key)?.iter().map(read).collect::<Result<Vec<_>>>()?;
        refuse_repeats(&terms)?;
        Ok(terms)
    };
    let (pairs, swaps) = (all("pair", read_pair)?, all("swap", read_swap)?);
    let binding: Vec<_> = swaps.iter().chain(&pairs).filter(|term| term.binds()).collect();
    for (index, term) in binding.iter().enumerate() {
        if let Some([a, b]) =
            term.between.iter().find(|pair| binding[..index].iter().any(|one| one.lists(pair)))
        {
            return Err(a.place.error(format_args!(
                "another term already says when {} and {} are bonded. Remove this one's `bond_distance`",
                a.value, b.value
            )));
        }
    }
    Ok((pairs, swaps))
}

fn read_pair(table: &Table) -> Result<TermConfig> {
    let style = styles::read(table, radial::Table::Pair, &["between"])?;
    let potential = Potential::Pair(styles::read_truncated(table, style)?);
    let bond_distance =
        table.optional("bond_distance", |entry| entry.within(1e-12..=potential.scales().cutoff))?;
    Ok(TermConfig { bond_distance, ..term(table, potential)? })
}

fn read_swap(table: &Table) -> Result<TermConfig> {
    let style = styles::read(table, radial::Table::Swap, &["between", "lambda"])?;
    let lambda = table.require("lambda")?;
    let swap = Swap { truncated: styles::read_truncated(table, style)?, lambda: lambda.not_negative()? };
    // The margin keeps a shifted well's depth from vanishing in rounding.
    if swap.truncated.r_cut <= swap.r_min() + 1e-3 * swap.scales().decay {
        let r_min = swap.r_min();
        return Err(table
            .require("r_cut")?
            .must_be(format_args!("beyond the bottom of the well, r_min = {r_min:?}")));
    }
    let mut term = term(table, Potential::Swap(swap))?;
    term.warnings.extend(lambda_warning(lambda));
    Ok(term)
}

/// Warns of a λ below 1.
pub fn lambda_warning(lambda: Entry) -> Option<String> {
    let warning = "is below 1, so a site gains energy from a second partner and sites will cluster";
    lambda.real().is_ok_and(|value| value < 1.0).then(|| lambda.error(warning).message)
}

pub fn read_between(entry: Entry) -> Result<Vec<[Located<String>; 2]>> {
    let malformed =
        |entry: Entry| entry.error(r#"must be a list of pairs of type names, such as [["A", "B"]]"#);
    let read_pair = |pair: Entry| {
        let names = pair.list().map_err(|_| malformed(pair))?.map(Entry::name);
        <[_; 2]>::try_from(names.collect::<Result<Vec<_>>>()?).map_err(|_| malformed(pair))
    };
    let between = entry.list().map_err(|_| malformed(entry))?.map(read_pair).collect::<Result<Vec<_>>>()?;
    if between.is_empty() { Err(malformed(entry)) } else { Ok(between) }
}

/// Tells whether two pairs of type names are the same, in either order.
pub fn same_pair([a, b]: &[Located<String>; 2], [c, d]: &[Located<String>; 2]) -> bool {
    (a.value == c.value && b.value == d.value) || (a.value == d.value && b.value == c.value)
}

fn term(table: &Table, potential: Potential) -> Result<TermConfig> {
    let between = read_between(table.require("between")?)?;
    let cutoff_place = table
        .get("r_cut")
        .or(table.get("sigma"))
        .map_or_else(|| table.place.clone(), |key| key.locate(()).place);
    let keys = table.entries().map(|entry| entry.locate(entry.key.to_owned()));
    let overridden = keys.filter(|key| key.place.is_override()).collect();
    Ok(TermConfig { potential, between, bond_distance: None, cutoff_place, overridden, warnings: Vec::new() })
}

/// Terms of different styles add up. The same style twice is meant as an override, and is not one.
fn refuse_repeats(terms: &[TermConfig]) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    for term in terms {
        for [a, b] in &term.between {
            let (low, high) = ((&a.value).min(&b.value), (&a.value).max(&b.value));
            // A pair has one well, whatever its style.
            let style = if let Potential::Pair(pair) = term.potential { pair.style.name() } else { "swap" };
            if let Some(first) = seen.insert((style, low, high), &a.place) {
                return Err(a.place.error(format_args!(
                    "the pair {low}-{high} is listed twice for one style, first at {first}. Keep one of them"
                )));
            }
        }
    }
    Ok(())
}
