//! A stage's `swap` key: other values of λ and ε for that stage alone.

use serde::Serialize;

use super::Located;
use super::table::{Entry, Table};
use super::terms::{TermConfig, lambda_warning, read_between};
use crate::error::Result;
use crate::potential::Swap;

/// A stage's own λ or ε, for all swap terms or for some pairs of types.
#[derive(Debug, Serialize)]
pub struct SwapChange {
    /// Picks the terms that list one of these pairs; without it, all swap terms.
    between: Option<Vec<[Located<String>; 2]>>,
    lambda: Option<f64>,
    epsilon: Option<f64>,
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl SwapChange {
    /// Reads one table, or a list of them.
    pub(super) fn read_all(entry: Entry, swaps: &[TermConfig]) -> Result<Vec<Self>> {
        let tables = entry
            .list()
            .map_or_else(|_| Ok(vec![entry.table()?]), |list| list.map(Entry::table).collect())?;
        tables.iter().map(|table| Self::read(table, swaps)).collect()
    }

    fn read(table: &Table, swaps: &[TermConfig]) -> Result<Self> {
        table.allow(&["between", "lambda", "epsilon"])?;
        let between = table.optional("between", read_between)?;
        if swaps.is_empty() {
            return Err(table.place.error("there is no [[swap]] for this stage to change"));
        }
        let pairs = between.as_deref().unwrap_or_default();
        if let Some([a, b]) = pairs.iter().find(|pair| !swaps.iter().any(|term| term.lists(pair))) {
            return Err(a.place.error(format_args!(
                "no [[swap]] is between {} and {}. Name a pair that one lists",
                a.value, b.value
            )));
        }
        // A term's pairs share its parameters, so they can only change together.
        let is_named =
            |pair: &[Located<String>; 2]| pairs.iter().any(|named| super::terms::same_pair(named, pair));
        if swaps.iter().any(|term| term.between.iter().any(is_named) && !term.between.iter().all(is_named)) {
            return Err(table
                .require("between")?
                .error("names only some pairs of a [[swap]]. Name them all, or split that term"));
        }
        if table.get("lambda").or(table.get("epsilon")).is_none() {
            return Err(table.place.error("this `swap` changes nothing. Give it a `lambda` or an `epsilon`"));
        }
        let mut change = Self {
            between,
            lambda: table.optional("lambda", Entry::not_negative)?,
            epsilon: table.optional("epsilon", Entry::positive)?,
            warnings: table.get("lambda").and_then(lambda_warning).into_iter().collect(),
        };
        // A sweep of a term's value would otherwise pass this stage by, unnoticed.
        let swept = swaps.iter().filter(|term| change.picks(term)).flat_map(|term| &term.overridden);
        let masked = |key: &Located<String>| {
            let own = table.get(&key.value).filter(|_| key.value != "between")?.locate(()).place;
            (!own.is_override()).then(|| {
                format!(
                    "{own}: this stage has its own `{0}`, so `{1}` does not reach it. If it should, set stage.NAME.swap.{0} too",
                    key.value, key.place
                )
            })
        };
        let masked: Vec<_> = swept.filter_map(masked).collect();
        change.warnings.extend(masked);
        Ok(change)
    }

    fn picks(&self, term: &TermConfig) -> bool {
        self.between.as_ref().is_none_or(|pairs| pairs.iter().any(|pair| term.lists(pair)))
    }

    /// Changes the `swap` potential of a `term`, if this change picks that term.
    pub(super) fn apply(&self, term: &TermConfig, swap: &mut Swap) {
        if self.picks(term) {
            swap.lambda = self.lambda.unwrap_or(swap.lambda);
            swap.truncated.style = swap.truncated.style.with_depth(self.epsilon.unwrap_or(swap.epsilon()));
        }
    }
}
