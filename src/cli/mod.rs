//! The commands. The only code that prints or exits.

mod about;
mod arguments;
mod bench;
mod check;
mod convert;
mod findings;
mod flags;
mod init;
mod progress;
mod report;
mod signals;
mod slurm;
mod terminal;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use clap::Parser;
use clap::error::ErrorKind;

use self::arguments::{Arguments, Command};
use self::flags::Input;
use crate::config::{self, Config};
use crate::domain::{World, has_room_for, is_capped, out_of_memory, runtime};
use crate::error::{Kind, Result};
use crate::job;
use crate::simulation::{self, Blueprint, Ending, Limits};

/// Under `ulimit`, MPI needs this many bytes to load its parts. With fewer it may crash.
const ROOM_FOR_MPI: usize = 64 << 20;

/// Runs the `vitrimd` program with the process's arguments.
///
/// It starts and ends MPI, so call it once, from the main thread. If no other thread exists it sets
/// environment variables for MPI, and otherwise it warns of those that are missing.
#[must_use]
pub fn main() -> ExitCode {
    let started = Instant::now();
    let arguments = match Arguments::try_parse() {
        Err(request) if request.kind() == ErrorKind::DisplayVersion => {
            about::print_version();
            return ExitCode::SUCCESS;
        }
        // A shell asks at its start, on nodes where MPI may not work.
        Ok(Arguments { command: Command::Completions { shell } }) => {
            about::print_completions(shell);
            return ExitCode::SUCCESS;
        }
        Err(request) if !request.use_stderr() => request.exit(),
        parsed => parsed,
    };
    let stop = Arc::default();
    let is_run = matches!(arguments, Ok(Arguments { command: Command::Run { .. } }));
    if is_run {
        signals::catch(&stop);
    }
    let unset = runtime::prepare();
    prepare_allocator();
    if !has_room_for(ROOM_FOR_MPI) {
        out_of_memory();
    }
    let world = World::join(terminal::report_error);
    if is_run {
        signals::catch(&stop);
    }
    terminal::set_up(&world);
    if !unset.is_empty() {
        log::warn!(
            "another thread was running at the start, so the environment was left alone, and Open MPI may lose a \
             failed write. Set {}",
            unset.join(" ")
        );
    }
    let command = match arguments {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            if world.is_root() {
                terminal::report_problem(&usage_problem(&usage));
            }
            return ExitCode::from(Kind::BadInput as u8);
        }
    };
    match world.agree_or_abort(execute(&world, command, started, stop)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            if world.is_root() {
                terminal::report_error(&error);
            }
            ExitCode::from(error.kind as u8)
        }
    }
}

/// Has glibc give large blocks back when they are freed. Left alone it raises its threshold, and the
/// copies of rebuilds and frames then leave holes that add a quarter to a large run's memory.
///
/// Under `ulimit` the threads share one heap, since each further one claims 64 MB of the cap.
fn prepare_allocator() {
    if !runtime::is_only_thread() {
        return;
    }
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, value) in [(libc::M_MMAP_THRESHOLD, 2 << 20), (libc::M_TRIM_THRESHOLD, 16 << 20)]
        .into_iter()
        .chain(is_capped().then_some((libc::M_ARENA_MAX, 1)))
    {
        // SAFETY: it only sets a number, and no other thread exists yet that could be allocating.
        unsafe { libc::mallopt(parameter, value) };
    }
}

fn usage_problem(usage: &clap::Error) -> String {
    let text = usage.to_string();
    let text = text.trim_end();
    text.strip_prefix("error: ").map_or_else(|| format!("name a command\n\n{text}"), str::to_owned)
}

fn execute(world: &World, command: Command, started: Instant, stop: Arc<AtomicBool>) -> Result<()> {
    match command {
        Command::Run { input, out, hardware, resume, max_steps, max_time } => {
            let config = read_config(world, &input)?;
            let mut backend = hardware.backend(world)?;
            // One rank's wish stops them all, so only the root asks Slurm.
            let by_slurm = || Some((Instant::now(), world.is_root().then(slurm::time_left)??));
            let time = max_time.map(|allowed| (started, allowed)).or_else(by_slurm);
            let limits = Limits { steps: max_steps, time, stop };
            let mut progress = progress::Progress::new(world);
            job::in_folder(world, &out, || {
                let ending =
                    simulation::run(world, &mut *backend, &config, &out, resume, limits, &mut progress)?;
                match &ending {
                    Ending::Saved(outcome) => findings::tell(world, &config, outcome, progress.stepping),
                    Ending::FinishedBefore => log::info!("The run in {} is finished.", out.display()),
                    Ending::NotStarted => {
                        log::info!(
                            "Stopped before the first step, with nothing to save; --resume starts again."
                        );
                    }
                }
                Ok(ending)
            })
        }
        Command::Forces { input, out, hardware } => {
            let config = read_config(world, &input)?;
            let mut backend = hardware.backend(world)?;
            config.warnings().iter().for_each(|warning| log::warn!("{warning}"));
            simulation::write_forces(world, &mut *backend, Blueprint::new(world, &config)?, &out)?;
            log::info!("Wrote {}, computed on {}.", out.display(), backend.describe());
            Ok(())
        }
        Command::Check { input, hardware } => {
            check::check(world, &read_config(world, &input)?, &mut *hardware.backend(world)?)
        }
        Command::Report(runs) => report::report(world, &runs),
        Command::Convert(files) => convert::convert(world, &files),
        Command::Bench(request) => bench::bench(world, &request),
        Command::Init { example } => world.on_root(|| init::init(example.as_deref())),
        Command::Completions { .. } => unreachable!("it is answered before MPI starts"),
    }
}

/// The root reads the file, so that all ranks see the same text.
fn read_config(world: &World, input: &Input) -> Result<Config> {
    let bytes = world.on_root(|| config::read_bytes(&input.config))?;
    world.agree(Config::parse(&input.config, &world.broadcast(bytes), &input.set))
}
