//! The passes over all of a rank's points, shared among the threads.

use fearless_simd::dispatch;

use super::integrate::stepper::{Stepper, StoreSlice};
use super::rigid::bodies::RigidBodies;
use super::simd::points::ViewMut;
use super::{Cpu, Ghosts};
use crate::backend::{Advance, Fault, Motion, Sums};
use crate::potential::ForceField;
use crate::system::Bodies;

impl Cpu {
    /// Runs `pass` on each thread's slice of the points, with its first slot and its bodies.
    pub(super) fn sweep<T: Send + Default + Clone>(
        &mut self,
        pass: impl Fn(StoreSlice, usize, &mut RigidBodies, &ForceField, Option<&Bodies>) -> T + Sync,
    ) -> Vec<T> {
        let (slices, _) = self.store.slices(self.partition_sizes.0);
        let mut results = vec![T::default(); self.partitions.len()];
        self.pool.run(
            results.iter_mut().zip(&mut self.partitions).zip(slices),
            |((result, partition), slice)| {
                *result = pass(
                    slice,
                    partition.lists.owned.start,
                    &mut partition.rigid,
                    &self.field,
                    self.bodies.as_ref(),
                );
            },
        );
        results
    }

    /// Does the work of `Backend::advance`.
    pub(super) fn kick_and_drift(&mut self, step: &Advance) {
        let level = self.level;
        let grid = self.position_grid;
        let flat = self.dimensions == 2;
        self.current_ghosts = Ghosts::None;
        self.forces_are_clear = true;
        if step.lists_hold && self.span.is_some() && self.bodies.is_none() {
            return self.begin_drift(step);
        }
        let motions = self.sweep(|mut slice, first, rigid, field, bodies| {
            let forces = &mut ViewMut { first, values: slice.forces.as_flattened_mut() };
            dispatch!(level, simd => rigid.load_centres(simd, forces));
            let all = 0..slice.labels.len();
            let moved =
                dispatch!(level, simd => Stepper::new(simd, field, grid, step).advance(&mut slice, all));
            let Some(bodies) = bodies else { return moved };
            let positions = &mut ViewMut { first, values: slice.positions.as_flattened_mut() };
            let turned =
                dispatch!(level, simd => rigid.turn(simd, &bodies.sites, (grid, flat), step, positions));
            Motion { longest_move: moved.longest_move + turned.longest_move, ..moved.join(turned) }
        });
        for (slot, position) in
            self.partitions.iter_mut().flat_map(|partition| partition.rigid.foreign_sites.drain(..))
        {
            self.store.positions[slot as usize] = position;
        }
        self.motion = motions.into_iter().fold(Motion::default(), Motion::join);
    }

    /// Moves the points that other ranks wait for, and leaves the rest to the sweep for the forces.
    fn begin_drift(&mut self, step: &Advance) {
        let level = self.level;
        let grid = self.position_grid;
        let field = &self.field;
        let jobs = self.partitions.iter_mut().zip(self.store.slices(self.partition_sizes.0).0);
        self.pool.run(jobs, |(partition, mut slice)| {
            partition.motion = dispatch!(level, simd => {
                Stepper::new(simd, field, grid, step).advance_listed(&mut slice, &partition.drift_order.early)
            });
        });
        self.unfinished_step = Some(*step);
    }

    /// Does the work of `Backend::close_step`.
    pub(super) fn kick_and_sum(&mut self, kick: f64) -> (Sums, Option<Fault>) {
        let level = self.level;
        let closed = self.sweep(|slice, first, rigid, field, _| {
            let forces = &mut ViewMut { first, values: slice.forces.as_flattened_mut() };
            dispatch!(level, simd => rigid.load_centres(simd, forces));
            let (mut sums, fault) = dispatch!(level, simd => slice.close(simd, field, kick));
            sums.add(dispatch!(level, simd => rigid.close(simd, field.grid_unit, kick)));
            (sums, fault)
        });
        let mut total = Sums::default();
        let mut least = None;
        for ((kinetic, fault), partition) in closed.into_iter().zip(&self.partitions) {
            total.add(kinetic);
            total.add(partition.sums.unwrap_or_default());
            least = Fault::least(least, fault);
        }
        (total, least)
    }
}
