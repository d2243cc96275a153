//! Moving the cuts, so that all ranks have as much to do.

use super::cuts::Cuts;
use super::{Domain, Subdomain};
use crate::system::Vector;

/// The heaviest slab may have this many times the mean load before any cut moves.
const TOLERANCE: f64 = 1.03;

/// How finely the load along a box vector is resolved.
const BINS_A_SLAB: usize = 16;
const LEAST_BINS: usize = 256;

/// Loads are summed as whole multiples of this.
const UNIT: f64 = 1.0 / 1024.0;

impl Domain<'_> {
    /// Moves the cuts by up to the length `stride`, given this rank's `places` and the `weight` of
    /// each. `reach` is the halo's. Returns the farthest move; a refit must follow.
    pub fn balance(
        &mut self,
        places: impl Iterator<Item = Vector>,
        weight: f64,
        reach: f64,
        stride: f64,
    ) -> f64 {
        let world = self.neighbours.world;
        let subdomain = &self.subdomain;
        if world.size() == 1 {
            return 0.0;
        }
        let mut cuts = subdomain.cuts();
        let bins = cuts.each_ref().map(|cuts| LEAST_BINS.max(BINS_A_SLAB * cuts.slabs()));
        let firsts = [0, bins[0], bins[0] + bins[1]];
        let mut counts = vec![0; bins.iter().sum()];
        for place in places {
            for (axis, fraction) in subdomain.periodic_box.fractions(place).into_iter().enumerate() {
                let bin = ((fraction - fraction.floor()) * bins[axis] as f64) as usize;
                counts[firsts[axis] + bin.min(bins[axis] - 1)] += (weight / UNIT) as i128;
            }
        }
        world.sum(&mut counts);

        let widths = subdomain.periodic_box.widths();
        let mut farthest = 0.0f64;
        for (axis, cuts) in cuts.iter_mut().enumerate() {
            let loads: Vec<_> =
                counts[firsts[axis]..][..bins[axis]].iter().map(|&count| count as f64).collect();
            if cuts.slabs() > 1 && cuts.imbalance(&loads) > TOLERANCE {
                // A slab that is thinner than the halo gives every rank more peers.
                let least_width = (1.05 * reach / widths[axis]).min(0.5 / cuts.slabs() as f64);
                let moved =
                    cuts.towards(&Cuts::sharing(&loads, cuts.slabs(), least_width), stride / widths[axis]);
                farthest = farthest.max(cuts.distance(&moved) * widths[axis]);
                *cuts = moved;
            }
        }
        self.subdomain = Subdomain::cut(&subdomain.periodic_box, &cuts, world.rank(), reach);
        farthest
    }
}
