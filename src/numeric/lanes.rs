//! Eight-lane arithmetic and elementary functions.
//!
//! Everything is built from correctly rounded operations in a fixed order, so the bits are the
//! same in every lane and under every instruction set.

use std::f64::consts::{FRAC_PI_2, LN_2, LOG2_E, PI, SQRT_2};

use fearless_simd::{f64x8, prelude::*, u64x8};

pub const LANES: usize = 8;

/// One value for each lane, in memory.
pub type Row = [f64; LANES];

/// Adding this to a number below 2^51 rounds it to a whole one, held in the low bits of the sum.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Returns a·b + c with one rounding.
#[inline(always)]
pub fn fma<S: Simd>(a: f64x8<S>, b: impl SimdInto<f64x8<S>, S>, c: impl SimdInto<f64x8<S>, S>) -> f64x8<S> {
    let (b, c) = (b.simd_into(a.simd), c.simd_into(a.simd));
    // Emulation is long: a call keeps it from being copied into every kernel.
    if emulates_fma(a.simd) {
        return emulated_fma(a, b, c);
    }
    a.mul_add_precise(b, c)
}

/// Tells whether this instruction set lacks a fused multiply-add.
#[inline(always)]
pub fn emulates_fma<S: Simd>(simd: S) -> bool {
    #[cfg(target_arch = "x86_64")]
    return simd.level().as_avx2().is_none();
    #[cfg(not(target_arch = "x86_64"))]
    return simd.level().is_fallback();
}

#[inline(never)]
fn emulated_fma<S: Simd>(a: f64x8<S>, b: f64x8<S>, c: f64x8<S>) -> f64x8<S> {
    a.simd.vectorize(
        #[inline(always)]
        || a.mul_add_precise(b, c),
    )
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, row: &Row) -> f64x8<S> {
    f64x8::load_array_ref(simd, row)
}

/// Returns `value` where `keep` holds and zero elsewhere, whatever `value` is there.
#[inline(always)]
pub fn or_zero<S: Simd>(keep: fearless_simd::mask64x8<S>, value: f64x8<S>) -> f64x8<S> {
    keep.select(value, f64x8::splat(value.simd, 0.0))
}

#[inline(always)]
pub fn norm_squared<S: Simd>([x, y, z]: [f64x8<S>; 3]) -> f64x8<S> {
    fma(z, z, fma(y, y, x * x))
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64x8<S>, coefficients: &[f64; N]) -> f64x8<S> {
    let mut sum = f64x8::splat(x.simd, coefficients[N - 1]);
    for degree in (0..N - 1).rev() {
        sum = fma(sum, x, coefficients[degree]);
    }
    sum
}

/// 1/first!, 1/(first + stride)!, and so on.
const fn inverse_factorials<const N: usize>(first: usize, stride: usize) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut order, mut factorial, mut term) = (0, 1.0, 0);
    while term < N {
        if order == first + term * stride {
            terms[term] = 1.0 / factorial;
            term += 1;
        }
        order += 1;
        factorial *= order as f64;
    }
    terms
}

/// Returns e^x, with x held within ±340 so that the result can be squared.
#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    /// ln 2 less its nearest f64.
    const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
    const SERIES: [f64; 14] = inverse_factorials(0, 1);
    // e^x = 2^k·e^r, with k whole and |r| ≤ ln(2)/2
    let x = x.max(-340.0).min(340.0);
    let shifted = fma(x, LOG2_E, ROUNDER);
    let k = shifted - ROUNDER;
    let r = fma(k, -LN_2_REST, fma(k, -LN_2, x));
    polynomial(r, &SERIES) * f64x8::from_bits((shifted.to_bits() + 1023) << 52)
}

