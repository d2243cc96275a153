//! Transposing four points with AVX2, whose shuffles are cheap only within each half of a register.
//! Left to the portable operations, it takes twice as many of the dear ones.

use std::arch::x86_64::{
    __m256d, _mm256_permute2f128_pd, _mm256_setzero_pd, _mm256_unpackhi_pd, _mm256_unpacklo_pd,
};

/// Keeps the compiler from merging shuffles into worse ones.
#[inline]
#[target_feature(enable = "avx")]
fn settled(mut value: __m256d) -> __m256d {
    // SAFETY: it has no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags));
    };
    value
}

fearless_simd::kernel!(
    #[inline(always)]
    pub fn to_lanes(avx2: Avx2, points: [__m256d; 4]) -> [__m256d; 3] {
        let [a, b, c, d] = points;
        let (xz_low, xz_high) = (settled(_mm256_unpacklo_pd(a, b)), settled(_mm256_unpacklo_pd(c, d)));
        let (y_low, y_high) = (settled(_mm256_unpackhi_pd(a, b)), settled(_mm256_unpackhi_pd(c, d)));
        [
            _mm256_permute2f128_pd::<0x20>(xz_low, xz_high),
            _mm256_permute2f128_pd::<0x20>(y_low, y_high),
            _mm256_permute2f128_pd::<0x31>(xz_low, xz_high),
        ]
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    pub fn from_lanes(avx2: Avx2, lanes: [__m256d; 3]) -> [__m256d; 4] {
        let [x, y, z] = lanes;
        let zero = _mm256_setzero_pd();
        let (xy_even, xy_odd) = (settled(_mm256_unpacklo_pd(x, y)), settled(_mm256_unpackhi_pd(x, y)));
        let (z_even, z_odd) = (settled(_mm256_unpacklo_pd(z, zero)), settled(_mm256_unpackhi_pd(z, zero)));
        [
            _mm256_permute2f128_pd::<0x20>(xy_even, z_even),
            _mm256_permute2f128_pd::<0x20>(xy_odd, z_odd),
            _mm256_permute2f128_pd::<0x31>(xy_even, z_even),
            _mm256_permute2f128_pd::<0x31>(xy_odd, z_odd),
        ]
    }
);
