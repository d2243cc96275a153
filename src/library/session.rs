//! MPI's lifetime, and the runs within it.

use std::num::NonZeroU16;
use std::path::Path;
use std::sync::Arc;

use super::{Config, Error};
use crate::backend::Backend;
use crate::config::Stage;
use crate::domain::{World, runtime};
use crate::dynamics::ListHistory;
use crate::error::{self, Kind};
use crate::job;
use crate::simulation::{self, Device, Limits, Observer, choose_backend};
use crate::system::System;

/// How to run a config. None of it changes the results.
///
/// ```
/// let mut options = vitrimd::Options::default();
/// options.resume = true;
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What computes the forces.
    pub device: Device,
    /// Threads for each rank. By default, the rank's own share of the node's cores.
    pub threads: Option<NonZeroU16>,
    /// Continue from the folder's checkpoint; start if there is none; do nothing if the run is finished.
    /// Without it, a folder that holds a run is refused.
    pub resume: bool,
}

/// All ranks of the program, whether it was started alone or by `mpirun`.
///
/// MPI ends when this is dropped, and cannot start again. A panic that drops it ends all ranks.
pub struct Session {
    world: World,
}

impl Session {
    /// Starts MPI. Call it on every rank, from the main thread, before any other thread is started.
    ///
    /// # Errors
    ///
    /// If MPI has been started before, or if another thread exists and MPI's environment variables
    /// are yet to be set. The message names them.
    pub fn start() -> Result<Self, Error> {
        let refuse = |problem: String| Err(Error(error::Error::input(problem)));
        if runtime::was_started() {
            return refuse(
                "MPI can be started only once. Keep the first `Session`, and run all in it".into(),
            );
        }
        let missing = runtime::prepare();
        if !missing.is_empty() {
            return refuse(format!(
                "start the `Session` before any other thread, or else set these in the environment: {}",
                missing.join(" ")
            ));
        }
        Ok(Self { world: World::join(|error| eprintln!("error: {error}")) })
    }

    /// Tells whether this is rank 0, which should do the printing.
    #[must_use]
    pub fn is_root(&self) -> bool {
        self.world.is_root()
    }

    /// Builds the system and runs all stages into the folder `out`, as `vitrimd run` does, with its report,
    /// but catches no signals and has no time limit. Every rank must call it, with the same
    /// arguments. Warnings go to the [`log`](https://docs.rs/log) crate.
    ///
    /// # Errors
    ///
    /// Every rank gets the same error for bad input or a failed run. If some ranks fail while the
    /// others wait for them, the error is printed and all ranks are ended.
    pub fn run(&self, config: &Config, out: impl AsRef<Path>, options: &Options) -> Result<(), Error> {
        let world = &self.world;
        let out = out.as_ref();
        let run = || {
            // HDF5 takes only such paths.
            if out.to_str().is_none_or(str::is_empty) {
                return Err(error::Error::in_file(out, "give the folder a name, in UTF-8"));
            }
            let config = world.agree(config.parse())?;
            let mut backend = choose_backend(world, options.device, options.threads.map(u16::from))?;
            let limits = Limits { steps: None, time: None, stop: Arc::default() };
            job::in_folder(world, out, || {
                simulation::run(world, &mut *backend, &config, out, options.resume, limits, &mut Silent)
            })
        };
        world.agree_or_abort(run()).map_err(Error)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Ending MPI waits for the others, who would wait for this rank for ever.
        if std::thread::panicking() && self.world.size() > 1 {
            World::abort(Kind::FailedRun);
        }
    }
}

struct Silent;

impl Observer for Silent {
    fn system_ready(&mut self, _: &System, _: &dyn Backend) {}
    fn stage_entered(&mut self, _: &Stage, _: u64) {}
    fn stepped(&mut self, _: u64) {}
    fn stage_left(&mut self, _: u64, _: ListHistory) {}
}
