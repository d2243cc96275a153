//! All ranks together: reductions, redistribution, and agreement on errors.

mod abandon;
mod agreement;

use std::cell::Cell;
use std::ops::Range;

use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::datatype::{MutView, Partition, PartitionMut, UserDatatype, View};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

use super::exhaustion;
use crate::error::{Error, Result};
use crate::timing::{Clock, Phase};

/// What this rank has sent to its peers, and how often all have combined their numbers.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
}

/// This rank's handle on all ranks of the job.
pub struct World {
    pub clock: Clock,
    tally: Cell<Tally>,
    rank: usize,
    size: usize,
    pub(super) all: SimpleCommunicator,
    /// Carries only [`World::agree`], so that a failing rank never meets another collective call.
    verdicts: SimpleCommunicator,
    /// Tells the user of an error that the other ranks cannot be told.
    last_words: fn(&Error),
    /// Present during [`World::abandon_if`].
    wish: Cell<Option<abandon::Wish>>,
    /// Finalises MPI when dropped, so it comes last.
    _universe: Option<Universe>,
}

impl World {
    /// Starts MPI.
    pub fn join(last_words: fn(&Error)) -> Self {
        let (universe, _) =
            mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI is started only once");
        let world = Self::of(universe.world(), last_words, Some(universe));
        exhaustion::set_rank((world.size > 1).then_some(world.rank));
        world
    }

