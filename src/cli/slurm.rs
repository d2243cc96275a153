//! The time that Slurm has left for this job, which is the default of `--max-time`.

use std::env;
use std::io::read_to_string;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use indicatif::FormattedDuration;

/// A controller that is down would keep `squeue` waiting for much longer.
const PATIENCE: Duration = Duration::from_secs(15);

/// Returns the time that is left: `None` outside a Slurm job, and in one that has no limit.
pub fn time_left() -> Option<Duration> {
    let left = match by_environment() {
        Some(left) => left,
        None => by_squeue(&env::var("SLURM_JOB_ID").ok()?).unwrap_or_else(|cause| {
            log::warn!(
                "cannot tell when Slurm will end this job: {cause}. Give --max-time, so that the run stops \
                 before that with a checkpoint"
            );
            None
        })?,
    };
    log::info!(
        "Slurm ends this job in {}; the run stops before that, with a checkpoint",
        FormattedDuration(left)
    );
    Some(left)
}

/// Slurm sets the variable from version 23.02 on. A time that has passed is that of a limit that
/// has since been raised.
fn by_environment() -> Option<Duration> {
    let end = Duration::from_secs(env::var("SLURM_JOB_END_TIME").ok()?.parse().ok()?);
    end.checked_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?)
}

fn by_squeue(job: &str) -> Result<Option<Duration>, String> {
    let listing = list_job(job).map_err(|cause| format!("squeue failed ({cause})"))?;
    // The number of an array's last task is also that of the array, and lists all its tasks.
    let own = listing.lines().find_map(|line| line.trim().strip_prefix(job)?.strip_prefix(' '));
    match own.ok_or("squeue does not list it")? {
        "UNLIMITED" => Ok(None),
        time => parse_time(time).map(Some).ok_or_else(|| format!("squeue gives its time left as {time}")),
    }
}

/// Lines of a job's number and its time left.
fn list_job(job: &str) -> std::io::Result<String> {
    let mut command = Command::new("squeue");
    command.args(["--noheader", "--format=%A %L", &format!("--jobs={job}")]);
    // The user's own defaults could filter the job out.
    for (name, _) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        command.env_remove(name);
    }
    let mut squeue = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let deadline = Instant::now() + PATIENCE;
    while squeue.try_wait()?.is_none() {
        if Instant::now() > deadline {
            squeue.kill()?;
            squeue.wait()?;
            return Err(std::io::ErrorKind::TimedOut.into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    read_to_string(squeue.stdout.take().expect("its output is piped"))
}

/// From `days-hours:minutes:seconds`, of which the days and hours may be left out.
fn parse_time(text: &str) -> Option<Duration> {
    let fields = text.rsplit(['-', ':']).zip([1, 60, 3600, 86_400]);
    let seconds = fields.map(|(count, unit)| Some(u64::from(count.parse::<u32>().ok()?) * unit));
    seconds.sum::<Option<u64>>().map(Duration::from_secs)
}
