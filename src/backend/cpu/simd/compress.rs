//! Storing some lanes of a vector side by side.
//!
//! Only AVX-512 has an instruction for that. Elsewhere each half is stored on its own, since joining
//! them in registers costs branches that cannot be foreseen.

use fearless_simd::{f64x8, mask32x16, mask64x8, prelude::*, u32x16};

use crate::backend::cpu::neighbours::pair::{Pair, SCALE};
use crate::numeric::lanes::LANES;

#[inline(always)]
fn is_whole<S: Simd>(simd: S) -> bool {
    match simd.level() {
        #[cfg(target_arch = "x86_64")]
        fearless_simd::Level::Avx512(_) => true,
        _ => false,
    }
}

/// Counts the lanes that are `kept`.
#[inline(always)]
pub fn count<S: Simd>(simd: S, kept: mask64x8<S>) -> usize {
    if is_whole(simd) {
        return kept.to_bitmask().count_ones() as usize;
    }
    let (low, high) = simd.split_mask64x8(kept);
    (low.to_bitmask().count_ones() + high.to_bitmask().count_ones()) as usize
}

/// Puts the lanes that are `kept` at the start of a `room` for all. The rest of it is spoilt.
#[inline(always)]
pub fn store<S: Simd>(values: f64x8<S>, kept: mask64x8<S>, room: &mut [f64]) {
    if is_whole(values.simd) {
        return values.compress(kept).store_slice(&mut room[..LANES]);
    }
    let ((low, high), (low_kept, high_kept)) = (values.split(), values.simd.split_mask64x8(kept));
    let middle = (low_kept.to_bitmask() & 15).count_ones() as usize;
    low.compress(low_kept).store_slice(&mut room[..LANES / 2]);
    high.compress(high_kept).store_slice(&mut room[middle..][..LANES / 2]);
}

/// Works like [`store`] for the pairs of the site `own`, as their `FIRST` end or their second, with the `others`
/// that are `kept`. Returns their count.
#[inline(always)]
pub fn store_pairs<S: Simd, const FIRST: bool>(
    own: u32,
    others: u32x16<S>,
    kept: mask32x16<S>,
    room: &mut [Pair],
) -> usize {
    let others = others << SCALE.ilog2();
    let (own, room) = (u32x16::splat(others.simd, own * SCALE), bytemuck::cast_slice_mut::<Pair, u32>(room));
    if is_whole(others.simd) {
        let others = others.compress(kept);
        let (low, high) = if FIRST { own.interleave(others) } else { others.interleave(own) };
        low.store_slice(&mut room[..16]);
        high.store_slice(&mut room[16..32]);
        return kept.to_bitmask().count_ones() as usize;
    }
    let ((own, _), others, kept, mut count) =
        (own.split(), others.split(), others.simd.split_mask32x16(kept), 0);
    for (others, kept) in [(others.0, kept.0), (others.1, kept.1)] {
        let others = others.compress(kept);
        let (low, high) = if FIRST { own.interleave(others) } else { others.interleave(own) };
        low.combine(high).store_slice(&mut room[2 * count..][..16]);
        count += (kept.to_bitmask() & 255).count_ones() as usize;
    }
    count
}
