//! How a sweep moves through a thread's slots. All inner lists work through one stride before any
//! goes on.

use std::ops::Range;

/// The slots of a stride.
pub const STRIDE: usize = 1024;

/// Lists give only whole blocks, so a sparse one falls behind. It catches up in one of so many strides.
const CATCH_UP: usize = 8;

/// Up to so many points stay in the second-level cache anyway.
const IN_SECOND_CACHE: usize = 6000;

/// A range of slots whose pairs all inner lists finish together.
#[derive(Clone, Copy)]
pub struct Stride {
    /// The pairs of this stride begin before this slot.
    pub stop: usize,
    /// Whether it leaves no such pair to the next.
    pub catches_up: bool,
}

/// Divides the `owned` slots into strides.
pub fn strides(owned: &Range<usize>) -> impl Iterator<Item = Stride> + use<> {
    let Range { start, end } = *owned;
    let length = if end - start > IN_SECOND_CACHE { STRIDE } else { IN_SECOND_CACHE };
    let count = (end - start).div_ceil(length);
    (1..=count).map(move |number| Stride {
        stop: end.min(start + number * length),
        catches_up: number % CATCH_UP == 0 || number == count,
    })
}
