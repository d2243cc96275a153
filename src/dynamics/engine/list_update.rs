//! Renewing the lists, and now and then reviewing their skins and the ranks' loads.

use super::Engine;
use crate::dynamics::schedule::{ListUpdate, Schedule, wide_skins};
use crate::dynamics::tuner::{Costs, ListHistory, Tuner};
use crate::error::Result;
use crate::timing::Phase;

/// The busiest rank may have this many times the work of the idlest before the loads are mapped.
const UNEVEN: f64 = 1.08;

/// The times and counts by which the skins are tuned and the loads balanced, every few rebuilds.
#[derive(Default)]
pub struct Review {
    /// None where the host's clock does not see the work.
    pub tuner: Option<Tuner>,
    costs: Costs,
    /// The clock's total for forces at the last review.
    forces_before: f64,
    rebuilds_left: u64,
    history: ListHistory,
}

impl Engine<'_> {
    /// Returns the present skins, and how often the lists have been renewed.
    pub fn list_history(&self) -> ListHistory {
        ListHistory {
            wide_skin: self.schedule.wide_skin,
            tight_skin: self.schedule.tight_skin,
            ..self.review.history
        }
    }

    /// Sets the first skins, and the halo's first reach for bonded groups.
    pub(super) fn plan_lists(&mut self) {
        let [least, first, most] = wide_skins(&self.system, &self.field);
        self.schedule = Schedule::new(first, self.system.spacing());
        // Beads that are not bonded end to end may still make an angle, so the reach is never zero.
        self.bonded_reach = self.field.usual_bond_reach.max(first);
        let cutoff = self.field.shortest_cutoff();
        let dimensions = self.system.periodic_box.dimensions;
        let cutoff = cutoff.filter(|_| self.backend.is_synchronous());
        self.review.tuner = cutoff.map(|cutoff| Tuner { cutoff, dimensions, wide_skins: [least, most] });
        self.open_review();
    }

    /// Forgets the times so far.
    pub(super) fn open_review(&mut self) {
        let review = &mut self.review;
        (review.costs, review.rebuilds_left) = (Costs::default(), Tuner::gap(review.history.rebuilds));
        review.forces_before = self.world.clock.seconds()[Phase::Forces as usize];
    }

    /// Returns how far any ghost comes from, or any particle has moved from its subdomain. The cuts have
    /// moved by `shift`.
    pub(super) fn reach(&self, shift: f64) -> f64 {
        let skin = self.schedule.wide_skin;
        let depths = self.field.halo_depths(skin, self.bonded_reach).into_iter().flatten();
        depths.fold(self.move_limit + skin + shift, f64::max) + self.field.longest_arm
    }

    /// Carries out a list `update`. Returns this rank's largest displacement since the rebuild, if it had to
    /// be measured.
    pub(super) fn renew_lists(&mut self, update: ListUpdate) -> Result<f64> {
        if update == ListUpdate::None {
            return Ok(0.0);
        }
        self.world.clock.time(Phase::Lists, || {
            if update == ListUpdate::Rebuild {
                let shift = if self.review.rebuilds_left == 0 { self.hold_review()? } else { 0.0 };
                let before = self.world.clock.busy();
                self.rebuild(shift)?;
                self.review.costs.rebuilding += self.world.clock.busy() - before;
                self.review.history.rebuilds += 1;
                self.review.rebuilds_left -= 1;
            }
            let before = self.world.clock.busy();
            let (since, charge) = self.strain_since_rebuild();
            let displacement = self.backend.prune(&self.domain, self.schedule.choose_tight_skin(), &since)?;
            self.review.costs.pruning += self.world.clock.busy() - before;
            self.review.history.prunings += 1;
            Ok(displacement + charge)
        })
    }

    /// Tunes the skins and balances the loads. Returns how far the cuts have moved.
    fn hold_review(&mut self) -> Result<f64> {
        let Costs { pruning, rebuilding, .. } = self.review.costs;
        let work = self.backend.work();
        let forces = self.world.clock.seconds()[Phase::Forces as usize] - self.review.forces_before;
        let [forces, pruning, rebuilding, most, minus_least] =
            self.world.max([forces, pruning, rebuilding, work, -work]);
        if let Some(tuner) = &self.review.tuner {
            tuner.adjust(&mut self.schedule, Costs { forces, pruning, rebuilding });
        }
        self.open_review();
        if most <= UNEVEN * -minus_least {
            return Ok(0.0);
        }
        // Particles migrate only to peers, so the cuts move by no more than these reach anyway.
        let reach = self.reach(0.0);
        let particles = self.backend.particles()?;
        let weight = work / particles.each().count().max(1) as f64;
        let shift =
            self.domain.balance(particles.each().map(|particle| particle.position), weight, reach, reach);
        self.review.history.balancings += u64::from(shift > 0.0);
        if shift > 0.5 * reach {
            self.review.rebuilds_left = 1;
        }
        Ok(shift)
    }

    /// Rebuilds the lists, and deepens the halo until it has every member of the bonds and angles. The cuts
    /// have moved by `shift`.
    pub(super) fn rebuild(&mut self, shift: f64) -> Result<()> {
        self.reshaping.rebuilt(self.deformation);
        loop {
            self.bonded_reach = self.bonded_reach.min(self.field.longest_bond);
            self.domain.refit(self.reach(shift));
            let whole = self.backend.rebuild(&self.domain, self.schedule.wide_skin, self.bonded_reach)?;
            if !self.field.has_bonded_groups() || !self.world.any(!whole) {
                return Ok(());
            }
            if self.bonded_reach == self.field.longest_bond {
                return self.fail_on_missing_member();
            }
            self.bonded_reach *= 1.15;
        }
    }
}
