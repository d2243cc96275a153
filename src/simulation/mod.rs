//! From a config to results: the start, the stages, and what they leave on the disk.

pub mod advice;
pub mod bench;
mod builder;
mod census;
mod copies;
mod device;
mod folder;
mod forces;
mod from_file;
mod initial_state;
mod lock;
mod memory;
mod motion;
mod recorder;
mod run;
mod start;
mod state;
mod timer;
mod velocities;

pub use device::{Device, choose_backend, threads};
pub use forces::{with_start, write_forces};
pub use lock::Lock;
pub use memory::require_memory;
pub use run::{Ending, Observer, Outcome, run};
pub use start::Blueprint;
pub use state::RunState;
pub use timer::Limits;
