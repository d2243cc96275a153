//! The force kernels, and the blocks of pairs that they work on.

pub mod angles;
pub mod block;
pub mod pending;
pub mod radial;
