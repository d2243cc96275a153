//! Bending potentials, of the angle θ between two legs from a vertex.

use fearless_simd::{f64x8, prelude::*};
use serde::Serialize;

use crate::numeric::lanes::{angle_from, fma, norm_squared};

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "lowercase")]
pub enum Angle {
    /// v(θ) = k·(θ − θ0)²/2, with θ in radians and k an energy.
    Harmonic { k: f64, theta0_degrees: f64 },
    /// v(θ) = k·(1 + cos θ)
    Cosine { k: f64 },
}

impl Angle {
    /// Stands in for a smaller sin θ: on a straight line the force has no direction.
    pub const LEAST_SINE: f64 = 1e-10;

    pub fn stiffness(&self) -> f64 {
        let (Self::Harmonic { k, .. } | Self::Cosine { k }) = *self;
        k.abs()
    }

    /// The energy, and the forces on the ends of the legs `a` and `b`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, a: [f64x8<S>; 3], b: [f64x8<S>; 3]) -> (f64x8<S>, [[f64x8<S>; 3]; 2]) {
        let (a2, b2) = (norm_squared(a), norm_squared(b));
        let inverse_ab = f64x8::splat(a2.simd, 1.0) / (a2 * b2).sqrt();
        let cosine = fma(a[2], b[2], fma(a[1], b[1], a[0] * b[0])) * inverse_ab;
        // The energy, and −dv/d(cos θ).
        let (energy, pull) = match *self {
            Self::Cosine { k } => ((cosine + 1.0) * k, f64x8::splat(a2.simd, -k)),
            Self::Harmonic { k, theta0_degrees } => {
                // From the cross product, since 1 − cos² loses the sine of a straight chain.
                let normal =
                    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
                let sine = norm_squared(normal).sqrt() * inverse_ab;
                let excess = angle_from(sine, cosine) - theta0_degrees.to_radians();
                (excess * excess * (0.5 * k), excess * k / sine.max(Self::LEAST_SINE))
            }
        };
        // d(cos θ)/da = b/(|a||b|) − cos θ·a/a², and 1/a² = b²/(|a||b|)²
        let across = pull * inverse_ab;
        let along = -(across * cosine) * inverse_ab;
        let (along_a, along_b, mut forces) = (along * b2, along * a2, [a, b]);
        for axis in 0..3 {
            forces[0][axis] = fma(a[axis], along_a, b[axis] * across);
            forces[1][axis] = fma(b[axis], along_b, a[axis] * across);
        }
        (energy, forces)
    }
}
