//! A force evaluation: the threads' rounds, with the halo's exchange beside the first.

use fearless_simd::dispatch;

use super::halo::images::Images;
use super::partition::first_pass::PartitionArrays;
use super::simd::points::Point;
use super::store::Store;
use super::threads::pieces;
use super::{Cpu, Ghosts};
use crate::backend::Sums;
use crate::domain::Domain;

impl Cpu {
    /// Computes the pairs that need no ghosts, while those travel. This completes the `unfinished_step`.
    pub(super) fn evaluate_interior(&mut self, domain: &Domain) {
        let Self { level, pool, field, partitions, store, order_sums, .. } = self;
        let level = *level;
        let field = &*field;
        let slots_each = self.partition_sizes.0;
        if !std::mem::take(&mut self.forces_are_clear) {
            store.forces.fill(Point::default());
        }
        let step = self.unfinished_step.take();
        let slots = store.slots();
        let levels = field.levels.len();
        let step = step.as_ref().map(|step| (step, self.position_grid));
        let order_sums = pieces(&mut order_sums[..slots * levels], slots_each * levels);
        let interior = |store: &mut Store, images: Images| {
            let (slices, ghosts) = store.slices(slots_each);
            let all_arrays = slices.zip(order_sums).zip(images.split(ghosts, slots_each));
            pool.run(
                partitions.iter_mut().zip(all_arrays),
                |(partition, ((slice, order_sums), own_images))| {
                    partition.sums = self.sample.then(Sums::default);
                    let arrays = PartitionArrays { slice, order_sums, own_images };
                    dispatch!(level, simd => partition.sweep_inner(simd, field, self.span, step, arrays));
                },
            );
        };
        if self.current_ghosts == Ghosts::None {
            self.halo.refresh_needed(domain, store, interior);
            self.current_ghosts = Ghosts::Needed;
        } else {
            interior(store, Images::default());
        }
    }

    /// Computes all the forces that [`Cpu::evaluate_interior`] has left.
    pub(super) fn evaluate_rest(&mut self) {
        let Self { level, pool, field, partitions, store: Store { positions, forces, .. }, .. } = self;
        let level = *level;
        let field = &*field;
        let (slots_each, ghosts_each) = self.partition_sizes;
        let levels = field.levels.len();
        let (owned_sums, ghost_sums) = self.order_sums.split_at_mut(forces.len() * levels);
        let sums = pieces(owned_sums, slots_each * levels).zip(pieces(ghost_sums, ghosts_each * levels));
        pool.run(
            partitions.iter_mut().zip(pieces(forces, slots_each).zip(sums)),
            |(partition, (forces, (owned_sums, ghost_sums)))| {
                dispatch!(level, simd => partition.sweep_outer(simd, field, positions, forces, owned_sums));
                dispatch!(level, simd => partition.sum_ghost_bond_orders(simd, field, positions, ghost_sums));
            },
        );

        if levels > 0 {
            pool.run(partitions.iter_mut().zip(pieces(forces, slots_each)), |(partition, forces)| {
                dispatch!(level, simd => partition.second_pass(simd, field, &self.order_sums, forces));
            });
        }
        self.complete_forces();
    }

    /// Adds the constant forces, and sums those of each body's sites.
    fn complete_forces(&mut self) {
        if !self.field.external_forces.is_empty() {
            self.sweep(|slice, _, _, field, _| {
                for (force, point) in
                    slice.forces.as_flattened_mut().iter_mut().zip(slice.positions.as_flattened())
                {
                    force
                        .0
                        .iter_mut()
                        .zip(field.external_forces[point.type_id()])
                        .for_each(|(force, external)| *force += external);
                }
            });
        }
        if self.bodies.is_some() {
            let forces = &self.store.forces;
            let grid_unit = self.field.grid_unit;
            self.pool.run(self.partitions.iter_mut(), |partition| {
                dispatch!(self.level, simd => partition.rigid.gather(simd, forces, grid_unit, partition.sums.as_mut()));
            });
        }
    }
}
