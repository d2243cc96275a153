//! One thread's rigid bodies: those whose centres lie in its partition. Their sites may lie in any.

use std::ops::Range;

use fearless_simd::{f64x8, mask64x8, prelude::*};

use super::rotation::{Quaternions, rotate_freely, rotated};
use crate::backend::cpu::integrate::stepper::{NOISE_CHUNK, draw, langevin_factors, least_fault};
use crate::backend::cpu::simd::points::{
    Point, VectorRows, Vectors, ViewMut, cross, from_lanes, outer_product, points_of, scaled, to_lanes,
};
use crate::backend::cpu::store::Store;
use crate::backend::{Advance, Bath, IdentifiedForce, Motion, Noise, Sums};
use crate::numeric::exact::{Accumulator, Grid, GridUnit};
use crate::numeric::lanes::{LANES, Row, fma, load, norm_squared, or_zero};
use crate::numeric::random::Draw;
use crate::system::{Site, Spin};

/// Padded with the last.
type Slots = [u32; LANES];

/// Up to eight bodies of one type.
#[derive(Default)]
struct Rotors {
    type_id: usize,
    count: usize,
    centres: Slots,
    /// Its entries in [`RigidBodies::sites`].
    sites: Range<usize>,
    ids: [u64; LANES],
    scalar: Row,
    axis: VectorRows,
    momentum: VectorRows,
    /// 1/I; zero for a frozen axis, and in unused lanes.
    mobility: VectorRows,
    /// On the centre and all sites.
    force: VectorRows,
    /// In the box's frame.
    torque: VectorRows,
}

/// One site of each of eight bodies.
struct Sites {
    slots: Slots,
    /// From the centre, on the position grid.
    arms: VectorRows,
}

/// The bodies whose centres lie in one partition, in batches of one type.
#[derive(Default)]
pub struct RigidBodies {
    rotors: Vec<Rotors>,
    sites: Vec<Sites>,
    /// New positions of sites that lie in other threads' partitions.
    pub foreign_sites: Vec<(u32, Point)>,
}

impl RigidBodies {
    /// Takes the bodies among these `slots`. `site_slot` gives the slot of a centre's n-th site.
    pub fn assign(
        &mut self,
        store: &Store,
        shapes: &[Vec<Site>],
        slots: Range<usize>,
        site_slot: impl Fn(usize, usize) -> u32,
    ) {
        let type_id = |slot: usize| store.positions[slot].type_id();
        let mut centres: Vec<usize> = slots.filter(|&slot| !shapes[type_id(slot)].is_empty()).collect();
        centres.sort_by_key(|&slot| type_id(slot));
        self.rotors.clear();
        self.sites.clear();
        for members in
            centres.chunk_by(|&a, &b| type_id(a) == type_id(b)).flat_map(|alike| alike.chunks(LANES))
        {
            let padded: [usize; LANES] = std::array::from_fn(|lane| members[lane.min(members.len() - 1)]);
            let first = self.sites.len();
            let type_id = type_id(members[0]);
            for number in 0..shapes[type_id].len() {
                let slots = padded.map(|centre| site_slot(centre, number));
                let mut arms = VectorRows::default();
                for (lane, &centre) in members.iter().enumerate() {
                    let (site, centre) = (store.positions[slots[lane] as usize].0, store.positions[centre].0);
                    arms.set_lane(lane, [0, 1, 2].map(|axis| site[axis] - centre[axis]));
                }
                self.sites.push(Sites { slots, arms });
            }
            let mut rotors = Rotors {
                type_id,
                count: members.len(),
                centres: padded.map(|slot| slot as u32),
                sites: first..self.sites.len(),
                ..Rotors::default()
            };
            for (lane, &slot) in members.iter().enumerate() {
                let Spin { orientation: [w, axis @ ..], momentum, inertia } = store.spins[slot];
                (rotors.ids[lane], rotors.scalar[lane]) = (store.id(slot), w);
                rotors.axis.set_lane(lane, axis);
                rotors.momentum.set_lane(lane, momentum);
                rotors
                    .mobility
                    .set_lane(lane, inertia.map(|moment| if moment > 0.0 { 1.0 / moment } else { 0.0 }));
            }
            self.rotors.push(rotors);
        }
    }

    /// Brings the store's spins up to date.
    pub fn export(&self, spins: &mut [Spin]) {
        for (rotors, lane) in self.bodies() {
            let spin = &mut spins[rotors.centres[lane] as usize];
            let [x, y, z] = rotors.axis.lane(lane);
            (spin.orientation, spin.momentum) = ([rotors.scalar[lane], x, y, z], rotors.momentum.lane(lane));
        }
    }

