//! The commands. The only code that prints or exits.

mod arguments;
mod bench;
mod check;
mod convert;
mod device;
mod findings;
mod init;
mod progress;
mod report;
mod signals;
mod terminal;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use clap::Parser;

use self::arguments::{Arguments, Command, Input};
use self::device::choose_backend;
use crate::config::Config;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::simulation::{self, Blueprint, Ending, Limits, Lock};

/// Runs the `vitrimd` program with the process's arguments.
///
/// It starts and ends MPI and may set environment variables for it, so call it once, from the
/// main thread, before any other thread exists.
#[must_use]
pub fn main() -> ExitCode {
    let started = Instant::now();
    let arguments = match Arguments::try_parse() {
        Err(request) if !request.use_stderr() => request.exit(),
        parsed => parsed,
    };
    let stop = Arc::default();
    if matches!(arguments, Ok(Arguments { command: Command::Run { .. } })) {
        signals::catch(&stop);
    }
    prepare_mpi();
    prepare_allocator();
    let world = World::join(terminal::report_error);
    terminal::set_up(&world);
    let result = arguments
        .map_err(|usage| usage_error(&usage))
        .and_then(|arguments| execute(&world, arguments.command, started, stop));
    match world.agree_or_abort(result) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            if world.is_root() {
                terminal::report_error(&error);
            }
            ExitCode::from(error.kind as u8)
        }
    }
}

/// Changes some of Open MPI's defaults, unless the user has set them.
fn prepare_mpi() {
    const SETTINGS: [(&str, &str); 3] = [
        // Without mpirun it would start a daemon and look for `ssh`, which one rank never needs.
        ("OMPI_MCA_ess_singleton_isolated", "1"),
        // Its other collective writers can lose a failed write without a word.
        ("OMPI_MCA_fcoll", "individual"),
        // The first keeps a file in a folder that all runs without mpirun share, and the first to end
        // removes. The second writes beside every file that it opens, and hangs on a full disk.
        ("OMPI_MCA_sharedfp", "^sm,lockedfile"),
    ];
    for (name, value) in SETTINGS.into_iter().filter(|(name, _)| std::env::var_os(name).is_none()) {
        // SAFETY: no other thread exists yet that could read the environment.
        unsafe { std::env::set_var(name, value) };
    }
}

/// Has glibc give large blocks back when they are freed. Left alone it raises its threshold, and the
/// copies of rebuilds and frames then leave holes that add a quarter to a large run's memory.
fn prepare_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_MMAP_THRESHOLD, 2 << 20), (libc::M_TRIM_THRESHOLD, 16 << 20)] {
        // SAFETY: it only sets a number, and no other thread exists yet that could be allocating.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}

fn usage_error(usage: &clap::Error) -> Error {
    let text = usage.to_string();
    Error::input(
        text.strip_prefix("error: ")
            .map_or_else(|| format!("name a command\n\n{text}"), str::to_owned)
            .trim_end(),
    )
}

fn execute(world: &World, command: Command, started: Instant, stop: Arc<AtomicBool>) -> Result<()> {
    match command {
        Command::Run { input, out, hardware, resume, max_steps, max_time } => {
            let (config, mut backend) = (read_config(world, &input)?, choose_backend(world, &hardware)?);
            let limits = Limits { steps: max_steps, time: max_time.map(|allowed| (started, allowed)), stop };
            let _lock = Lock::take(world, &out)?;
            let mut progress = progress::Progress::new(world);
            match simulation::run(world, &mut *backend, &config, &out, resume, limits, &mut progress)? {
                Ending::Saved(outcome) => findings::tell(world, &config, &outcome, progress.stepping),
                Ending::FinishedBefore => log::info!("The run in {} is finished.", out.display()),
                Ending::NotStarted => {
                    log::info!("Stopped before the first step, with nothing to save; --resume starts again.");
                    return Ok(());
                }
            }
            report::leave_report(world, &out)
        }
        Command::Forces { input, out, hardware } => {
            let (config, mut backend) = (read_config(world, &input)?, choose_backend(world, &hardware)?);
            config.warnings().iter().for_each(|warning| log::warn!("{warning}"));
            simulation::write_forces(world, &mut *backend, Blueprint::new(world, &config)?, &out)?;
            log::info!("Wrote {}, computed on {}.", out.display(), backend.describe());
            Ok(())
        }
        Command::Check { input, hardware } => {
            check::check(world, &read_config(world, &input)?, &mut *choose_backend(world, &hardware)?)
        }
        Command::Report(runs) => report::report(world, &runs),
        Command::Convert(files) => convert::convert(world, &files),
        Command::Bench(request) => bench::bench(world, &request),
        Command::Init { example } => world.on_root(|| init::init(example.as_deref())),
    }
}

/// The root reads the file, so that all ranks see the same text.
fn read_config(world: &World, input: &Input) -> Result<Config> {
    use std::io::Read;
    // Far above any config, and far below a trajectory given by mistake.
    const LARGEST: u64 = 16 << 20;
    let path = &input.config;
    let bytes = world.on_root(|| {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes));
        match read.map_err(|cause| {
            Error::unreadable(path, format_args!("{cause}. `vitrimd init` lists example configs"))
        })? {
            length if length as u64 == LARGEST => {
                Err(Error::in_file(path, "this is too large to be a TOML config"))
            }
            _ => Ok(bytes),
        }
    })?;
    world.agree(Config::parse(path, &world.broadcast(bytes), &input.set))
}
