//! Molecular dynamics of vitrimers and other networks whose bonds swap.
//!
//! A [`Config`] says what to build and run, a [`Session`] runs it on all MPI ranks, and [`Results`]
//! reads what it found. `examples/modulus.rs` is a whole program.
//!
//! ```no_run
//! use vitrimd::{Config, Options, Results, Session};
//!
//! let session = Session::start()?;
//! for lambda in [1.0, 1.02] {
//!     let out = format!("lambda-{lambda}");
//!     let config = Config::from_file("stars.toml")?.set("swap.lambda", lambda);
//!     session.run(&config, &out, &Options::default())?;
//!     if session.is_root() {
//!         for point in Results::open(&out)?.modulus("production")? {
//!             println!("{lambda} {} {}", point.time, point.value);
//!         }
//!     }
//! }
//! # Ok::<(), vitrimd::Error>(())
//! ```

mod allocator;
mod backend;
mod cli;
mod config;
mod domain;
mod dynamics;
mod error;
mod io;
mod job;
mod library;
mod measure;
mod numeric;
mod potential;
mod report;
mod simulation;
mod system;
mod timing;
mod wording;

pub use allocator::Allocator;
pub use cli::main;
pub use library::{Config, Error, ModulusPoint, Options, Results, Session};
pub use simulation::Device;
#[cfg(feature = "kernel-benchmarks")]
#[doc(hidden)]
pub use simulation::bench::kernels::each_kernel;
