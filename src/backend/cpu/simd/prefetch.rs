//! Asking the cache for what a sweep will soon need, so that a large system is read while the
//! kernels compute.

use std::ops::Range;

use super::points::Point;

/// The bytes of a cache line.
const LINE: usize = 64;

/// Of each array, in one step of a prefetcher. More would fill the queue that the kernels' own loads need.
const LINES: usize = 6;

/// Asks for a cache line. Any address will do.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Fetches some points, a few lines between each loop of the kernels and the next. Within the loops
/// it would slow small systems by a tenth. The default one fetches nothing.
#[derive(Default)]
pub struct Prefetcher {
    origins: [*const Point; 3],
    /// What is left, as offsets from those.
    bytes: Range<usize>,
}

impl Prefetcher {
    /// Aims at these `slots` of three arrays, each with a point's size for a slot.
    #[inline(always)]
    pub fn new(origins: [*const Point; 3], slots: Range<usize>) -> Self {
        Self { origins, bytes: slots.start * size_of::<Point>()..slots.end * size_of::<Point>() }
    }

    /// Fetches the next few lines of each array.
    #[inline(always)]
    pub fn step(&mut self) {
        if self.bytes.is_empty() {
            return;
        }
        for line in 0..LINES {
            for origin in self.origins {
                prefetch(origin.wrapping_byte_add(self.bytes.start + line * LINE));
            }
        }
        self.bytes.start += LINES * LINE;
    }
}
