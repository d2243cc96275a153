//! From a file's atom ids, in any order and with any gaps, to rows.

use std::path::Path;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::io::lammps::lines::{Line, error_at};
use crate::io::lammps::ranks::Ranks;

/// An atom id, and where the file has it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Mention {
    pub id: u64,
    pub line: u64,
}

impl Mention {
    pub fn read(line: &Line, column: usize) -> Result<Self> {
        match line.words[column].parse() {
            Ok(id @ 1..) => Ok(Self { id, line: line.number }),
            _ => Err(line.must_be(column, "the atom id", "a whole number from 1")),
        }
    }
}

/// One rank's part of the table of all ids.
pub struct Directory<'a, R> {
    ranks: &'a R,
    path: &'a Path,
    /// Id, line and row, sorted.
    entries: Vec<[u64; 3]>,
}

impl<'a, R: Ranks> Directory<'a, R> {
    /// Builds the look-up from the ids of this rank's rows, which start at `first`.
    pub fn new(ranks: &'a R, path: &'a Path, ids: &[Mention], first: u64) -> Result<Self> {
        let entries = ids.iter().zip(first..).map(|(&Mention { id, line }, row)| [id, line, row]).collect();
        let mut entries = ranks.redistribute(entries, |&[id, ..]| keeper(id, ranks.size()));
        entries.sort_unstable();
        let twice =
            entries.array_windows().filter(|[one, next]| one[0] == next[0]).min_by_key(|[_, next]| next[1]);
        ranks.agree(twice.map_or(Ok(()), |&[[id, earlier, _], [_, line, _]]| {
            Err(error_at(
                path,
                line,
                format_args!("line {earlier} has the atom id {id} too. Give each atom its own"),
            ))
        }))?;
        Ok(Self { ranks, path, entries })
    }

    /// Returns the row of each. All ranks call it together.
    pub fn rows(&self, mentions: &[Mention]) -> Result<Vec<u64>> {
        const MISSING: u64 = u64::MAX;
        let ranks = self.ranks;
        let asker = self.ranks.rank() as u64;
        let questions = mentions.iter().zip(0..).map(|(mention, slot)| [mention.id, asker, slot]).collect();
        let mut questions = ranks.redistribute(questions, |&[id, ..]| keeper(id, ranks.size()));
        for [id, ..] in &mut questions {
            let entry = self.entries.binary_search_by_key(id, |&[id, ..]| id);
            *id = entry.map_or(MISSING, |entry| self.entries[entry][2]);
        }
        let mut rows = vec![MISSING; mentions.len()];
        for [row, _, slot] in ranks.redistribute(questions, |&[_, asker, _]| asker as usize) {
            rows[slot as usize] = row;
        }
        let missing = rows.iter().position(|&row| row == MISSING).map(|slot| mentions[slot]);
        ranks.agree(missing.map_or(Ok(rows), |Mention { id, line }| {
            Err(error_at(
                self.path,
                line,
                format_args!("Atoms has no atom {id}. Add it, or correct this line"),
            ))
        }))
    }
}

/// Scrambles the id, so that ids in steps of the ranks' count do not all go to one rank.
fn keeper(id: u64, ranks: usize) -> usize {
    (id.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % ranks
}
