//! The geometry of the decomposition: who owns a point, and who needs it as a ghost.
//!
//! The box is cut into slabs along each box vector. Slabs are numbered on through the
//! periodic images, and a ghost goes straight to every subdomain within its reach. Thin
//! subdomains, narrow boxes and a single rank are therefore no special cases.

use super::cuts::Cuts;
use crate::system::{PeriodicBox, Vector};

/// Returns the number of subdomains along each box vector that gives them the least surface.
pub fn rank_grid(periodic_box: &PeriodicBox, ranks: usize) -> [usize; 3] {
    let widths = periodic_box.widths();
    let surface = |grid: &[usize; 3]| (0..3).map(|axis| grid[axis] as f64 / widths[axis]).sum::<f64>();
    let divisors = |whole: usize| (1..=whole).filter(move |&part| whole.is_multiple_of(part));
    divisors(ranks)
        .flat_map(|a| divisors(ranks / a).map(move |b| [a, b, ranks / a / b]))
        .filter(|grid| periodic_box.dimensions == 3 || grid[2] == 1)
        .min_by(|first, second| surface(first).total_cmp(&surface(second)))
        .expect("any count of ranks makes a row")
}

/// Where one ghost of a particle goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GhostRoute {
    /// The index among the peers, or none for a periodic image on this rank.
    pub peer: Option<usize>,
    /// The box vectors to add to the position.
    pub turns: [i8; 3],
}

/// One of the slabs, periodic images included, that a ghost may go to.
#[derive(Clone, Copy, Debug)]
struct Destination {
    /// The fractions at which it begins and ends.
    ends: [f64; 2],
    /// Its index among the near slabs.
    near: usize,
    turns: i8,
}

/// The decomposition along one box vector, seen from one rank.
#[derive(Clone, Debug)]
pub struct Axis {
    pub cuts: Cuts,
    pub own: usize,
    /// The fraction that a unit of length makes. Zero along the unused vector of a two-dimensional box.
    pub per_length: f64,
    /// The distinct slabs within reach, the rank's own first.
    pub near: Vec<usize>,
    /// Where the rank's own slab begins and ends.
    ends: [f64; 2],
    /// In their order along the vector, with the rank's own in the middle.
    destinations: Vec<Destination>,
}

impl Axis {
    fn new(cuts: Cuts, own: usize, per_length: f64, reach: f64) -> Self {
        let slabs = cuts.slabs();
        let depth = cuts.spanned_by(reach * per_length);
        let mut near: Vec<usize> =
            (0..=depth.min(slabs / 2)).flat_map(|k| [(own + k) % slabs, (own + slabs - k) % slabs]).collect();
        near.dedup();
        let ends = |slab: i64| [cuts.start_of(slab), cuts.start_of(slab + 1)];
        let destination = |slab: i64| Destination {
            ends: ends(slab),
            near: index_among(&near, slab.rem_euclid(slabs as i64) as usize),
            turns: -slab.div_euclid(slabs as i64) as i8,
        };
        let destinations = (own as i64 - depth as i64..=(own + depth) as i64).map(destination).collect();
        Self { ends: ends(own as i64), destinations, cuts, own, per_length, near }
    }

    /// Whether all within `margin` of a point is in the rank's own slab.
    #[inline(always)]
    fn is_inside(&self, fraction: f64, margin: f64) -> bool {
        (fraction - margin >= self.ends[0]) & (fraction + margin < self.ends[1])
    }

    /// The rank's own slab and those within `reach` of a point, and the index of its own among them.
    #[inline(always)]
    fn around(&self, fraction: f64, reach: f64) -> (&[Destination], usize) {
        let margin = reach * self.per_length;
        let middle = self.destinations.len() / 2;
        let below =
            self.destinations[..middle].iter().filter(|slab| fraction - margin < slab.ends[1]).count();
        let above =
            self.destinations[middle + 1..].iter().filter(|slab| fraction + margin >= slab.ends[0]).count();
        (&self.destinations[middle - below..=middle + above], below)
    }
}

