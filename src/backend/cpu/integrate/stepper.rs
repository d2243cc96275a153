//! The passes over all particles: kicks, bath, drift and kinetic sums.

use std::ops::Range;

use fearless_simd::{f64x8, mask64x8, prelude::*, u64x8};

use super::flow::{carried, displaced, slowed};
use crate::backend::cpu::simd::points::{
    Point, VectorRows, Vectors, add_to_points, load_couples, outer_product, scaled, to_lanes,
};
use crate::backend::cpu::simd::prefetch::Prefetcher;
use crate::backend::cpu::store::{Labels, Store, Velocities};
use crate::backend::cpu::threads::pieces;
use crate::backend::{Advance, Affine, Bath, Fault, Motion, Noise, Sums};
use crate::numeric::exact::{Accumulator, Grid};
use crate::numeric::lanes::{LANES, fma, load, norm_squared, or_zero};
use crate::numeric::random::Draw;
use crate::potential::ForceField;

/// The batches whose noise is drawn together.
pub const NOISE_CHUNK: usize = 16;

/// One thread's slice of the store.
pub struct StoreSlice<'a> {
    pub positions: &'a mut [[Point; LANES]],
    pub forces: &'a mut [[Point; LANES]],
    pub velocities: &'a mut [Velocities],
    pub labels: &'a [Labels],
    pub at_rebuild: &'a [VectorRows],
}

impl Store {
    /// Cuts the store into slices of so many `slots` each, and then empty ones without end. Also returns the
    /// ghosts.
    pub fn slices(&mut self, slots: usize) -> (impl Iterator<Item = StoreSlice<'_>>, &mut [Point]) {
        let Self { positions, forces, velocities, labels, at_rebuild, .. } = self;
        let batches = slots / LANES;
        let (owned, ghosts) = positions.split_at_mut(forces.len());
        let slices = pieces(owned.as_chunks_mut().0, batches)
            .zip(pieces(forces.as_chunks_mut().0, batches))
            .zip(pieces(velocities, batches).zip(pieces(labels, batches).zip(pieces(at_rebuild, batches))))
            .map(|((positions, forces), (velocities, (labels, at_rebuild)))| StoreSlice {
                positions,
                forces,
                velocities,
                labels,
                at_rebuild,
            });
        (slices, ghosts)
    }
}

/// Takes points through one step.
pub struct Stepper<'a, S: Simd> {
    simd: S,
    field: &'a ForceField,
    grid: Grid,
    step: &'a Advance,
    /// Room for the noise.
    draws: [Draw<S>; NOISE_CHUNK],
}

