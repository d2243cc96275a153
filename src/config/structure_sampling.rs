use serde::Serialize;

use super::table::Table;
use crate::error::Result;

#[derive(Debug, Serialize)]
pub struct StructureSampling {}

impl StructureSampling {
    pub(super) const KEYS: &[&str] = &[];

    pub(super) fn read(_stage: &Table, _top: &Table) -> Result<Self> {
        Ok(Self {})
    }
}
