//! A force evaluation: the threads' rounds, with the halo's exchange beside the first.

use fearless_simd::dispatch;

use super::first_pass::Slab;
use super::halo::Images;
use super::points::Point;
use super::store::Store;
use super::team::pieces;
use super::{Cpu, Ghosts};
use crate::backend::Sums;
use crate::domain::Domain;

impl Cpu {
    /// The pairs that need no ghosts, while those travel. This completes the `unfinished_step`.
    pub(super) fn evaluate_interior(&mut self, domain: &Domain) {
        let Self { level, team, field, shares, store, hat_sums, .. } = self;
        let (level, field, slots_each) = (*level, &*field, self.share_sizes.0);
        if !std::mem::take(&mut self.forces_are_clear) {
            store.forces.fill(Point::default());
        }
        let (step, slots, levels) = (self.unfinished_step.take(), store.slots(), field.levels.len());
        let step = step.as_ref().map(|step| (step, self.position_grid));
        let hat_sums = pieces(&mut hat_sums[..slots * levels], slots_each * levels);
        let interior = |store: &mut Store, images: Images| {
            let (stretches, ghosts) = store.stretches(slots_each);
            let slabs = stretches.zip(hat_sums).zip(images.share(ghosts, slots_each));
            team.run(shares.iter_mut().zip(slabs), |(share, ((stretch, hat_sums), mirror))| {
                share.sums = self.sample.then(Sums::default);
                let slab = Slab { stretch, hat_sums, mirror };
                dispatch!(level, simd => share.sweep_inner(simd, field, self.span, step, slab));
            });
        };
        if self.current_ghosts == Ghosts::None {
            self.halo.refresh_needed(domain, store, interior);
            self.current_ghosts = Ghosts::Needed;
        } else {
            interior(store, Images::default());
        }
    }

    /// All the other forces.
    pub(super) fn evaluate_rest(&mut self) {
        let Self { level, team, field, shares, store: Store { positions, forces, .. }, .. } = self;
        let (level, field, (slots_each, ghosts_each)) = (*level, &*field, self.share_sizes);
        let levels = field.levels.len();
        let (owned_sums, ghost_sums) = self.hat_sums.split_at_mut(forces.len() * levels);
        let sums = pieces(owned_sums, slots_each * levels).zip(pieces(ghost_sums, ghosts_each * levels));
        team.run(
            shares.iter_mut().zip(pieces(forces, slots_each).zip(sums)),
            |(share, (forces, (owned_sums, ghost_sums)))| {
                dispatch!(level, simd => share.sweep_outer(simd, field, positions, forces, owned_sums));
                dispatch!(level, simd => share.sum_ghost_hats(simd, field, positions, ghost_sums));
            },
        );

        if levels > 0 {
            team.run(shares.iter_mut().zip(pieces(forces, slots_each)), |(share, forces)| {
                dispatch!(level, simd => share.second_pass(simd, field, &self.hat_sums, forces));
            });
        }
        self.complete_forces();
    }

    /// Adds the constant forces, and sums those of each body's sites.
    fn complete_forces(&mut self) {
        if !self.field.pulls.is_empty() {
            self.sweep(|stretch, _, _, field, _| {
                for (force, point) in
                    stretch.forces.as_flattened_mut().iter_mut().zip(stretch.positions.as_flattened())
                {
                    force
                        .0
                        .iter_mut()
                        .zip(field.pulls[point.kind()])
                        .for_each(|(force, pull)| *force += pull);
                }
            });
        }
        if self.bodies.is_some() {
            let (forces, quantum) = (&self.store.forces, self.field.quantum);
            self.team.run(self.shares.iter_mut(), |share| {
                dispatch!(self.level, simd => share.crew.gather(simd, forces, quantum, share.sums.as_mut()));
            });
        }
    }
}