fn index_among(near: &[usize], slab: usize) -> usize {
    near.iter().position(|&near| near == slab).expect("nothing travels beyond the reach")
}

/// The part of the box that one rank owns.
#[derive(Clone, Debug)]
pub struct Subdomain {
    pub periodic_box: PeriodicBox,
    pub axes: [Axis; 3],
}

impl Subdomain {
    /// Makes a rank's subdomain in a box that is cut into equal slabs.
    pub fn new(periodic_box: &PeriodicBox, ranks: usize, rank: usize, reach: f64) -> Self {
        Self::cut(periodic_box, &rank_grid(periodic_box, ranks).map(Cuts::even), rank, reach)
    }

    /// Makes a rank's subdomain in a box with these `cuts`.
    pub(super) fn cut(periodic_box: &PeriodicBox, cuts: &[Cuts; 3], rank: usize, reach: f64) -> Self {
        let widths = periodic_box.widths();
        let [a, b, _] = cuts.each_ref().map(Cuts::slabs);
        let own = [rank % a, rank / a % b, rank / (a * b)];
        let axes = [0, 1, 2].map(|axis| {
            let per_length = if axis < periodic_box.dimensions { 1.0 / widths[axis] } else { 0.0 };
            Axis::new(cuts[axis].clone(), own[axis], per_length, reach)
        });
        Self { periodic_box: *periodic_box, axes }
    }

    pub(super) fn cuts(&self) -> [Cuts; 3] {
        self.axes.each_ref().map(|axis| axis.cuts.clone())
    }

    /// Returns the other ranks within reach.
    pub fn peers(&self) -> Vec<usize> {
        let [a, b, c] = self.axes.each_ref().map(|axis| &axis.near);
        let places = c.iter().flat_map(|&c| b.iter().flat_map(move |&b| a.iter().map(move |&a| [a, b, c])));
        places.skip(1).map(|place| self.rank_at(place)).collect()
    }

    pub fn corners(&self) -> impl Iterator<Item = Vector> {
        (0..8).map(|corner| {
            let fraction = |axis: usize| self.axes[axis].ends[corner >> axis & 1];
            let offset = self.periodic_box.combine([0, 1, 2].map(fraction));
            [0, 1, 2].map(|axis| self.periodic_box.origin[axis] + offset[axis])
        })
    }

    /// Tells whether a position is this rank's as it is, and too far from any face for rounding to matter.
    #[inline]
    pub fn is_well_inside(&self, position: Vector) -> bool {
        let fractions = self.periodic_box.fractions(position);
        (0..self.periodic_box.dimensions).all(|axis| self.axes[axis].is_inside(fractions[axis], 1e-9))
    }

    /// Returns the rank that owns a wrapped position.
    pub fn owner(&self, position: Vector) -> usize {
        self.rank_at(self.place_of(position))
    }

    /// Returns the index of the peer that owns a wrapped position within reach, unless this rank does.
    #[inline]
    pub fn owning_peer(&self, position: Vector) -> Option<usize> {
        let place = self.place_of(position);
        self.peer_at([0, 1, 2].map(|axis| index_among(&self.axes[axis].near, place[axis])))
    }

    /// Calls `send` for each ghost of an owned point that acts up to `reach` away. The point is
    /// wrapped, or less than that outside the subdomain.
    #[inline]
    pub fn route_ghosts(&self, position: Vector, reach: f64, mut send: impl FnMut(GhostRoute)) {
        let fractions = self.periodic_box.fractions(position);
        let inside =
            |axis: usize| self.axes[axis].is_inside(fractions[axis], reach * self.axes[axis].per_length);
        if inside(0) & inside(1) & inside(2) {
            return;
        }
        let around = |axis: usize| self.axes[axis].around(fractions[axis], reach);
        let [(along_a, own_a), (along_b, own_b), (along_c, own_c)] = [around(0), around(1), around(2)];
        for (index_c, c) in along_c.iter().enumerate() {
            for (index_b, b) in along_b.iter().enumerate() {
                for (index_a, a) in along_a.iter().enumerate() {
                    if (index_a, index_b, index_c) != (own_a, own_b, own_c) {
                        send(GhostRoute {
                            peer: self.peer_at([a.near, b.near, c.near]),
                            turns: [a.turns, b.turns, c.turns],
                        });
                    }
                }
            }
        }
    }