    /// Puts each body's whole force and its torque in its centre's slot.
    pub fn export_forces(&self, forces: &mut [IdentifiedForce]) {
        for (rotors, lane) in self.bodies() {
            let entry = &mut forces[rotors.centres[lane] as usize];
            (entry.force, entry.torque) = (rotors.force.lane(lane), rotors.torque.lane(lane));
        }
    }

    fn bodies(&self) -> impl Iterator<Item = (&Rotors, usize)> {
        self.rotors.iter().flat_map(|rotors| (0..rotors.count).map(move |lane| (rotors, lane)))
    }

    /// Sums each body's forces and torques, and makes the virial the molecular one.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &mut self,
        simd: S,
        forces: &[Point],
        grid_unit: GridUnit,
        sums: Option<&mut Sums>,
    ) {
        let mut virial = Accumulator::new(simd, grid_unit);
        for rotors in &mut self.rotors {
            let mut total = gather_points(simd, &rotors.centres, forces);
            let mut torque = [f64x8::splat(simd, 0.0); 3];
            for sites in &self.sites[rotors.sites.clone()] {
                let arm = sites.arms.load(simd);
                let force = gather_points(simd, &sites.slots, forces);
                let moment = cross(arm, force);
                for axis in 0..3 {
                    total[axis] += force[axis];
                    torque[axis] += moment[axis];
                }
                if sums.is_some() {
                    // 2W ← 2W − (arm ⊗ f + f ⊗ arm)
                    let (mut terms, turned) = (outer_product(arm, force), outer_product(force, arm));
                    for (term, turned) in terms.iter_mut().zip(turned) {
                        *term = -(*term + turned);
                    }
                    virial.add(&terms);
                }
            }
            rotors.force.store(total);
            rotors.torque.store(torque);
        }
        if let Some(sums) = sums {
            let counts = virial.finish();
            sums.add(Sums {
                virial: counts.unwrap_or_default(),
                overflows: counts.is_none().into(),
                ..Sums::default()
            });
        }
    }

    /// Gives each centre its body's whole force, for a kick.
    #[inline(always)]
    pub fn load_centres<S: Simd>(&self, simd: S, forces: &mut ViewMut<Point>) {
        let first = forces.first;
        let forces = &mut *forces.values;
        for rotors in &self.rotors {
            // The padding repeats the last body, and its force.
            for (&slot, force) in rotors.centres.iter().zip(points_of(from_lanes(rotors.force.load(simd)))) {
                forces[slot as usize - first] = force;
            }
        }
    }

    /// Kicks and turns the bodies and places their sites, once the centres have moved. Returns the longest
    /// move of a site against its centre.
    #[inline(always)]
    pub fn turn<S: Simd>(
        &mut self,
        simd: S,
        shapes: &[Vec<Site>],
        (grid, flat): (Grid, bool),
        step: &Advance,
        positions: &mut ViewMut<Point>,
    ) -> Motion {
        let mut longest = f64x8::splat(simd, 0.0);
        let mut fault = None;
        let first = positions.first;
        let positions = &mut *positions.values;
        let mut draws = [Draw::new(simd); NOISE_CHUNK];
        for index in 0..self.rotors.len() {
            if let (Bath::Langevin(noise), 0) = (&step.bath, index % NOISE_CHUNK) {
                let ids =
                    self.rotors[index..].iter().map(|rotors| rotors.ids.map(|id| id + Noise::ROTATION_IDS));
                draw(simd, ids, noise, &mut draws);
            }
            let rotors = &mut self.rotors[index];
            let mobility = rotors.mobility.load(simd);
            let torque = rotors.own_torque(simd);
            let mut momentum = kicked(rotors.momentum.load(simd), torque, step.closing_kick);
            momentum = match &step.bath {
                Bath::Scale(factor) => scaled(momentum, f64x8::splat(simd, *factor)),
                Bath::Langevin(noise) => {
                    with_langevin(momentum, mobility, draws[index % NOISE_CHUNK].normals(), noise)
                }
            };
            momentum = kicked(momentum, torque, step.dt / 2.0);

            // A body that would turn by over a radian is at fault, and stays as it is.
            let rate = [momentum[0] * mobility[0], momentum[1] * mobility[1], momentum[2] * mobility[2]];
            let sound = (norm_squared(rate) * (step.dt * step.dt)).simd_le(1.0);
            if sound.any_false() {
                fault = least_fault(fault, &rotors.ids, sound, mask64x8::splat(simd, true));
                momentum =
                    [or_zero(sound, momentum[0]), or_zero(sound, momentum[1]), or_zero(sound, momentum[2])];
            }
            let turned = rotate_freely(
                rotors.orientation(simd),
                &mut momentum,
                mobility,
                f64x8::splat(simd, step.dt),
                flat,
            );
            rotors.scalar = *turned.0;
            rotors.axis.store(turned.1);
            rotors.momentum.store(momentum);

            let own = rotors.centres.map(|slot| slot - first as u32);
            let centre = gather_points(simd, &own, positions);
            let real = mask64x8::from_bitmask(simd, (1 << rotors.count) - 1);
            for (sites, site) in self.sites[rotors.sites.clone()].iter_mut().zip(&shapes[rotors.type_id]) {
                let at = [site.at[0].simd_into(simd), site.at[1].simd_into(simd), site.at[2].simd_into(simd)];
                let mut arm = rotated(turned, at);
                let mut swing = sites.arms.load(simd);
                let mut place = centre;
                for axis in 0..3 {
                    arm[axis] = or_zero(real, grid.round_product(arm[axis], 1.0));
                    swing[axis] -= arm[axis];
                    place[axis] += arm[axis];
                }
                sites.arms.store(arm);
                longest = longest.max(norm_squared(swing));
                let type_id =
                    f64x8::load_array(simd, bytemuck::cast([Point::site([0.0; 3], site.type_id); 2]))
                        .to_bits();
                let mut couples = from_lanes(place);
                for couple in &mut couples {
                    *couple = f64x8::from_bits(couple.to_bits() | type_id);
                }
                let points = points_of(couples);
                for (&slot, &point) in sites.slots.iter().zip(&points[..rotors.count]) {
                    match positions.get_mut((slot as usize).wrapping_sub(first)) {
                        Some(position) => *position = point,
                        None => self.foreign_sites.push((slot, point)),
                    }
                }
            }
        }
        Motion { longest_move: longest.reduce_max().sqrt(), fault }
    }

    /// Applies the closing kick, and sums L²/I.
    #[inline(always)]
    pub fn close<S: Simd>(&mut self, simd: S, grid_unit: GridUnit, kick: f64) -> Sums {
        let mut energy = Accumulator::new(simd, grid_unit);
        for rotors in &mut self.rotors {
            let [x, y, z] = kicked(rotors.momentum.load(simd), rotors.own_torque(simd), kick);
            rotors.momentum.store([x, y, z]);
            let mobility = rotors.mobility.load(simd);
            energy.add(&[fma(z * mobility[2], z, fma(y * mobility[1], y, x * mobility[0] * x))]);
        }
        let counts = energy.finish();
        Sums {
            rotation: counts.unwrap_or_default()[0],
            overflows: counts.is_none().into(),
            ..Sums::default()
        }
    }
}

