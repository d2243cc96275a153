//! A stage's keys for measuring bonds, swaps and the network.

use serde::Serialize;

use super::table::{Entry, Table};
use crate::error::Result;

/// How often a stage samples its bonds and its network, and whether it logs each swap.
#[derive(Debug, Serialize)]
pub struct BondSampling {
    pub bonds_every: Option<u64>,
    /// Whether each swap is listed. Present whenever bonds are sampled.
    pub swap_events: Option<bool>,
    pub network_every: Option<u64>,
}

impl BondSampling {
    pub(super) const KEYS: &[&str] = &["bonds_every", "swap_events", "network_every"];

    pub(super) fn read(stage: &Table, top: &Table) -> Result<Self> {
        let binds = !top.tables("swap")?.is_empty()
            || top.tables("pair")?.iter().any(|pair| pair.get("bond_distance").is_some());
        let interval = |key: &str, is_possible: bool, terms: &str| {
            stage.optional(key, |entry| {
                if is_possible {
                    return entry.interval();
                }
                Err(entry.error(format_args!(
                    "has nothing to measure, since nothing binds. Add {terms}, or give a [[pair]] a `bond_distance`"
                )))
            })
        };
        let bonds_every = interval("bonds_every", binds, "a [[swap]]")?;
        let has_bonds = binds || !top.tables("bond")?.is_empty();
        let network_every = interval("network_every", has_bonds, "a [[swap]] or a [[bond]]")?;
        let swap_events = stage.optional("swap_events", Entry::boolean)?;
        if swap_events == Some(true) && bonds_every.is_none() {
            return Err(stage.require("swap_events")?.error("needs samples of the bonds. Add `bonds_every`"));
        }
        Ok(Self { bonds_every, swap_events: bonds_every.map(|_| swap_events.unwrap_or(true)), network_every })
    }
}
