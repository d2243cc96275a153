//! Messages between a rank and its peers: the ranks within reach of its subdomain.

use bytemuck::Pod;
use mpi::traits::{Communicator, Destination, Source};

use super::{Domain, Subdomain, World};
use crate::timing::Phase;

/// The peers of this rank, with which it trades ghosts and particles.
pub struct Neighbours<'a> {
    pub world: &'a World,
    ranks: Vec<usize>,
}

/// How many items go to each peer and come from it. Buffers hold them peer after peer.
#[derive(Clone, Debug, Default)]
pub struct Traffic {
    pub sent: Vec<usize>,
    pub received: Vec<usize>,
}

impl Traffic {
    /// Returns the traffic with so many items in the place of each.
    pub fn times(&self, factor: usize) -> Self {
        let [sent, received] =
            [&self.sent, &self.received].map(|counts| counts.iter().map(|count| count * factor).collect());
        Self { sent, received }
    }

    pub fn total_received(&self) -> usize {
        self.received.iter().sum()
    }
}

impl<'a> Neighbours<'a> {
    pub(super) fn new(world: &'a World, ranks: Vec<usize>) -> Self {
        Self { world, ranks }
    }

    pub fn count(&self) -> usize {
        self.ranks.len()
    }

    /// Tells each peer how many items it will be sent, and learns the same from it.
    pub fn announce(&self, sent: Vec<usize>) -> Traffic {
        let one_each = Traffic { sent: vec![1; self.count()], received: vec![1; self.count()] };
        let mut received = vec![0; self.count()];
        self.exchange(&one_each, &sent, &mut received, || ());
        Traffic { sent, received }
    }

    /// Sends `outgoing` and fills `incoming` while `work` is done. Items are whole 64-bit words.
    pub fn exchange<T: Pod, R>(
        &self,
        traffic: &Traffic,
        mut outgoing: &[T],
        mut incoming: &mut [T],
        work: impl FnOnce() -> R,
    ) -> R {
        if self.ranks.is_empty() {
            return work();
        }
        let clock = &self.world.clock;
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(2 * self.count());
            clock.time(Phase::Communication, || {
                let peer = |index: usize| self.world.all.process_at_rank(self.ranks[index] as i32);
                for (index, &count) in traffic.received.iter().enumerate().filter(|(_, count)| **count > 0) {
                    let items = incoming.split_off_mut(..count).expect("the buffer fits the traffic");
                    requests.push(
                        peer(index).immediate_receive_into(scope, bytemuck::cast_slice_mut::<T, u64>(items)),
                    );
                }
                for (index, &count) in traffic.sent.iter().enumerate().filter(|(_, count)| **count > 0) {
                    let items = outgoing.split_off(..count).expect("the buffer fits the traffic");
                    self.world.count_message(size_of_val(items));
                    requests.push(peer(index).immediate_send(scope, bytemuck::cast_slice::<T, u64>(items)));
                }
            });
            let result = work();
            clock.time(Phase::Waiting, || {
                requests.into_iter().for_each(mpi::request::Request::wait_without_status);
            });
            result
        })
    }

    /// Tells the peers which of the items that `traffic` brings are `wanted`. Returns which of this
    /// rank's own are, and the traffic of those alone.
    pub fn ask_for(&self, traffic: &Traffic, mut wanted: &[bool]) -> (Vec<bool>, Traffic) {
        const BITS: usize = u64::BITS as usize;
        let words = |counts: &[usize]| counts.iter().map(|count| count.div_ceil(BITS)).collect();
        let back = Traffic { sent: words(&traffic.received), received: words(&traffic.sent) };
        let (mut asking, mut asked) = (Vec::new(), vec![0u64; back.total_received()]);
        for &count in &traffic.received {
            let flags = wanted.split_off(..count).expect("there is a flag for each item").chunks(BITS);
            asking.extend(
                flags.map(|flags| flags.iter().rev().fold(0, |word, &flag| word << 1 | u64::from(flag))),
            );
        }
        self.exchange(&back, &asking, &mut asked, || ());

        let mut flags = Vec::new();
        let mut rest = &asked[..];
        for &count in &traffic.sent {
            let words = rest.split_off(..count.div_ceil(BITS)).expect("the buffer fits the traffic");
            flags.extend((0..count).map(|item| words[item / BITS] >> (item % BITS) & 1 == 1));
        }
        let ones = |mut words: &[u64], counts: &[usize]| {
            let of_peer = |&count: &usize| {
                words.split_off(..count).into_iter().flatten().map(|word| word.count_ones() as usize).sum()
            };
            counts.iter().map(of_peer).collect()
        };
        (flags, Traffic { sent: ones(&asked, &back.received), received: ones(&asking, &back.sent) })
    }

    /// Sends each peer its list, and returns all that they sent.
    pub fn trade<T: Pod>(&self, lists: &[Vec<T>]) -> Vec<T> {
        let traffic = self.announce(lists.iter().map(Vec::len).collect());
        let mut incoming = vec![T::zeroed(); traffic.total_received()];
        self.exchange(&traffic, &lists.concat(), &mut incoming, || ());
        incoming
    }
}

impl Domain<'_> {
    /// Finds the peers anew, for the box as it is now and for another `reach`.
    pub fn refit(&mut self, reach: f64) {
        let rank = self.neighbours.world.rank();
        self.subdomain = Subdomain::cut(&self.subdomain.periodic_box, &self.subdomain.cuts(), rank, reach);
        self.neighbours.ranks = self.subdomain.peers();
    }
}