impl<'a, S: Simd> Stepper<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, field: &'a ForceField, grid: Grid, step: &'a Advance) -> Self {
        Self { simd, field, grid, step, draws: [Draw::new(simd); NOISE_CHUNK] }
    }

    /// Moves these `batches` of a `slice`, and clears their forces.
    #[inline(never)]
    pub fn advance(
        &mut self,
        slice: &mut StoreSlice,
        batches: impl Iterator<Item = usize> + Clone,
    ) -> Motion {
        self.simd.vectorize(
            #[inline(always)]
            move || {
                if self.step.flow.is_some() {
                    self.kick_and_drift::<true>(slice, batches)
                } else {
                    self.kick_and_drift::<false>(slice, batches)
                }
            },
        )
    }

    /// Works like [`Stepper::advance`] for the `batches` of a list.
    #[inline(always)]
    pub fn advance_listed(&mut self, slice: &mut StoreSlice, batches: &[u32]) -> Motion {
        self.advance(slice, batches.iter().map(|&batch| batch as usize))
    }

    /// The two kicks stay two additions, so that a step closed for output has the same bits as one
    /// that is not.
    #[inline(always)]
    fn kick_and_drift<const FLOWS: bool>(
        &mut self,
        slice: &mut StoreSlice,
        mut batches: impl Iterator<Item = usize> + Clone,
    ) -> Motion {
        let Self { simd, field, grid, step, ref mut draws } = *self;
        let force_limit = field.force_grid.limit().powi(2);
        let step = *step;
        let flow = step.flow.unwrap_or_default();
        let mut longest = f64x8::splat(simd, 0.0);
        let mut fault = None;
        // One length for all, so that one check serves them.
        let all_labels = slice.labels;
        let count = slice.labels.len();
        let (all_positions, all_forces, all_velocities) =
            (&mut slice.positions[..count], &mut slice.forces[..count], &mut slice.velocities[..count]);
        let mut used = NOISE_CHUNK;
        while let Some(batch) = batches.next() {
            let (positions, forces) = (&mut all_positions[batch], &mut all_forces[batch]);
            let (velocities, labels) = (&mut all_velocities[batch], &all_labels[batch]);
            let force = to_lanes(load_couples(simd, forces));
            *forces = [Point::default(); LANES];
            let inverse_mass = load(simd, &velocities.inverse_mass);
            // Sites follow their bodies.
            if inverse_mass.simd_eq(0.0).all_true() {
                let force_in_range = norm_squared(force).simd_le(force_limit);
                if force_in_range.any_false() {
                    fault = least_fault(fault, &labels.id, force_in_range, force_in_range);
                }
                continue;
            }
            let on_step = kicked(velocities.velocity.load(simd), force, inverse_mass * step.closing_kick);
            let thermostatted = match &step.bath {
                Bath::Scale(factor) => scaled(on_step, f64x8::splat(simd, *factor)),
                Bath::Langevin(noise) => {
                    if used == NOISE_CHUNK {
                        let moving = std::iter::once(labels)
                            .chain(batches.clone().map(|batch| &all_labels[batch]))
                            .filter(|labels| labels.mass.iter().any(|&mass| mass > 0.0));
                        draw(simd, moving.map(|labels| labels.id), noise, draws);
                        used = 0;
                    }
                    used += 1;
                    with_langevin(on_step, inverse_mass, draws[used - 1].normals(), noise)
                }
            };
            let [x, y, z] = kicked(thermostatted, force, inverse_mass * (step.dt / 2.0));
            velocities.velocity.store(if FLOWS { slowed(&flow, [x, y, z]) } else { [x, y, z] });

            // Rounding the move, not the new position, gives every periodic image the same one.
            let mut moves = [
                grid.round_product(x, step.dt),
                grid.round_product(y, step.dt),
                grid.round_product(z, step.dt),
            ];
            let mut length = norm_squared(moves);
            let force_in_range = norm_squared(force).simd_le(force_limit);
            let sound = force_in_range & length.simd_le(step.move_limit * step.move_limit);
            if sound.any_false() {
                fault = least_fault(fault, &labels.id, sound, force_in_range);
                moves = [or_zero(sound, moves[0]), or_zero(sound, moves[1]), or_zero(sound, moves[2])];
                length = or_zero(sound, length);
            }
            longest = longest.max(length);
            if FLOWS {
                let [x, y, z] = carried(&flow, grid, to_lanes(load_couples(simd, positions)));
                moves = [moves[0] + x, moves[1] + y, moves[2] + z];
            }
            add_to_points(positions, moves);
        }
        Motion { longest_move: longest.reduce_max().sqrt(), fault }
    }
}

