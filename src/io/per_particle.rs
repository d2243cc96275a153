//! Tables that measurements keep in a checkpoint, of which each rank has a part.

use std::collections::BTreeMap;

use bytemuck::Pod;

/// What the measurements remember of single particles, as named tables. The ranks' parts, one after the
/// other, make up each table. After a resume a rank has an even share of the records, in that order, and the
/// measurement sends them where they belong.
#[derive(Default)]
pub struct PerParticleState {
    pub(super) tables: BTreeMap<String, Table>,
}

pub(super) struct Table {
    /// The words of a record.
    pub width: usize,
    pub words: Vec<u64>,
}

impl PerParticleState {
    /// Stores this rank's `records` as its part of a table. All ranks put the same tables. A record is whole
    /// 64-bit words.
    pub fn put<T: Pod>(&mut self, name: &str, records: &[T]) {
        let table = Table { width: size_of::<T>() / 8, words: bytemuck::cast_slice(records).to_vec() };
        self.tables.insert(name.to_owned(), table);
    }

    /// Takes this rank's part of a table, which is empty if there is no table of such records.
    pub fn take<T: Pod>(&mut self, name: &str) -> Vec<T> {
        let table = self.tables.remove(name).filter(|table| table.width == size_of::<T>() / 8);
        let record = |words: &[u64]| bytemuck::pod_read_unaligned(bytemuck::cast_slice(words));
        table.map_or_else(Vec::new, |table| table.words.chunks_exact(table.width).map(record).collect())
    }
}
