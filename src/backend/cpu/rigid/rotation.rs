//! Quaternions in vector lanes, and a rigid body's free flight.
//!
//! The kinetic energy is split as `|L|²/2I + Σ_k (1/I_k − 1/I)·L_k²/2`, with I the largest moment.
//! Each part is a rotation about a fixed axis, and the first commutes with the others, which come
//! in the order x, y, z, y, x. The step is symplectic and reversible, and keeps the angular
//! momentum. A body with a frozen axis keeps L in its own frame, and just turns about its ω.

use fearless_simd::{f64x8, prelude::*};

use crate::backend::cpu::simd::points::{Vectors, cross, scaled};
use crate::numeric::lanes::{fma, norm_squared, or_zero};

/// Eight quaternions, with the scalar part first.
pub type Quaternions<S> = (f64x8<S>, Vectors<S>);

/// Takes a `vector` from the body's frame to the box's, by the very operations of `Spin::in_box_frame`.
#[inline(always)]
pub fn rotated<S: Simd>((w, axis): Quaternions<S>, vector: Vectors<S>) -> Vectors<S> {
    let [x, y, z] = cross(axis, vector);
    let twice = [x + x, y + y, z + z];
    let second = cross(axis, twice);
    [
        vector[0] + w * twice[0] + second[0],
        vector[1] + w * twice[1] + second[1],
        vector[2] + w * twice[2] + second[2],
    ]
}

#[inline(always)]
fn product<S: Simd>((w, u): Quaternions<S>, (s, v): Quaternions<S>) -> Quaternions<S> {
    let mut vector = cross(u, v);
    for axis in 0..3 {
        vector[axis] = fma(w, v[axis], fma(s, u[axis], vector[axis]));
    }
    (w * s - fma(u[2], v[2], fma(u[1], v[1], u[0] * v[0])), vector)
}

/// For an angle θ with this square: cos(θ/2) and sin(θ/2)/θ, from tan(θ/4) to third order. They are
/// those of some angle exactly, so the rotation is the exact flow of a slightly different energy.
#[inline(always)]
fn half_angle<S: Simd>(square: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let tangent_per_angle = fma(square, 1.0 / 192.0, 0.25);
    let tangent_squared = square * tangent_per_angle * tangent_per_angle;
    let inverse = f64x8::splat(square.simd, 1.0) / (tangent_squared + 1.0);
    ((-tangent_squared + 1.0) * inverse, (tangent_per_angle + tangent_per_angle) * inverse)
}

/// Turns the body about its own axis `k`, and its angular momentum the other way.
#[inline(always)]
fn turn_about<S: Simd>(k: usize, angle: f64x8<S>, (w, u): &mut Quaternions<S>, momentum: &mut Vectors<S>) {
    let (i, j) = ((k + 1) % 3, (k + 2) % 3);
    let (c, sine_per_angle) = half_angle(angle * angle);
    let s = sine_per_angle * angle;
    (*w, u[k]) = (fma(*w, c, -(u[k] * s)), fma(u[k], c, *w * s));
    (u[i], u[j]) = (fma(u[i], c, u[j] * s), fma(u[j], c, -(u[i] * s)));
    let (c, s) = ((c - s) * (c + s), (s + s) * c);
    (momentum[i], momentum[j]) =
        (fma(momentum[i], c, momentum[j] * s), fma(momentum[j], c, -(momentum[i] * s)));
}

/// Turns the bodies without torque for a time `dt`. `mobility` is 1/I, or 0 for a frozen axis.
#[inline(always)]
pub fn rotate_freely<S: Simd>(
    orientation: Quaternions<S>,
    momentum: &mut Vectors<S>,
    mobility: Vectors<S>,
    dt: f64x8<S>,
    flat: bool,
) -> Quaternions<S> {
    let least = mobility[0].min(mobility[1]).min(mobility[2]);
    let free = least.simd_gt(0.0);
    let (mut angles, mut rates) = (*momentum, mobility);
    for axis in 0..3 {
        angles[axis] *= free.select(least, mobility[axis]) * dt;
        rates[axis] = or_zero(free, mobility[axis] - least) * dt;
    }
    let (cosine, sine_per_angle) = half_angle(norm_squared(angles));
    let mut turned = product(orientation, (cosine, scaled(angles, sine_per_angle)));
    if !flat {
        turn_about(0, momentum[0] * rates[0] * 0.5, &mut turned, momentum);
        turn_about(1, momentum[1] * rates[1] * 0.5, &mut turned, momentum);
        turn_about(2, momentum[2] * rates[2], &mut turned, momentum);
        turn_about(1, momentum[1] * rates[1] * 0.5, &mut turned, momentum);
        turn_about(0, momentum[0] * rates[0] * 0.5, &mut turned, momentum);
    }
    // One Newton step towards length 1 keeps rounding errors from adding up.
    let (w, axis) = turned;
    let correction = fma(fma(w, w, norm_squared(axis)), -0.5, 1.5);
    (w * correction, scaled(axis, correction))
}
