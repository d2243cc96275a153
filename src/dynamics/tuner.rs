//! Tuning the skins by the clock. No bit of a run depends on them.
//!
//! A wider skin makes the work on a list dearer and its renewal rarer. The best one is where the two
//! change equally, which follows from the ratio of their times. So no trial runs are needed, and a
//! machine that changes its speed misleads nothing.

use super::schedule::Schedule;

/// The rebuilds between two reviews grow from the first to the second of these.
const GAPS: [u64; 2] = [2, 32];

/// The shares of the time of forces, of a pruning and of a rebuild that grow with their lists.
const IN_FORCES: f64 = 0.4;
const IN_PRUNING: f64 = 0.9;
const IN_REBUILD: f64 = 0.4;

/// The steps between rebuilds go as this power of the skin: 1 in free flight, and 2 in diffusion.
const LIFE_POWER: f64 = 1.2;

/// The most that one review changes a skin, as a factor.
const STRIDE: f64 = 1.4;

/// Seconds since the last review.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    pub forces: f64,
    pub pruning: f64,
    pub rebuilding: f64,
}

/// What became of the lists in a stage, for the log.
#[derive(Clone, Copy, Default)]
pub struct ListHistory {
    pub rebuilds: u64,
    pub prunings: u64,
    pub wide_skin: f64,
    pub tight_skin: f64,
    /// How many times the subdomains' boundaries were moved.
    pub balancings: u64,
}

/// Adjusts the skins from the measured times of forces, prunings and rebuilds.
pub struct Tuner {
    /// Of the pairs that take most of the time.
    pub cutoff: f64,
    pub dimensions: usize,
    /// The least and the largest wide skin.
    pub wide_skins: [f64; 2],
}

impl Tuner {
    /// Returns the rebuilds until the next review, after so many.
    pub fn gap(rebuilds: u64) -> u64 {
        (rebuilds / 3).clamp(GAPS[0], GAPS[1])
    }

    /// A rebuild must follow.
    pub fn adjust(&self, schedule: &mut Schedule, Costs { forces, pruning, rebuilding }: Costs) {
        if forces.min(pruning).min(rebuilding) <= 0.0 {
            return;
        }
        // d ln(pairs)/d ln(skin)
        let growth = |skin: f64| self.dimensions as f64 * skin / (self.cutoff + skin);
        let step = |saved: f64, spent: f64| libm::cbrt(saved.max(0.0) / spent).clamp(1.0 / STRIDE, STRIDE);
        let (tight, wide) = (growth(schedule.tight_skin), growth(schedule.wide_skin));
        schedule.loosen_tight_skin(step(pruning, IN_FORCES * tight * forces));
        let wider = step((LIFE_POWER - IN_REBUILD * wide) * rebuilding, IN_PRUNING * wide * pruning);
        schedule.wide_skin = (schedule.wide_skin * wider).clamp(self.wide_skins[0], self.wide_skins[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lists of pairs within 1 + skin, and renewals as rare as the skin is wide.
    fn costs(tight: f64, wide: f64) -> Costs {
        let pairs = |skin: f64| (1.0 + skin).powi(3);
        Costs {
            forces: 1.5 * pairs(0.2) + pairs(tight),
            pruning: (0.5 + pairs(wide)) * 0.02 / tight,
            rebuilding: (40.0 + 5.0 * pairs(wide)) * 0.01 / wide.powf(1.2),
        }
    }

    #[test]
    fn from_any_start_the_skins_come_within_two_percent_of_the_least_cost() {
        let total = |Costs { forces, pruning, rebuilding }| forces + pruning + rebuilding;
        let grid = || (1..200).map(|hundredths| f64::from(hundredths) / 100.0);
        let least = grid()
            .flat_map(|tight| grid().map(move |wide| total(costs(tight, wide))))
            .fold(f64::MAX, f64::min);
        let tuner = Tuner { cutoff: 1.0, dimensions: 3, wide_skins: [0.1, 2.0] };
        for first in [0.1, 2.0] {
            let mut schedule = Schedule::new(first, 1.0);
            schedule.moved(0.01);
            for _ in 0..12 {
                let costs = costs(schedule.choose_tight_skin(), schedule.wide_skin);
                tuner.adjust(&mut schedule, costs);
            }
            assert!(total(costs(schedule.choose_tight_skin(), schedule.wide_skin)) < 1.02 * least);
        }
    }
}
