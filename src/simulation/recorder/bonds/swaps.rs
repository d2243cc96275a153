//! `swaps.csv`, of which every rank writes a part.

use bytemuck::{Pod, Zeroable};

use super::Setting;
use super::table::Table;
use crate::domain::World;
use crate::error::Result;
use crate::io::file_names::SWAPS;
use crate::measure::bonds::{Chemistry, Swap};
use crate::system::{System, row_of, site_number};

/// The last three only if some particle has sites.
const COLUMNS: [&str; 9] =
    ["x", "y", "z", "site", "old_partner", "new_partner", "site_number", "old_number", "new_number"];

/// Swaps wait until there are this many for each rank, or for a checkpoint, so that writes are large.
const BATCH: u64 = 4096;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Event {
    /// Among all ranks' waiting events.
    place: u64,
    step: u64,
    swap: Swap,
}

/// The swaps that wait to be written, and their file.
pub struct SwapLog<'a> {
    world: &'a World,
    table: Table<'a>,
    columns: usize,
    waiting: Vec<Event>,
    /// Over all ranks.
    total_waiting: u64,
}

impl<'a> SwapLog<'a> {
    pub fn open(setting: Setting<'a>, system: &System, length: u64) -> Result<Self> {
        let columns = COLUMNS.len() - if Chemistry::has_sites(system) { 0 } else { 3 };
        let table = Table::open(setting, SWAPS, &COLUMNS[..columns], length)?;
        Ok(Self { world: setting.world, table, columns, waiting: Vec::new(), total_waiting: 0 })
    }

    /// Takes this rank's `swaps` of one sample, which follow those of the ranks before it.
    pub fn add(&mut self, step: u64, swaps: Vec<Swap>) -> Result<()> {
        let (before, total) = self.world.stretch(swaps.len() as u64);
        let places = self.total_waiting + before..;
        self.waiting.extend(places.zip(swaps).map(|(place, swap)| Event { place, step, swap }));
        self.total_waiting += total;
        if self.total_waiting >= BATCH * self.world.size() as u64 { self.write() } else { Ok(()) }
    }

    /// Puts all swaps on the disk, and returns the file's length.
    pub fn flush(&mut self) -> Result<u64> {
        if self.total_waiting > 0 {
            self.write()?;
        }
        self.table.sync()
    }

    fn write(&mut self) -> Result<()> {
        let (events, total) = (std::mem::take(&mut self.waiting), std::mem::take(&mut self.total_waiting));
        let line = |Event { step, swap, .. }: Event| {
            let points = [swap.old.site, swap.old.partner, swap.new_partner];
            let names = points.map(row_of).into_iter().chain(points.map(site_number)).map(|name| name as f64);
            self.table.row(step, swap.position.into_iter().chain(names).take(self.columns))
        };
        let stretch = self.world.sort_into_rows(events, total, |event| event.place)?;
        let lines: String = stretch.into_iter().map(line).collect();
        self.table.append_in_parallel(&lines)
    }
}
