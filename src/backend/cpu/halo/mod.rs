//! Ghosts: which particles are sent, and keeping their copies up to date.
//!
//! A pruning needs all ghosts. Until the next, only those that the tight lists name are refreshed.

pub mod images;

use self::images::{Images, Source};
use super::simd::points::{Point, View};
use super::store::Store;
use super::threads::ThreadPool;
use crate::domain::{Domain, Neighbours, Traffic};
use crate::system::{PeriodicBox, Vector};
use crate::timing::Phase;

/// Ghosts come from at most this many boxes away, since cutoff and skin are each below half a box,
/// and a body's arms below a quarter.
const MOST_TURNS: i8 = 2;
const SPAN: usize = 2 * MOST_TURNS as usize + 1;

/// The ghosts in use.
#[derive(Default)]
struct Needed {
    /// Indices among the images, the exports and the imports, in increasing order.
    images: Vec<u32>,
    exports: Vec<u32>,
    imports: Vec<u32>,
    traffic: Traffic,
}

/// Where this rank's ghosts come from, and which of its points it sends. In the store, the rank's own
/// periodic images come first and then each peer's ghosts.
#[derive(Default)]
pub struct Halo {
    /// In the order of their slots.
    images: Vec<Source>,
    exports: Vec<Source>,
    traffic: Traffic,
    needed: Needed,
    shifts: Vec<Point>,
    /// The box vectors that the shifts are made of.
    edges: [Vector; 3],
    outgoing: Vec<Point>,
    incoming: Vec<Point>,
}

impl Halo {
    /// Chooses the ghosts, each type to its own depth, and makes room for them in the store.
    pub fn choose(
        &mut self,
        domain: &Domain,
        pool: &mut ThreadPool,
        depths: &[Option<f64>],
        store: &mut Store,
    ) {
        let subdomain = &domain.subdomain;
        let peers = domain.neighbours.count();
        // For each thread: the images, and then each peer's exports.
        let parts = pool.map(store.owned, |slots| {
            let mut sources = vec![Vec::new(); 1 + peers];
            for (slot, site) in slots.clone().zip(&store.positions[slots]) {
                let Some(depth) = depths[site.type_id()] else { continue };
                subdomain.route_ghosts(site.vector(), depth, |route| {
                    let [a, b, c] = route.turns.map(|turns| (turns + MOST_TURNS) as usize);
                    let source = Source { slot: slot as u32, shift: (a + SPAN * (b + SPAN * c)) as u32 };
                    sources[route.peer.map_or(0, |peer| 1 + peer)].push(source);
                });
            }
            sources
        });
        self.images.clear();
        self.exports.clear();
        self.images.extend(parts.iter().flat_map(|sources| &sources[0]));
        let mut sent = vec![0; peers];
        for (peer, sent) in sent.iter_mut().enumerate() {
            for sources in &parts {
                self.exports.extend(&sources[1 + peer]);
                *sent += sources[1 + peer].len();
            }
        }
        self.traffic = domain.neighbours.announce(sent);
        let ghosts = self.images.len() + self.traffic.total_received();
        store.positions.resize(store.slots() + ghosts, Point::default());
    }

    /// Returns, for each ghost, the `width` words that its owner's `describe` gives of its slot.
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

    /// Brings all ghosts up to date.
    pub fn refresh_all(
        &mut self,
        Domain { subdomain, neighbours }: &Domain,
        pool: &mut ThreadPool,
        store: &mut Store,
    ) {
        self.follow(&subdomain.periodic_box);
        let (owned, ghosts) = store.positions.split_at_mut(store.forces.len());
        let (images, imports) = ghosts.split_at_mut(self.images.len());
        neighbours.world.clock.time(Phase::Communication, || {
            self.outgoing.resize(self.exports.len(), Point::default());
            pool.each(&mut self.outgoing, |export, copy| {
                *copy = self.exports[export].position(&self.shifts, View::whole(owned));
            });
            neighbours.exchange(&self.traffic, &self.outgoing, imports, || {
                pool.each(images, |image, copy| {
                    *copy = self.images[image].position(&self.shifts, View::whole(owned));
                });
            });
        });
    }

    /// Tells the owners which ghosts are `needed` from now on.
    pub fn thin(&mut self, neighbours: &Neighbours, needed: &[bool]) {
        let (images, imports) = needed.split_at(self.images.len());
        let (exports, traffic) = neighbours.ask_for(&self.traffic, imports);
        self.needed.traffic = traffic;
        for (indices, flags) in [
            (&mut self.needed.images, images),
            (&mut self.needed.exports, &exports),
            (&mut self.needed.imports, imports),
        ] {
            indices.resize(flags.len(), 0);
            let mut count = 0;
            for (index, &flag) in (0..).zip(flags) {
                indices[count] = index;
                count += usize::from(flag);
            }
            indices.truncate(count);
        }
    }

    /// Returns the slots that other ranks need.
    pub fn exported(&self) -> impl Iterator<Item = usize> {
        self.needed.exports.iter().map(|&export| self.exports[export as usize].slot as usize)
    }

    /// Brings the needed ghosts of the `store` up to date. While the messages travel it does `work`,
    /// which must refresh the images.
    pub fn refresh_needed(
        &mut self,
        Domain { subdomain, neighbours }: &Domain,
        store: &mut Store,
        work: impl FnOnce(&mut Store, Images),
    ) {
        self.follow(&subdomain.periodic_box);
        let Self { images: sources, exports, needed, shifts, outgoing, incoming, .. } = self;
        let images = Images { sources, shifts, needed: &needed.images };
        if neighbours.count() == 0 {
            return work(store, images);
        }
        let clock = &neighbours.world.clock;
        clock.time(Phase::Communication, || {
            outgoing.clear();
            outgoing.extend(
                needed
                    .exports
                    .iter()
                    .map(|&export| exports[export as usize].position(shifts, View::whole(&store.positions))),
            );
            incoming.resize(needed.imports.len(), Point::default());
            neighbours.exchange(&needed.traffic, outgoing, incoming, || {
                clock.time(Phase::Forces, || work(store, images));
            });
            let first = store.slots() + sources.len();
            let imports = &mut store.positions[first..];
            needed
                .imports
                .iter()
                .zip(&*incoming)
                .for_each(|(&import, &point)| imports[import as usize] = point);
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
