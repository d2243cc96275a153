//! A stage's keys for displacement, the sizes and the relaxation of molecules, and g(r).

use serde::Serialize;

use super::table::{Entry, Table};
use crate::error::Result;

/// How often a stage samples each of these, and the range of g(r).
#[derive(Debug, Serialize)]
pub struct StructureSampling {
    /// The shortest lag.
    pub displacement_every: Option<u64>,
    /// The shortest lag of the end-to-end correlation.
    pub chains_every: Option<u64>,
    pub structure_every: Option<u64>,
    /// How far g(r) reaches. The default depends on the system.
    pub structure_range: Option<f64>,
}

impl StructureSampling {
    pub(super) const KEYS: &[&str] =
        &["displacement_every", "chains_every", "structure_every", "structure_range"];

    pub(super) fn read(stage: &Table, top: &Table) -> Result<Self> {
        let structure_every = stage.optional("structure_every", Entry::interval)?;
        let range = |entry: Entry| match structure_every {
            Some(_) => entry.positive(),
            None => Err(entry.error("has no effect without `structure_every`. Add that, or remove this")),
        };
        let has_bonds = !top.tables("bond")?.is_empty();
        let chains_every = |entry: Entry| {
            if has_bonds {
                return entry.interval();
            }
            Err(entry.error("has nothing to measure, since no permanent bonds make chains. Add a [[bond]], or remove this"))
        };
        Ok(Self {
            chains_every: stage.optional("chains_every", chains_every)?,
            displacement_every: stage.optional("displacement_every", Entry::interval)?,
            structure_every,
            structure_range: stage.optional("structure_range", range)?,
        })
    }
}
