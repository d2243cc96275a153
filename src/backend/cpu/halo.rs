//! Ghosts: which particles are sent, and keeping their copies up to date.

use super::points::Point;
use super::store::{Store, reset};
use crate::domain::{Domain, Neighbours, Traffic};
use crate::system::{PeriodicBox, Vector};
use crate::timing::Phase;

/// Ghosts come from at most this many boxes away, since cutoff and skin are each below half a box,
/// and a body's arms below a quarter.
const MOST_TURNS: i8 = 2;
const SPAN: usize = 2 * MOST_TURNS as usize + 1;

#[derive(Clone, Copy)]
struct Source {
    slot: u32,
    /// An index into [`Halo::shifts`].
    shift: u32,
}

/// In the store, this rank's own periodic images come first and then each peer's ghosts.
#[derive(Default)]
pub struct Halo {
    images: Vec<Source>,
    exports: Vec<Source>,
    shifts: Vec<Point>,
    /// The box vectors that the shifts are made of.
    edges: [Vector; 3],
    traffic: Traffic,
    outgoing: Vec<Point>,
}

impl Halo {
    /// Chooses the ghosts, each type to its own depth, and makes room for them in the store.
    pub fn choose(&mut self, domain: &Domain, depths: &[Option<f64>], store: &mut Store) {
        let mut exports = vec![Vec::new(); domain.neighbours.count()];
        self.images.clear();
        for (slot, site) in store.positions[..store.owned].iter().enumerate() {
            let Some(depth) = depths[site.kind()] else { continue };
            domain.subdomain.route_ghosts(site.vector(), depth, |route| {
                let [a, b, c] = route.turns.map(|turns| (turns + MOST_TURNS) as usize);
                let source = Source { slot: slot as u32, shift: (a + SPAN * (b + SPAN * c)) as u32 };
                route.peer.map_or(&mut self.images, |peer| &mut exports[peer]).push(source);
            });
        }
        self.traffic = domain.neighbours.announce(exports.iter().map(Vec::len).collect());
        self.exports = exports.concat();
        reset(&mut self.outgoing, self.exports.len());
        let ghosts = self.images.len() + self.traffic.total_received();
        store.positions.resize(store.slots() + ghosts, Point::default());
    }

    /// For each ghost, the `width` words that its owner's `describe` gives of its slot.
    pub fn describe_ghosts(
        &self,
        neighbours: &Neighbours,
        width: usize,
        describe: impl Fn(usize, &mut [u64]),
    ) -> Vec<u64> {
        let words_of = |sources: &[Source], room: usize| {
            let mut words = vec![0; width * (sources.len() + room)];
            words
                .chunks_mut(width)
                .zip(sources)
                .for_each(|(words, source)| describe(source.slot as usize, words));
            words
        };
        let mut ghosts = words_of(&self.images, self.traffic.total_received());
        let imports = &mut ghosts[width * self.images.len()..];
        neighbours.exchange(&self.traffic.times(width), &words_of(&self.exports, 0), imports, || ());
        ghosts
    }

    /// Brings `ghosts` up to date with `owned`, and does `work` while the messages travel.
    pub fn refresh(
        &mut self,
        Domain { subdomain, neighbours }: &Domain,
        owned: &[Point],
        ghosts: &mut [Point],
        work: impl FnOnce(),
    ) {
        self.follow(&subdomain.periodic_box);
        let (images, imports) = ghosts.split_at_mut(self.images.len());
        let clock = &neighbours.world.clock;
        clock.time(Phase::Communication, || copy(&self.exports, &self.shifts, owned, &mut self.outgoing));
        neighbours.exchange(&self.traffic, &self.outgoing, imports, || {
            clock.time(Phase::Communication, || copy(&self.images, &self.shifts, owned, images));
            work();
        });
    }

    fn follow(&mut self, periodic_box: &PeriodicBox) {
        if std::mem::replace(&mut self.edges, periodic_box.edges) == periodic_box.edges {
            return;
        }
        let turns_of = |index: usize| [index % SPAN, index / SPAN % SPAN, index / (SPAN * SPAN)];
        let shifts = (0..SPAN.pow(3))
            .map(|index| turns_of(index).map(|turns| turns as f64 - f64::from(MOST_TURNS)))
            .map(|turns| Point::of(periodic_box.combine(turns)));
        self.shifts.clear();
        self.shifts.extend(shifts);
    }
}

fn copy(sources: &[Source], shifts: &[Point], owned: &[Point], copies: &mut [Point]) {
    for (copy, source) in copies.iter_mut().zip(sources) {
        let (point, shift) = (owned[source.slot as usize].0, shifts[source.shift as usize].0);
        copy.0 = std::array::from_fn(|axis| point[axis] + shift[axis]);
    }
}
