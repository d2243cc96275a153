//! The passes over all of a rank's points, shared among the threads.

use fearless_simd::dispatch;

use super::bodies::Crew;
use super::integrate::{Stepper, Stretch};
use super::points::Window;
use super::{Cpu, Ghosts};
use crate::backend::{Advance, Fault, Motion, Sums};
use crate::potential::ForceField;
use crate::system::Bodies;

impl Cpu {
    /// Runs `pass` on each thread's stretch of the points, with its first slot and its bodies.
    pub(super) fn sweep<T: Send + Default + Clone>(
        &mut self,
        pass: impl Fn(Stretch, usize, &mut Crew, &ForceField, Option<&Bodies>) -> T + Sync,
    ) -> Vec<T> {
        let (stretches, _) = self.store.stretches(self.share_sizes.0);
        let mut results = vec![T::default(); self.shares.len()];
        self.team.run(
            results.iter_mut().zip(&mut self.shares).zip(stretches),
            |((result, share), stretch)| {
                *result = pass(
                    stretch,
                    share.lists.owned.start,
                    &mut share.crew,
                    &self.field,
                    self.bodies.as_ref(),
                );
            },
        );
        results
    }

    /// See `Backend::advance`.
    pub(super) fn kick_and_drift(&mut self, step: &Advance) {
        let (level, grid, flat) = (self.level, self.position_grid, self.dimensions == 2);
        (self.current_ghosts, self.forces_are_clear) = (Ghosts::None, true);
        if step.lists_hold && self.span.is_some() && self.bodies.is_none() {
            return self.begin_drift(step);
        }
        let motions = self.sweep(|mut stretch, first, crew, field, bodies| {
            let forces = &mut Window { first, values: stretch.forces.as_flattened_mut() };
            dispatch!(level, simd => crew.load_centres(simd, forces));
            let all = 0..stretch.labels.len();
            let moved =
                dispatch!(level, simd => Stepper::new(simd, field, grid, step).advance(&mut stretch, all));
            let Some(bodies) = bodies else { return moved };
            let positions = &mut Window { first, values: stretch.positions.as_flattened_mut() };
            let turned =
                dispatch!(level, simd => crew.turn(simd, &bodies.sites, (grid, flat), step, positions));
            Motion { longest_move: moved.longest_move + turned.longest_move, ..moved.join(turned) }
        });
        for (slot, position) in self.shares.iter_mut().flat_map(|share| share.crew.strays.drain(..)) {
            self.store.positions[slot as usize] = position;
        }
        self.motion = motions.into_iter().fold(Motion::default(), Motion::join);
    }

    /// Moves the points that other ranks wait for, and leaves the rest to the sweep for the forces.
    fn begin_drift(&mut self, step: &Advance) {
        let (level, grid, field) = (self.level, self.position_grid, &self.field);
        let jobs = self.shares.iter_mut().zip(self.store.stretches(self.share_sizes.0).0);
        self.team.run(jobs, |(share, mut stretch)| {
            share.motion = dispatch!(level, simd => {
                Stepper::new(simd, field, grid, step).advance_listed(&mut stretch, &share.timetable.early)
            });
        });
        self.unfinished_step = Some(*step);
    }

    /// See `Backend::close_step`.
    pub(super) fn kick_and_sum(&mut self, kick: f64) -> (Sums, Option<Fault>) {
        let level = self.level;
        let closed = self.sweep(|stretch, first, crew, field, _| {
            let forces = &mut Window { first, values: stretch.forces.as_flattened_mut() };
            dispatch!(level, simd => crew.load_centres(simd, forces));
            let (mut sums, fault) = dispatch!(level, simd => stretch.close(simd, field, kick));
            sums.add(dispatch!(level, simd => crew.close(simd, field.quantum, kick)));
            (sums, fault)
        });
        let (mut total, mut least) = (Sums::default(), None);
        for ((kinetic, fault), share) in closed.into_iter().zip(&self.shares) {
            total.add(kinetic);
            total.add(share.sums.unwrap_or_default());
            least = Fault::least(least, fault);
        }
        (total, least)
    }
}
