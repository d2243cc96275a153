//! Where the box is cut along one of its vectors, and where it should be.

use std::sync::Arc;

/// The same on every rank.
#[derive(Clone, Debug)]
pub struct Cuts {
    /// Increasing, from 0 to 1.
    fractions: Arc<[f64]>,
    narrowest: f64,
}

impl Cuts {
    /// Cuts the box into so many `slabs` of equal width.
    pub fn even(slabs: usize) -> Self {
        Self::new((0..=slabs).map(|cut| cut as f64 / slabs as f64).collect())
    }

    fn new(fractions: Vec<f64>) -> Self {
        let narrowest = fractions.windows(2).map(|ends| ends[1] - ends[0]).fold(1.0, f64::min);
        Self { fractions: fractions.into(), narrowest }
    }

    /// Returns the places of the cuts, as fractions of the box vector, with both faces of the box.
    pub fn fractions(&self) -> &[f64] {
        &self.fractions
    }

    pub fn slabs(&self) -> usize {
        self.fractions.len() - 1
    }

    /// Returns where a slab begins. Slabs are numbered on through the periodic images.
    pub fn start_of(&self, slab: i64) -> f64 {
        let slabs = self.slabs() as i64;
        self.fractions[slab.rem_euclid(slabs) as usize] + slab.div_euclid(slabs) as f64
    }

    /// Returns the slab of a fraction from 0 to 1.
    pub fn slab_of(&self, fraction: f64) -> usize {
        self.fractions[1..self.slabs()].partition_point(|&cut| cut <= fraction)
    }

    /// Returns the most slabs that a stretch of this length can reach into, beyond the one that it starts in.
    pub fn spanned_by(&self, length: f64) -> usize {
        // A little more, since a point may lie a rounding error outside its slab.
        (length / self.narrowest + 1e-6).ceil() as usize
    }

    /// Returns the heaviest slab's load over the mean. `loads` are those of equal bins along the vector.
    pub fn imbalance(&self, loads: &[f64]) -> f64 {
        let below = cumulative(loads);
        let up_to = |cut: f64| {
            let at = cut * loads.len() as f64;
            let bin = (at as usize).min(loads.len() - 1);
            below[bin] + loads[bin] * (at - bin as f64)
        };
        let heaviest =
            self.fractions.windows(2).map(|ends| up_to(ends[1]) - up_to(ends[0])).fold(0.0, f64::max);
        heaviest * self.slabs() as f64 / below[loads.len()]
    }

    /// Cuts that share the `loads` out equally, as far as slabs of `least_width` can.
    pub fn sharing(loads: &[f64], slabs: usize, least_width: f64) -> Self {
        let below = cumulative(loads);
        let mut fractions = vec![0.0; slabs + 1];
        for cut in 1..slabs {
            let share = below[loads.len()] * cut as f64 / slabs as f64;
            let bin = below[1..].partition_point(|&sum| sum < share);
            let wanted = (bin as f64 + (share - below[bin]) / loads[bin]) / loads.len() as f64;
            fractions[cut] = wanted.max(fractions[cut - 1] + least_width);
        }
        fractions[slabs] = 1.0;
        for cut in (1..slabs).rev() {
            fractions[cut] = fractions[cut].min(fractions[cut + 1] - least_width);
        }
        Self::new(fractions)
    }

    /// Moves the cuts towards the `goal`, each by at most `stride`.
    pub fn towards(&self, goal: &Self, stride: f64) -> Self {
        let pairs = self.fractions.iter().zip(goal.fractions());
        Self::new(pairs.map(|(cut, goal)| goal.clamp(cut - stride, cut + stride)).collect())
    }

    /// Returns the farthest that a cut is from its counterpart.
    pub fn distance(&self, other: &Self) -> f64 {
        self.fractions.iter().zip(other.fractions()).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }
}

/// The load below each bin, and the total.
fn cumulative(loads: &[f64]) -> Vec<f64> {
    let mut below = vec![0.0];
    for load in loads {
        below.push(below[below.len() - 1] + load);
    }
    below
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_filled_box_is_cut_within_its_full_half() {
        let loads = [0.0, 0.0, 3.0, 3.0];
        assert_eq!(Cuts::even(4).imbalance(&loads), 2.0);
        let cuts = Cuts::sharing(&loads, 4, 0.01);
        assert_eq!(cuts.fractions(), [0.0, 0.625, 0.75, 0.875, 1.0]);
        assert_eq!(cuts.imbalance(&loads), 1.0);
        assert_eq!(Cuts::even(4).towards(&cuts, 0.25).fractions(), [0.0, 0.5, 0.75, 0.875, 1.0]);
    }

    #[test]
    fn no_slab_gets_narrower_than_allowed() {
        let mut loads = [0.0; 64];
        loads[63] = 1.0;
        assert_eq!(Cuts::sharing(&loads, 4, 0.125).fractions(), [0.0, 0.625, 0.75, 0.875, 1.0]);
    }
}