impl StoreSlice<'_> {
    /// Makes a prefetcher for the positions and forces of these `points`, and for their velocities if the
    /// sweep `moves` them.
    #[inline(always)]
    pub fn prefetcher(&self, moves: bool, points: Range<usize>) -> Prefetcher {
        const { assert!(size_of::<Velocities>() == LANES * size_of::<Point>()) };
        let (positions, forces) = (self.positions.as_ptr().cast(), self.forces.as_ptr().cast());
        Prefetcher::new(
            [positions, forces, if moves { self.velocities.as_ptr().cast() } else { positions }],
            points,
        )
    }

    /// Applies the closing kick, and sums m·v⊗v.
    #[inline(always)]
    pub fn close<S: Simd>(self, simd: S, field: &ForceField, kick: f64) -> (Sums, Option<Fault>) {
        let force_limit = field.force_grid.limit().powi(2);
        let mut kinetic = Accumulator::new(simd, field.grid_unit);
        let mut fault = None;
        for ((forces, velocities), labels) in self.forces.iter().zip(self.velocities).zip(self.labels) {
            let force = to_lanes(load_couples(simd, forces));
            let force_in_range = norm_squared(force).simd_le(force_limit);
            if force_in_range.any_false() {
                fault = least_fault(fault, &labels.id, force_in_range, force_in_range);
            }
            let velocity =
                kicked(velocities.velocity.load(simd), force, load(simd, &velocities.inverse_mass) * kick);
            velocities.velocity.store(velocity);
            kinetic.add(&outer_product(velocity, scaled(velocity, load(simd, &labels.mass))));
        }
        let kinetic = kinetic.finish();
        let overflows = kinetic.is_none().into();
        (Sums { kinetic: kinetic.unwrap_or_default(), overflows, ..Sums::default() }, fault)
    }

    /// Returns the farthest that a point is from where the deformation `since` the rebuild would have taken
    /// it.
    #[inline(always)]
    pub fn displacement<S: Simd>(self, simd: S, since: &Affine) -> f64 {
        let mut farthest = f64x8::splat(simd, 0.0);
        for (positions, at_rebuild) in self.positions.iter().zip(self.at_rebuild) {
            let mut gap = to_lanes(load_couples(simd, positions));
            let then = at_rebuild.load(simd);
            let shift = displaced(since, then);
            for axis in 0..3 {
                gap[axis] -= then[axis] + shift[axis];
            }
            farthest = farthest.max(norm_squared(gap));
        }
        farthest.reduce_max().sqrt()
    }
}

/// v + f·t/m
#[inline(always)]
fn kicked<S: Simd>(velocity: Vectors<S>, force: Vectors<S>, time_per_mass: f64x8<S>) -> Vectors<S> {
    [
        fma(force[0], time_per_mass, velocity[0]),
        fma(force[1], time_per_mass, velocity[1]),
        fma(force[2], time_per_mass, velocity[2]),
    ]
}

/// Fills the `draws` with the noise of the first batches of these `ids`.
#[inline(never)]
pub fn draw<S: Simd>(simd: S, ids: impl Iterator<Item = [u64; LANES]>, noise: &Noise, draws: &mut [Draw<S>]) {
    simd.vectorize(
        #[inline(always)]
        || noise.key.draw(noise.step, ids.map(|ids| u64x8::load_array(simd, ids)), draws),
    );
}

#[inline(always)]
fn with_langevin<S: Simd>(
    mut velocity: Vectors<S>,
    inverse_mass: f64x8<S>,
    normals: Vectors<S>,
    noise: &Noise,
) -> Vectors<S> {
    let (kept, damping) = langevin_factors(inverse_mass * noise.drag);
    let gained = inverse_mass * damping;
    for axis in 0..3 {
        velocity[axis] = fma(normals[axis], gained * noise.impulse[axis], velocity[axis] * kept);
    }
    velocity
}

/// Returns (1 − a)/(1 + a) and 1/(1 + a), for the `drag` a; see [`Noise`].
#[inline(always)]
pub fn langevin_factors<S: Simd>(drag: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let damping = f64x8::splat(drag.simd, 1.0) / (drag + 1.0);
    ((-drag + 1.0) * damping, damping)
}

/// Returns the least of a fault and those of the lanes that are not `sound`.
#[inline(always)]
pub fn least_fault<S: Simd>(
    mut least: Option<Fault>,
    ids: &[u64; LANES],
    sound: mask64x8<S>,
    force_in_range: mask64x8<S>,
) -> Option<Fault> {
    let (sound, force_in_range) = (sound.to_bitmask(), force_in_range.to_bitmask());
    for (lane, &id) in ids.iter().enumerate() {
        if sound >> lane & 1 == 0 {
            least = Fault::least(least, Some(Fault { id, too_fast: force_in_range >> lane & 1 == 1 }));
        }
    }
    least
}
