//! The program's allocator: the system's, with huge pages for large blocks, and an error in the
//! place of Rust's abort when memory runs out.

use std::alloc::{GlobalAlloc, Layout, System};

use crate::domain::{has_headroom, out_of_memory};

/// Twice a huge page, so that the block holds at least one.
const LARGE: usize = 4 << 20;

/// After smaller blocks the headroom is not looked at.
const NOTABLE: usize = 32 << 10;

/// The allocator of the `vitrimd` program, which any other may take too.
///
/// When the system refuses memory it prints an error, and ends all ranks with status 1. It also asks
/// Linux for huge pages, without which sweeps through a large system lose a tenth of their time.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: vitrimd::Allocator = vitrimd::Allocator;
/// # fn main() {}
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocator;

fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() || (bytes >= NOTABLE && !has_headroom()) {
        out_of_memory();
    }
    #[cfg(target_os = "linux")]
    if bytes >= LARGE {
        // SAFETY: it only reads a number.
        let before = block.addr() % unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        // SAFETY: this advice changes no byte and no mapping, and a refusal does no harm.
        unsafe { libc::madvise(block.wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: each call goes to the system's allocator as it is. Its result comes back as it is, or the
// process ends without unwinding.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: likewise.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: likewise.
        checked(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(block, layout) }
    }
}