    fn place_of(&self, position: Vector) -> [usize; 3] {
        let fractions = self.periodic_box.fractions(position);
        [0, 1, 2].map(|axis| self.axes[axis].cuts.slab_of(fractions[axis]))
    }

    fn rank_at(&self, [a, b, c]: [usize; 3]) -> usize {
        a + self.axes[0].cuts.slabs() * (b + self.axes[1].cuts.slabs() * c)
    }

    /// From indices among the near slabs.
    #[inline(always)]
    fn peer_at(&self, [a, b, c]: [usize; 3]) -> Option<usize> {
        (a + self.axes[0].near.len() * (b + self.axes[1].near.len() * c)).checked_sub(1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform3;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::seeded_cases;
    use crate::system::scatter_beads;

    #[test]
    fn ranks_are_spread_along_the_long_sides() {
        let grid =
            |dimensions, sides, ranks| rank_grid(&PeriodicBox::tilted(dimensions, sides, [0.0; 3]), ranks);
        assert_eq!(grid(3, [10.0; 3], 8), [2, 2, 2]);
        assert_eq!(grid(3, [10.0, 80.0, 10.0], 7), [1, 7, 1]);
        assert_eq!(grid(2, [30.0, 20.0, 0.0], 6), [3, 2, 1]);
    }

    proptest! {
        #![proptest_config(seeded_cases(150))]

        #[test]
        fn every_image_within_reach_of_an_owned_particle_arrives_once(
            dimensions in 2..=3usize,
            sides in uniform3(3.0..12.0),
            tilts in uniform3(-0.6..0.6),
            ranks in 1..40usize,
            share in 0.05..1.5,
            loads in prop::array::uniform5(0.01..1.0f64),
            seed: u64,
        ) {
            let periodic_box = PeriodicBox::tilted(dimensions, sides, tilts);
            let reach = share * periodic_box.narrowest_width();
            let cuts = rank_grid(&periodic_box, ranks).map(|slabs| Cuts::sharing(&loads, slabs, 0.1 / slabs as f64));
            let subdomains: Vec<_> = (0..ranks).map(|rank| Subdomain::cut(&periodic_box, &cuts, rank, reach)).collect();
            let beads = scatter_beads(&periodic_box, &[20], seed, 0..20);
            let depth = 2 * i8::from(dimensions == 3);
            for bead in &beads {
                let home = subdomains[0].owner(bead.position);
                let peers = subdomains[home].peers();
                prop_assert!(peers.iter().all(|&peer| subdomains[peer].peers().contains(&home)));
                let mut copies = vec![(home, [0; 3])];
                subdomains[home].route_ghosts(bead.position, reach, |route| {
                    copies.push((route.peer.map_or(home, |peer| peers[peer]), route.turns));
                });
                for turns in (-2..=2).flat_map(|a| (-2..=2).flat_map(move |b| (-depth..=depth).map(move |c| [a, b, c]))) {
                    let shift = periodic_box.combine(turns.map(f64::from));
                    for other in &beads {
                        let r2: f64 = (0..3).map(|k| (bead.position[k] + shift[k] - other.position[k]).powi(2)).sum();
                        if r2 < reach * reach {
                            let needed = (subdomains[0].owner(other.position), turns);
                            prop_assert_eq!(copies.iter().filter(|&&copy| copy == needed).count(), 1);
                        }
                    }
                }
            }
        }
    }
}
