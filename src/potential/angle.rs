//! Bending potentials, of the angle θ between two legs from a vertex.

use serde::Serialize;

use crate::numeric::real::{Real, dot};

/// The potential of one angle type.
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
    const LEAST_SINE: f64 = 1e-10;

    /// Returns |k|, which serves as its typical energy and force.
    pub fn stiffness(&self) -> f64 {
        let (Self::Harmonic { k, .. } | Self::Cosine { k }) = *self;
        k.abs()
    }

    /// Returns the energy, and the forces on the ends of the legs `a` and `b`.
    #[inline(always)]
    pub fn evaluate<R: Real>(&self, a: [R; 3], b: [R; 3]) -> (R, [[R; 3]; 2]) {
        let (a2, b2) = (dot(a, a), dot(b, b));
        let inverse_ab = a2.constant(1.0) / (a2 * b2).square_root();
        let cosine = dot(a, b) * inverse_ab;
        // The energy, and −dv/d(cos θ).
        let (energy, pull) = match *self {
            Self::Cosine { k } => ((cosine + 1.0) * k, cosine.constant(-k)),
            Self::Harmonic { k, theta0_degrees } => {
                // From the cross product, since 1 − cos² loses the sine of a straight chain.
                let normal =
                    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
                let sine = dot(normal, normal).square_root() * inverse_ab;
                let excess = sine.angle_with(cosine) - theta0_degrees.to_radians();
                (excess * excess * (0.5 * k), excess * k / sine.at_least(Self::LEAST_SINE))
            }
        };
        // d(cos θ)/da = b/(|a||b|) − cos θ·a/a², and 1/a² = b²/(|a||b|)²
        let across = pull * inverse_ab;
        let along = -(across * cosine) * inverse_ab;
        let (along_a, along_b, mut forces) = (along * b2, along * a2, [a, b]);
        for axis in 0..3 {
            forces[0][axis] = a[axis].fma(along_a, b[axis] * across);
            forces[1][axis] = b[axis].fma(along_b, a[axis] * across);
        }
        (energy, forces)
    }
}
