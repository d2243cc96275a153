//! The layout of points for vector instructions, and the few operations that depend on the processor.

#[cfg(target_arch = "x86_64")]
mod avx2;
pub mod compress;
pub mod points;
pub mod prefetch;
