//! The arithmetic that formulas are written in.
//!
//! A formula that is generic over [`Real`] is written once. With vectors it is the CPU's kernel, and with
//! the symbols of a [`super::trace`] it prints the GPU's, so both do the same operations in the same order.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{f64x8, prelude::*};

use super::lanes;

/// A number, or several side by side. Parameters are plain `f64`, and stand on the right of an operator.
pub trait Real:
    Copy
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// Returns this `value`, as a number of the same kind as `self`.
    fn constant(self, value: f64) -> Self;

    /// Returns self·b + c, with one rounding.
    fn fma(self, b: impl Operand<Self>, c: impl Operand<Self>) -> Self;

    /// Returns `above` where this exceeds the `threshold`, and `otherwise` elsewhere.
    fn if_above(self, threshold: f64, above: impl Operand<Self>, otherwise: impl Operand<Self>) -> Self;

    fn at_least(self, least: f64) -> Self;

    fn square_root(self) -> Self;

    /// Returns e^x, with x held within ±340.
    fn exp(self) -> Self;

    /// Returns the natural logarithm of a positive, normal number.
    fn ln(self) -> Self;

    /// Returns the angle from 0 to π that has this sine and `cosine`.
    fn angle_with(self, cosine: Self) -> Self;

    /// Raises to a whole power of at least 1, by squaring.
    #[inline(always)]
    fn powi(self, exponent: u32) -> Self {
        let mut power = self;
        let mut bit = 1 << exponent.ilog2() >> 1;
        while bit != 0 {
            power = power * power;
            if exponent & bit != 0 {
                power = power * self;
            }
            bit >>= 1;
        }
        power
    }
}

/// Either a [`Real`] or a parameter.
pub trait Operand<R> {
    /// Returns it as a number of the same kind as `like`.
    fn beside(self, like: R) -> R;
}

impl<R: Real> Operand<R> for R {
    #[inline(always)]
    fn beside(self, _: R) -> R {
        self
    }
}

impl<R: Real> Operand<R> for f64 {
    #[inline(always)]
    fn beside(self, like: R) -> R {
        like.constant(self)
    }
}

/// Returns a·b, summed from x to z.
#[inline(always)]
pub fn dot<R: Real>(a: [R; 3], b: [R; 3]) -> R {
    a[2].fma(b[2], a[1].fma(b[1], a[0] * b[0]))
}

impl<S: Simd> Real for f64x8<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn fma(self, b: impl Operand<Self>, c: impl Operand<Self>) -> Self {
        lanes::fma(self, b.beside(self), c.beside(self))
    }

    #[inline(always)]
    fn if_above(self, threshold: f64, above: impl Operand<Self>, otherwise: impl Operand<Self>) -> Self {
        self.simd_gt(threshold).select(above.beside(self), otherwise.beside(self))
    }

    #[inline(always)]
    fn at_least(self, least: f64) -> Self {
        self.max(least)
    }

    #[inline(always)]
    fn square_root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn exp(self) -> Self {
        lanes::exp(self)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        lanes::ln(self)
    }

    #[inline(always)]
    fn angle_with(self, cosine: Self) -> Self {
        lanes::angle_from(self, cosine)
    }
}
