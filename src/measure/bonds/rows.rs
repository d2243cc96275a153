//! Records that are kept by the rank that has a particle's row.

use std::ops::Range;

use bytemuck::Pod;

use crate::backend::Contact;
use crate::domain::World;
use crate::system::{MOST_SITES, row_of, site_number};

/// Sorts points by their particle's row, and then by their number in it.
pub fn order(id: u64) -> u64 {
    row_of(id) * (MOST_SITES as u64 + 1) + site_number(id)
}

/// Tells whether this is the end that stands for its bond.
pub fn leads(end: &Contact) -> bool {
    order(end.site) < order(end.partner)
}

/// Returns the ends of each site in turn, if they are sorted.
pub fn by_site(ends: &[Contact]) -> impl Iterator<Item = &[Contact]> {
    ends.chunk_by(|one, next| one.site == next.site)
}

/// The particles' rows, as the ranks share them. All ranks call each method together.
#[derive(Clone, Copy)]
pub struct RowOwners<'a> {
    pub world: &'a World,
    pub total: u64,
}

impl RowOwners<'_> {
    /// Returns this rank's rows.
    pub fn own(self) -> Range<u64> {
        self.world.rows(self.total)
    }

    /// Sends each item to the rank that has the row of its `point`.
    pub fn send<T: Pod>(self, items: Vec<T>, point: impl Fn(&T) -> u64) -> Vec<T> {
        self.world.redistribute(items, |item| self.world.rank_of_row(row_of(point(item)), self.total))
    }

    /// Trades `items` for those whose first point is in this rank's rows, sorted by both `points`.
    pub fn gather<T: Pod>(self, items: Vec<T>, points: impl Fn(&T) -> [u64; 2]) -> Vec<T> {
        let mut items = self.send(items, |item| points(item)[0]);
        items.sort_unstable_by_key(|item| points(item).map(order));
        items
    }

    /// Returns the entries at the `wanted` rows of a table, of which each rank has its `own`. A rank asks for
    /// a row only once, so that the root of a giant cluster does not draw a flood of questions.
    pub fn fetch<T: Pod, I: Iterator<Item = u64> + Clone>(
        self,
        own: &[T],
        wanted: I,
    ) -> impl Iterator<Item = T> {
        let rows = self.own();
        let mut foreign: Vec<u64> = wanted.clone().filter(|row| !rows.contains(row)).collect();
        foreign.sort_unstable();
        foreign.dedup();
        let answers = self.world.look_up(own, self.total, &foreign);
        wanted.map(move |row| {
            if rows.contains(&row) {
                own[(row - rows.start) as usize]
            } else {
                answers[foreign.partition_point(|&asked| asked < row)]
            }
        })
    }

    /// Replaces each count of these `tables` by its sum over all ranks, in one reduction.
    pub fn sum<const N: usize>(self, tables: [&mut [u64]; N]) {
        let mut sums: Vec<i128> =
            tables.iter().flat_map(|table| table.iter()).map(|&count| count.into()).collect();
        self.world.sum(&mut sums);
        for (count, sum) in tables.into_iter().flatten().zip(sums) {
            *count = sum as u64;
        }
    }
}
