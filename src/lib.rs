//! Molecular dynamics of vitrimers and other networks whose bonds swap.
//!
//! The library offers the program's entry point. `docs/architecture.md` describes the modules.

mod backend;
mod cli;
mod config;
mod domain;
mod dynamics;
mod error;
mod io;
mod measure;
mod numeric;
mod potential;
mod report;
mod simulation;
mod system;
mod timing;

pub use cli::main;
#[cfg(feature = "kernel-benchmarks")]
#[doc(hidden)]
pub use simulation::bench::kernels::each_kernel;
