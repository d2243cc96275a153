//! The neighbour lists on the device: one of pair terms, and one of swap terms.

use std::mem::offset_of;

use super::abi::{self, Neighbourhood, Status, TypePair, TypeTable, Vector4};
use super::bonded::BondedTable;
use super::driver::Stream;
use super::memory::Buffer;
use super::model::type_pairs;
use super::queue::Queue;
use super::store::Store;
use crate::backend::cell_grid::CellGrid;
use crate::backend::{Affine, Contact};
use crate::error::Result;
use crate::potential::ForceField;

/// A whole number of warps, so that each place of the rows starts on a memory segment.
const PITCH_STEP: usize = 32;

#[derive(Default)]
struct RowBuffers {
    entries: Buffer<u32>,
    wide_lengths: Buffer<u32>,
    tight_lengths: Buffer<u32>,
    pitch: usize,
    /// The room in each row. It starts at none, and grows to what the search finds.
    capacity: usize,
}

impl RowBuffers {
    fn reserve(&mut self, stream: &Stream, sites: usize) -> Result<()> {
        self.pitch = sites.next_multiple_of(PITCH_STEP);
        self.wide_lengths.reserve(stream, sites)?;
        self.tight_lengths.reserve(stream, sites)?;
        self.entries.reserve(stream, self.pitch * self.capacity)
    }

    fn on_device(&self) -> abi::NeighbourRows {
        abi::NeighbourRows {
            entries: self.entries.write(),
            wide_length: self.wide_lengths.write(),
            tight_length: self.tight_lengths.write(),
            pitch: self.pitch as u32,
            capacity: self.capacity as u32,
        }
    }
}

/// The device's buffers for the neighbour lists and the sums S.
#[derive(Default)]
pub struct Lists {
    /// Owned particles and ghosts.
    pub sites: usize,
    rows: [RowBuffers; 2],
    type_pairs: Buffer<TypePair>,
    type_count: usize,
    levels: usize,
    order_sums: Buffer<f64>,
    sorted_positions: Buffer<Vector4>,
    sorted_sites: Buffer<u32>,
    contacts: Buffer<Contact>,
    contact_room: usize,
}

impl Lists {
    /// Uploads the table of type pairs, and frees the old lists.
    pub fn set_field(&mut self, stream: &Stream, field: &ForceField) -> Result<()> {
        self.type_count = field.type_count();
        self.levels = field.levels.len();
        // Overlapping beads, which the builder starts from, have far longer rows than a run does.
        self.rows = Default::default();
        self.type_pairs.reserve(stream, self.type_count.pow(2))?;
        self.type_pairs.upload(stream, 0, &type_pairs(field))
    }

    /// Lists every pair within `skin` of its cutoff, among so many `sites` of the store.
    pub fn build(
        &mut self,
        queue: &mut Queue,
        store: &Store,
        bonded: &BondedTable,
        sites: usize,
        grid: CellGrid,
        skin: f64,
    ) -> Result<()> {
        self.sites = sites;
        self.sorted_positions.reserve(&queue.stream, sites)?;
        self.sorted_sites.reserve(&queue.stream, sites)?;
        let positions = store.positions.read();
        let sorted = &self.sorted_positions;
        let slots = &self.sorted_sites;
        let bins = queue.open_bins(grid.total as usize, sites)?;
        queue.kernels.bin_sites(&queue.stream, sites, sites as u32, positions, grid, bins)?;
        queue.scan()?;
        queue.kernels.sort_sites(
            &queue.stream,
            sites,
            sites as u32,
            positions,
            bins,
            sorted.write(),
            slots.write(),
        )?;
        let (sorted, slots) = (sorted.read(), slots.read());
        loop {
            self.rows[0].reserve(&queue.stream, store.owned)?;
            self.rows[1].reserve(&queue.stream, sites)?;
            queue.clear_status_from(offset_of!(Status, longest_row))?;
            queue.kernels.build_lists(
                &queue.stream,
                sites,
                self.on_device(store, skin),
                bonded.on_device(store),
                grid,
                queue.starts.read(),
                sorted,
                slots,
                queue.status(),
            )?;
            let overflows = queue.read_status()?.longest_row;
            if overflows == [0; 2] {
                return self.order_sums.reserve(&queue.stream, self.rows[1].pitch * self.levels);
            }
            for (rows, longest) in self.rows.iter_mut().zip(overflows) {
                rows.capacity = rows.capacity.max((longest + longest / 8) as usize);
            }
        }
    }

    /// Does the work of `Backend::prune`.
    pub fn prune(&self, queue: &mut Queue, store: &Store, skin: f64, since: &Affine) -> Result<f64> {
        queue.clear_status_from(offset_of!(Status, displacement))?;
        queue.kernels.prune_lists(
            &queue.stream,
            self.sites,
            self.on_device(store, skin),
            store.records.read(),
            *since,
            queue.status(),
        )?;
        Ok(queue.read_status()?.displacement.sqrt())
    }

    /// Downloads the bonds of the owned sites. The sites must be identified.
    pub fn contacts(
        &mut self,
        queue: &mut Queue,
        store: &Store,
        bonded: &BondedTable,
    ) -> Result<Vec<Contact>> {
        loop {
            self.contacts.reserve(&queue.stream, self.contact_room)?;
            let lists = self.on_device(store, 0.0);
            let counter = queue.open_bins(0, 0)?.starts;
            let room = self.contact_room as u32;
            let contacts = self.contacts.write();
            queue.kernels.find_contacts(
                &queue.stream,
                store.owned,
                lists,
                bonded.on_device(store),
                room,
                contacts,
                counter,
            )?;
            let found = queue.start_of(0)?;
            if found <= self.contact_room {
                return self.contacts.download(&queue.stream, 0..found);
            }
            self.contact_room = found + found / 8;
        }
    }

    /// Returns the pointers that the force kernels take.
    pub fn neighbourhood(&self, store: &Store, bonded: &BondedTable) -> Neighbourhood {
        let abi::Lists { positions, types, rows, .. } = self.on_device(store, 0.0);
        Neighbourhood {
            positions,
            types,
            rows,
            order_sums: self.order_sums.write(),
            entry_starts: bonded.starts.read(),
            site_entries: bonded.site_entries.read(),
        }
    }

    fn on_device(&self, store: &Store, skin: f64) -> abi::Lists {
        abi::Lists {
            positions: store.positions.read(),
            types: TypeTable { pairs: self.type_pairs.read(), count: self.type_count as u64 },
            rows: self.rows.each_ref().map(RowBuffers::on_device),
            skin,
            owned: store.owned as u32,
            sites: self.sites as u32,
        }
    }
}