/// 1, 1/3, 1/5 and so on: enough for full precision in a series of powers of at most 0.04.
const INVERSE_ODDS: [f64; 11] = {
    let mut terms = [0.0; 11];
    let mut k = 0;
    while k < terms.len() {
        terms[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// Returns the angle from 0 to π that has this sine and cosine.
#[inline(always)]
pub fn angle_from<S: Simd>(sine: f64x8<S>, cosine: f64x8<S>) -> f64x8<S> {
    // The tangent of half the acute angle, halved twice more; atan t = t − t³/3 + t⁵/5 − …
    let mut tangent = sine / (cosine.abs() + 1.0);
    for _ in 0..2 {
        tangent /= fma(tangent, tangent, 1.0).sqrt() + 1.0;
    }
    let acute = tangent * 8.0 * polynomial(-(tangent * tangent), &INVERSE_ODDS);
    cosine.simd_lt(0.0).select(-acute + PI, acute)
}

/// Returns the natural logarithm of a positive, normal number.
#[inline(always)]
pub fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    ln_series(ln_reduced(x))
}

/// Returns k and s, where x = 2^k·m with m near 1, and s = (m − 1)/(m + 1).
#[inline(always)]
pub fn ln_reduced<S: Simd>(x: f64x8<S>) -> [f64x8<S>; 2] {
    let biased: u64x8<S> = (x * SQRT_2).to_bits() >> 52;
    let k = from_whole(biased) - 1023.0;
    let m = f64x8::from_bits(x.to_bits() - ((biased - 1023) << 52));
    [k, (m - 1.0) / (m + 1.0)]
}

/// Returns ln x = k·ln 2 + 2·(s + s³/3 + s⁵/5 + …).
#[inline(always)]
pub fn ln_series<S: Simd>([k, s]: [f64x8<S>; 2]) -> f64x8<S> {
    fma(k, LN_2, (s + s) * polynomial(s * s, &INVERSE_ODDS))
}

/// Returns the sine and cosine of a quarter of `turns`·2π, for |turns| ≤ ½. There the series converge fast.
#[inline(always)]
pub fn quarter_sin_cos<S: Simd>(turns: f64x8<S>) -> [f64x8<S>; 2] {
    const SINE: [f64; 8] = inverse_factorials(1, 2);
    const COSINE: [f64; 9] = inverse_factorials(0, 2);
    let angle = turns * FRAC_PI_2;
    let square = -(angle * angle);
    [angle * polynomial(square, &SINE), polynomial(square, &COSINE)]
}

/// Returns the sine and cosine of four times the angle.
#[inline(always)]
pub fn quadrupled<S: Simd>([mut sine, mut cosine]: [f64x8<S>; 2]) -> [f64x8<S>; 2] {
    for _ in 0..2 {
        (sine, cosine) = ((sine + sine) * cosine, (cosine - sine) * (cosine + sine));
    }
    [sine, cosine]
}

/// Converts whole numbers below 2^51 to reals.
#[inline(always)]
pub fn from_whole<S: Simd>(whole: u64x8<S>) -> f64x8<S> {
    f64x8::from_bits(whole + ROUNDER.to_bits()) - ROUNDER
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::real::Real;
    use crate::numeric::seeded_cases;

    #[inline(always)]
    fn functions<S: Simd>(simd: S, x: f64, turns: f64) -> [f64; 4] {
        let [sine, cosine] = quadrupled(quarter_sin_cos(f64x8::splat(simd, turns)));
        [exp(f64x8::splat(simd, x))[0], ln(f64x8::splat(simd, x.exp()))[3], sine[5], cosine[7]]
    }

    proptest! {
        #![proptest_config(seeded_cases(5000))]

        #[test]
        fn functions_match_the_system_library(x in -300.0..300.0f64, turns in -0.5..0.5f64) {
            let found = dispatch!(Level::new(), simd => functions(simd, x, turns));
            let angle = turns * std::f64::consts::TAU;
            prop_assert!((found[0] / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON);
            prop_assert!((found[1] - x.exp().ln()).abs() <= 2.0 * f64::EPSILON * x.abs().max(1.0));
            // Each doubling of the angle doubles the error.
            prop_assert!((found[2] - angle.sin()).abs() <= 8.0 * f64::EPSILON);
            prop_assert!((found[3] - angle.cos()).abs() <= 8.0 * f64::EPSILON);
        }

        #[test]
        fn angles_match_the_system_library(angle in 0.0..PI) {
            let found = dispatch!(Level::new(), simd => {
                angle_from(f64x8::splat(simd, angle.sin()), f64x8::splat(simd, angle.cos()))[2]
            });
            prop_assert!((found - angle).abs() <= 4.0 * f64::EPSILON * angle);
        }

        #[test]
        fn whole_powers_match_the_system_library(base in 0.5..1.5f64, exponent in 1..200u32) {
            let found = dispatch!(Level::new(), simd => f64x8::splat(simd, base).powi(exponent)[0]);
            let error = (found / base.powf(exponent.into()) - 1.0).abs();
            prop_assert!(error <= f64::from(exponent) * f64::EPSILON);
        }
    }
}
