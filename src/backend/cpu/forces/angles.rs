//! The angle kernel.

use fearless_simd::{f64x8, prelude::*};

use crate::backend::Sums;
use crate::backend::cpu::neighbours::bonded_lists::AngleList;
use crate::backend::cpu::neighbours::pair_list::Batch;
use crate::backend::cpu::simd::points::{Point, Vectors, View, ViewMut, from_lanes, outer_product};
use crate::numeric::exact::Accumulator;
use crate::numeric::lanes::or_zero;
use crate::potential::{Angle, ForceField};

/// Adds the forces of a list of angles, on those members that `forces` covers.
#[inline(never)]
pub fn angle_forces<S: Simd>(
    simd: S,
    field: &ForceField,
    angle: &Angle,
    [firsts, lasts]: &AngleList,
    positions: &[Point],
    forces: &mut ViewMut<Point>,
    sums: Option<&mut Sums>,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let positions = View::whole(positions);
            let mut tally = Accumulator::new(simd, field.grid_unit);
            let (firsts, lasts) = (firsts.whole().over(positions), lasts.whole().over(positions));
            for index in 0..firsts.batches() {
                let ((firsts_batch, first), (lasts_batch, last)) =
                    (firsts.batch(simd, index), lasts.batch(simd, index));
                let legs = [first, last];
                let real = firsts.real_lanes(simd, index);
                let (energy, mut on_ends) = angle.evaluate(legs[0], legs[1]);
                for force in on_ends.as_flattened_mut() {
                    *force = or_zero(real, *force);
                }
                if sums.is_some() {
                    let (first, last) =
                        (outer_product(legs[0], on_ends[0]), outer_product(legs[1], on_ends[1]));
                    let mut terms = [or_zero(real, energy); 7];
                    for component in 0..6 {
                        terms[component] = first[component] + last[component];
                    }
                    tally.add(&terms);
                }
                // The vertex takes the rounded forces of the ends, so that momentum is conserved exactly.
                for (mut force, batch) in on_ends.into_iter().zip([firsts_batch, lasts_batch]) {
                    for component in &mut force {
                        *component = field.force_grid.round_product(*component, 1.0);
                    }
                    scatter(batch, force, forces);
                }
            }
            if let Some(sums) = sums {
                let counts = tally.finish();
                sums.overflows += i128::from(counts.is_none());
                // An angle counts twice at its vertex, as a pair does at its two ends.
                let [virial @ .., energy] = counts.unwrap_or_default().map(|count| 2 * count);
                sums.add(Sums { angle: energy, virial, ..Sums::default() });
            }
        },
    );
}

#[inline(always)]
fn scatter<S: Simd>(batch: &Batch, on_ends: Vectors<S>, forces: &mut ViewMut<Point>) {
    for (couple, legs) in from_lanes(on_ends).into_iter().zip(batch.as_chunks::<2>().0) {
        let (low, high) = f64x8::split(couple);
        for (force, leg) in [(low, legs[0]), (high, legs[1])] {
            for (site, force) in [(leg.first(), force), (leg.second(), -force)] {
                if let Some(total) = forces.values.get_mut(site.wrapping_sub(forces.first)) {
                    total.store(total.load(force.simd) + force);
                }
            }
        }
    }
}