impl Rotors {
    #[inline(always)]
    fn orientation<S: Simd>(&self, simd: S) -> Quaternions<S> {
        (load(simd, &self.scalar), self.axis.load(simd))
    }

    /// In the body's frame, and none about a frozen axis.
    #[inline(always)]
    fn own_torque<S: Simd>(&self, simd: S) -> Vectors<S> {
        let (w, axis) = self.orientation(simd);
        let mut torque = rotated((-w, axis), self.torque.load(simd));
        for (torque, mobility) in torque.iter_mut().zip(self.mobility.load(simd)) {
            *torque = or_zero(mobility.simd_gt(0.0), *torque);
        }
        torque
    }
}

#[inline(always)]
fn gather_points<S: Simd>(simd: S, slots: &Slots, points: &[Point]) -> Vectors<S> {
    let mut couples = [f64x8::splat(simd, 0.0); 4];
    for (couple, &[a, b]) in couples.iter_mut().zip(slots.as_chunks().0) {
        *couple = points[a as usize].load(simd).combine(points[b as usize].load(simd));
    }
    to_lanes(couples)
}

/// L + τ·t
#[inline(always)]
fn kicked<S: Simd>([x, y, z]: Vectors<S>, torque: Vectors<S>, time: f64) -> Vectors<S> {
    [fma(torque[0], time, x), fma(torque[1], time, y), fma(torque[2], time, z)]
}

#[inline(always)]
fn with_langevin<S: Simd>(
    mut momentum: Vectors<S>,
    mobility: Vectors<S>,
    normals: Vectors<S>,
    noise: &Noise,
) -> Vectors<S> {
    for axis in 0..3 {
        let (kept, damping) = langevin_factors(mobility[axis] * noise.rotation_drag);
        let gained = or_zero(mobility[axis].simd_gt(0.0), damping * noise.rotation_impulse);
        momentum[axis] = fma(normals[axis], gained, momentum[axis] * kept);
    }
    momentum
}
