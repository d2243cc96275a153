//! Messages between a rank and its peers: the ranks within reach of its subdomain.

use bytemuck::Pod;
use mpi::traits::{Communicator, Destination, Source};

use super::{Domain, World};
use crate::timing::Phase;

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
    /// For so many items in the place of each.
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
        self.subdomain = self.subdomain.refitted(&self.subdomain.periodic_box, reach);
        self.neighbours.ranks = self.subdomain.peers();
    }
}
