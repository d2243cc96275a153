//! The geometry of the decomposition: who owns a point, and who needs it as a ghost.
//!
//! The box is cut into equal slabs along each box vector. Slabs are numbered on through the
//! periodic images, and a ghost goes straight to every subdomain within its reach. Thin
//! subdomains, narrow boxes and a single rank are therefore no special cases.

use crate::system::{PeriodicBox, Vector};

/// The number of subdomains along each box vector that gives them the least surface.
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

/// The decomposition along one box vector, seen from one rank.
#[derive(Clone, Debug)]
pub struct Axis {
    pub slabs: usize,
    pub own: usize,
    /// Zero along the unused vector of a two-dimensional box.
    pub slabs_per_length: f64,
    /// The distinct slabs within reach, the rank's own first.
    pub near: Vec<usize>,
}

impl Axis {
    fn slab(&self, fraction: f64) -> usize {
        ((fraction * self.slabs as f64) as usize).min(self.slabs - 1)
    }

    /// How far inside the rank's own slab a point lies, as a share of its width.
    #[inline]
    fn depth_of(&self, fraction: f64) -> f64 {
        0.5 - (fraction * self.slabs as f64 - self.own as f64 - 0.5).abs()
    }

    fn index_among_near(&self, slab: usize) -> Option<usize> {
        self.near.iter().position(|&near| near == slab)
    }

    /// The slabs, periodic images included, within `reach` of a point in the rank's own.
    #[inline]
    fn slabs_around(&self, fraction: f64, reach: f64) -> std::ops::RangeInclusive<i64> {
        let (at, margin) = (fraction * self.slabs as f64 - self.own as f64, reach * self.slabs_per_length);
        let below = if at < margin { (at - margin).floor() as i64 } else { 0 };
        self.own as i64 + below..=self.own as i64 + (at + margin) as i64
    }
}

#[derive(Clone, Debug)]
pub struct Subdomain {
    pub periodic_box: PeriodicBox,
    pub axes: [Axis; 3],
}

impl Subdomain {
    pub fn new(periodic_box: &PeriodicBox, ranks: usize, rank: usize, reach: f64) -> Self {
        let grid = rank_grid(periodic_box, ranks);
        Self::at(
            periodic_box,
            grid,
            [rank % grid[0], rank / grid[0] % grid[1], rank / (grid[0] * grid[1])],
            reach,
        )
    }

    /// The same slabs of a box that has changed, or with another reach.
    pub fn refitted(&self, periodic_box: &PeriodicBox, reach: f64) -> Self {
        let axes = self.axes.each_ref();
        Self::at(periodic_box, axes.map(|axis| axis.slabs), axes.map(|axis| axis.own), reach)
    }

    fn at(periodic_box: &PeriodicBox, grid: [usize; 3], own: [usize; 3], reach: f64) -> Self {
        let widths = periodic_box.widths();
        let axes = [0, 1, 2].map(|axis| {
            let (slabs, own) = (grid[axis], own[axis]);
            let slabs_per_length =
                if axis < periodic_box.dimensions { slabs as f64 / widths[axis] } else { 0.0 };
            // A little more than the reach, since a point may lie a rounding error outside its slab.
            let depth = ((reach * slabs_per_length + 1e-6).ceil() as usize).min(slabs / 2);
            let mut near: Vec<usize> =
                (0..=depth).flat_map(|k| [(own + k) % slabs, (own + slabs - k) % slabs]).collect();
            near.dedup();
            Axis { slabs, own, slabs_per_length, near }
        });
        Self { periodic_box: *periodic_box, axes }
    }

    /// The other ranks within reach.
    pub fn peers(&self) -> Vec<usize> {
        let [a, b, c] = self.axes.each_ref().map(|axis| &axis.near);
        let places = c.iter().flat_map(|&c| b.iter().flat_map(move |&b| a.iter().map(move |&a| [a, b, c])));
        places.skip(1).map(|place| self.rank_at(place)).collect()
    }

    pub fn corners(&self) -> impl Iterator<Item = Vector> {
        (0..8).map(|corner| {
            let fraction = |axis: usize| {
                (self.axes[axis].own + (corner >> axis & 1)) as f64 / self.axes[axis].slabs as f64
            };
            let offset = self.periodic_box.combine([0, 1, 2].map(fraction));
            [0, 1, 2].map(|axis| self.periodic_box.origin[axis] + offset[axis])
        })
    }

    /// Whether a position is this rank's as it is, and too far from any face for rounding to matter.
    #[inline]
    pub fn is_well_inside(&self, position: Vector) -> bool {
        let fractions = self.periodic_box.fractions(position);
        self.axes.iter().zip(fractions).all(|(axis, fraction)| axis.depth_of(fraction) > 1e-9)
    }

    /// The rank that owns a wrapped position.
    pub fn owner(&self, position: Vector) -> usize {
        self.rank_at(self.place_of(position))
    }

    /// The index of the peer that owns a wrapped position within reach, unless this rank does.
    #[inline]
    pub fn owning_peer(&self, position: Vector) -> Option<usize> {
        self.peer_at(self.place_of(position))
    }

    /// Calls `send` for each ghost of an owned point that acts up to `reach` away. The point is
    /// wrapped, or less than that outside the subdomain.
    #[inline]
    pub fn route_ghosts(&self, position: Vector, reach: f64, mut send: impl FnMut(GhostRoute)) {
        let fractions = self.periodic_box.fractions(position);
        if (0..3)
            .all(|axis| self.axes[axis].depth_of(fractions[axis]) > reach * self.axes[axis].slabs_per_length)
        {
            return;
        }
        let around = |axis: usize| self.axes[axis].slabs_around(fractions[axis], reach);
        let (along_a, along_b) = (around(0), around(1));
        for c in around(2) {
            for b in along_b.clone() {
                for a in along_a.clone() {
                    let slab = [a, b, c];
                    if (0..3).all(|axis| slab[axis] == self.axes[axis].own as i64) {
                        continue;
                    }
                    let slabs = |axis: usize| self.axes[axis].slabs as i64;
                    send(GhostRoute {
                        peer: self.peer_at([0, 1, 2].map(|axis| slab[axis].rem_euclid(slabs(axis)) as usize)),
                        turns: [0, 1, 2].map(|axis| -slab[axis].div_euclid(slabs(axis)) as i8),
                    });
                }
            }
        }
    }

    fn place_of(&self, position: Vector) -> [usize; 3] {
        let fractions = self.periodic_box.fractions(position);
        [0, 1, 2].map(|axis| self.axes[axis].slab(fractions[axis]))
    }

    fn rank_at(&self, [a, b, c]: [usize; 3]) -> usize {
        a + self.axes[0].slabs * (b + self.axes[1].slabs * c)
    }

    fn peer_at(&self, place: [usize; 3]) -> Option<usize> {
        let index = self.axes.iter().zip(place).rev().fold(0, |index, (axis, slab)| {
            index * axis.near.len() + axis.index_among_near(slab).expect("nothing travels beyond the reach")
        });
        index.checked_sub(1)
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
            seed: u64,
        ) {
            let periodic_box = PeriodicBox::tilted(dimensions, sides, tilts);
            let reach = share * periodic_box.narrowest_width();
            let subdomains: Vec<_> = (0..ranks).map(|rank| Subdomain::new(&periodic_box, ranks, rank, reach)).collect();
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