    /// Does `work` in a world of this rank alone, whose errors the others have yet to hear of.
    pub fn alone<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let world = Self::of(SimpleCommunicator::self_comm(), self.last_words, None);
        work(&world).map_err(|error| Error { shared: false, ..error })
    }

    fn of(all: SimpleCommunicator, last_words: fn(&Error), universe: Option<Universe>) -> Self {
        Self {
            clock: Clock::start(),
            tally: Cell::default(),
            rank: all.rank() as usize,
            size: all.size() as usize,
            verdicts: all.duplicate(),
            all,
            last_words,
            wish: Cell::new(None),
            _universe: universe,
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Returns how much this rank has communicated so far.
    pub fn tally(&self) -> Tally {
        self.tally.get()
    }

    /// Adds a message of so many `bytes` to the tally.
    pub(super) fn count_message(&self, bytes: usize) {
        self.tally.update(|sum| Tally { messages: sum.messages + 1, bytes: sum.bytes + bytes as u64, ..sum });
    }

    fn count_reduction(&self) {
        self.tally.update(|sum| Tally { reductions: sum.reductions + u64::from(self.size > 1), ..sum });
    }

    /// Returns MPI's own handle, for parallel HDF5.
    pub fn raw_communicator(&self) -> mpi::ffi::MPI_Comm {
        self.all.as_raw()
    }

    /// Returns the root's `values`, on every rank.
    pub fn broadcast<T: Pod>(&self, values: Vec<T>) -> Vec<T> {
        broadcast(&self.all, 0, values)
    }

    /// Tells whether the root's `flag` is set.
    pub fn root_says(&self, flag: bool) -> bool {
        self.any(flag && self.is_root())
    }

    /// Tells whether the `flag` is set on any rank.
    pub fn any(&self, flag: bool) -> bool {
        self.max([f64::from(flag)]) == [1.0]
    }

    /// Returns the largest of each of these `values` over all ranks.
    pub fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        self.max_during(values, || ()).0
    }

    /// Returns the largest of each value over all ranks, reduced while `work` is done.
    pub fn max_during<const N: usize, T>(&self, values: [f64; N], work: impl FnOnce() -> T) -> ([f64; N], T) {
        let reduced = self.reduce_during(values, work);
        self.heed_wishes();
        reduced
    }

    fn reduce_during<const N: usize, T>(&self, values: [f64; N], work: impl FnOnce() -> T) -> ([f64; N], T) {
        let mut largest = values;
        if self.size() == 1 {
            return (largest, work());
        }
        self.count_reduction();
        let result = mpi::request::scope(|scope| {
            let request = self.clock.time(Phase::Communication, || {
                self.all.immediate_all_reduce_into(
                    scope,
                    &values[..],
                    &mut largest[..],
                    SystemOperation::max(),
                )
            });
            let result = work();
            self.clock.time(Phase::Waiting, || request.wait_without_status());
            result
        });
        (largest, result)
    }

    /// Replaces each count by its exact sum over all ranks.
    pub fn sum(&self, counts: &mut [i128]) {
        // MPI has no 128-bit integer. Four 32-bit limbs, summed in 64 bits, cannot overflow.
        const SHIFTS: [u32; 4] = [0, 32, 64, 96];
        let limbs: Vec<u64> =
            counts.iter().flat_map(|&count| SHIFTS.map(|shift| u64::from((count >> shift) as u32))).collect();
        let mut sums = vec![0u64; limbs.len()];
        self.count_reduction();
        self.clock.time(Phase::Waiting, || {
            self.all.all_reduce_into(&limbs[..], &mut sums[..], SystemOperation::sum());
        });
        for (count, limbs) in counts.iter_mut().zip(sums.chunks(SHIFTS.len())) {
            let parts = limbs.iter().zip(SHIFTS).map(|(&limb, shift)| i128::from(limb) << shift);
            *count = parts.fold(0, i128::wrapping_add);
        }
    }

    /// Returns this rank's share of `total` rows of a file.
    pub fn rows(&self, total: u64) -> Range<u64> {
        let share = total.div_ceil(self.size() as u64);
        total.min(share * self.rank() as u64)..total.min(share * (self.rank() as u64 + 1))
    }

    /// Returns the rank whose [`World::rows`] hold this one.
    pub fn rank_of_row(&self, row: u64, total: u64) -> usize {
        (row / total.div_ceil(self.size() as u64)) as usize
    }

    /// Trades `items` for those that make up this rank's [`World::rows`], in order.
    pub fn sort_into_rows<T: Pod>(
        &self,
        items: Vec<T>,
        total: u64,
        row: impl Fn(&T) -> u64,
    ) -> Result<Vec<T>> {
        let mut items = self.redistribute(items, |item| self.rank_of_row(row(item), total));
        let own = self.rows(total);
        let mut whole = true;
        // Each swap puts one item in its place, so this takes no memory and no comparisons.
        for index in 0..items.len() {
            while let place = row(&items[index]).wrapping_sub(own.start) as usize
                && place != index
                && whole
            {
                whole = items.get(place).is_some_and(|other| row(other) != row(&items[index]));
                items.swap(index, if whole { place } else { index });
            }
        }
        whole &= items.len() as u64 == own.end - own.start;
        let lost =
            || Error::run("a particle was lost or doubled. This is a bug in vitrimd: please report it");
        self.agree(whole.then_some(items).ok_or_else(lost))
    }

    /// Returns the values at these `indices` of a table with `total` rows, of which each rank has its `rows`.
    pub fn look_up<T: Pod>(&self, rows: &[T], total: u64, indices: &[u64]) -> Vec<T> {
        let share = total.div_ceil(self.size() as u64);
        let first = self.rows(total).start;
        let mut order: Vec<usize> = (0..indices.len()).collect();
        order.sort_by_cached_key(|&question| indices[question] / share);
        let mut asked = vec![0; self.size()];
        for index in indices {
            asked[(index / share) as usize] += 1;
        }
        let (questions, askers) =
            self.all_to_all(&order.iter().map(|&question| indices[question]).collect::<Vec<_>>(), &asked);
        let (answers, _) = self.all_to_all(
            &questions.iter().map(|index| rows[(index - first) as usize]).collect::<Vec<_>>(),
            &askers,
        );
        let mut values = vec![T::zeroed(); indices.len()];
        for (question, answer) in order.into_iter().zip(answers) {
            values[question] = answer;
        }
        values
    }

    /// Returns where this rank's `count` items start if all ranks' are put in a row, and how many that makes.
    pub fn stretch(&self, count: u64) -> (u64, u64) {
        let (mut end, mut total) = (0u64, 0u64);
        self.all.scan_into(&count, &mut end, SystemOperation::sum());
        self.all.all_reduce_into(&count, &mut total, SystemOperation::sum());
        (end - count, total)
    }

    /// Sends each item to the rank that `destination` names.
    pub fn redistribute<T: Pod>(&self, mut items: Vec<T>, destination: impl Fn(&T) -> usize) -> Vec<T> {
        if self.size() == 1 {
            return items;
        }
        items.sort_by_cached_key(&destination);
        let mut sent = vec![0; self.size()];
        for item in &items {
            sent[destination(item)] += 1;
        }
        self.all_to_all(&items, &sent).0
    }

    /// Sends each rank in turn so many of the `items`. Returns what arrived, and how many from each.
    pub fn all_to_all<T: Pod>(&self, items: &[T], sent: &[i32]) -> (Vec<T>, Vec<i32>) {
        let mut received = vec![0; self.size()];
        self.all.all_to_all_into(sent, &mut received[..]);
        let mut arrivals = vec![T::zeroed(); received.iter().map(|&count| count as usize).sum()];
        // Counting in items keeps MPI's 32-bit counts from overflowing at 2 GiB.
        let item = UserDatatype::contiguous(size_of::<T>() as i32, &u8::equivalent_datatype());
        let (sent_total, received_total) = (items.len() as i32, arrivals.len() as i32);
        // An empty list of unaligned items has the address 1, which Open MPI takes for `MPI_IN_PLACE`.
        let mut nothing = [[0u8]; 2];
        let [no_items, no_arrivals] = &mut nothing;
        let from: &[u8] = if items.is_empty() { &no_items[..0] } else { bytemuck::cast_slice(items) };
        let to: &mut [u8] =
            if arrivals.is_empty() { &mut no_arrivals[..0] } else { bytemuck::cast_slice_mut(&mut arrivals) };
        // SAFETY: `from` holds exactly `sent_total` items of this datatype.
        let from = unsafe { View::with_count_and_datatype(from, sent_total, &item) };
        // SAFETY: `to` holds exactly `received_total` of them, and any bytes are a valid `T`.
        let mut to = unsafe { MutView::with_count_and_datatype(to, received_total, &item) };
        self.all.all_to_all_varcount_into(
            &Partition::new(&from, sent, offsets(sent)),
            &mut PartitionMut::new(&mut to, &received[..], offsets(&received)),
        );
        (arrivals, received)
    }

    /// Shows the root each rank's `items` in turn, so that it never holds them all.
    pub fn stream_to_root<T: Pod>(&self, items: &[T], mut take: impl FnMut(&[T])) {
        if !self.is_root() {
            // A synchronous send cannot pile up at the root before its turn.
            return self.all.process_at_rank(0).synchronous_send(bytemuck::cast_slice::<T, u64>(items));
        }
        take(items);
        for rank in 1..self.all.size() {
            let (words, _) = self.all.process_at_rank(rank).receive_vec::<u64>();
            take(bytemuck::cast_slice(&words));
        }
    }

    /// Returns the `value` of each rank on this rank's node, and this rank's index among them.
    pub fn on_this_node(&self, value: u64) -> (Vec<u64>, usize) {
        let node = self.all.split_shared(self.all.rank());
        let mut values = vec![0; node.size() as usize];
        node.all_gather_into(&value, &mut values[..]);
        (values, node.rank() as usize)
    }
}

fn broadcast<T: Pod>(ranks: &SimpleCommunicator, from: i32, mut values: Vec<T>) -> Vec<T> {
    let sender = ranks.process_at_rank(from);
    let mut length = values.len();
    sender.broadcast_into(&mut length);
    values.resize(length, T::zeroed());
    // An empty byte slice has the address 1, which Open MPI takes for `MPI_IN_PLACE`.
    if length > 0 {
        sender.broadcast_into(bytemuck::cast_slice_mut::<T, u8>(&mut values));
    }
    values
}

fn offsets(counts: &[i32]) -> Vec<i32> {
    counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect()
}
