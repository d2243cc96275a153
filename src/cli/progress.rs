//! A progress bar on a terminal, and occasional plain lines in a batch log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, HumanCount, ProgressBar, ProgressStyle};

use super::terminal::{brief, describe};
use crate::backend::Backend;
use crate::config::Stage;
use crate::domain::{World, rank_grid};
use crate::dynamics::ListHistory;
use crate::error::printable;
use crate::simulation::Observer;
use crate::system::System;
use crate::wording::counted;

const REDRAW: Duration = Duration::from_millis(200);

/// A log's lines start this far apart, and thin out so that weeks of them stay short.
const FIRST_LINE: Duration = Duration::from_secs(10);
const LONGEST_SILENCE: Duration = Duration::from_mins(10);

/// Shows how far a run has come.
pub struct Progress<'a> {
    world: &'a World,
    /// The time spent in stages.
    pub stepping: Duration,
    stage: Option<Watch>,
}

/// One stage, from where this job entered it.
struct Watch {
    name: String,
    first_step: u64,
    last_step: u64,
    entered: Instant,
    next_news: Duration,
    bar: Option<ProgressBar>,
}

impl<'a> Progress<'a> {
    pub fn new(world: &'a World) -> Self {
        Self { world, stepping: Duration::ZERO, stage: None }
    }
}

impl Observer for Progress<'_> {
    fn system_ready(&mut self, system: &System, backend: &dyn Backend) {
        let ranks = self.world.size();
        let [a, b, c] = rank_grid(&system.periodic_box, ranks);
        log::info!("vitrimd {}: {}", env!("CARGO_PKG_VERSION"), describe(system));
        log::info!(
            "Running on {} ({a} x {b} x {c}), on {}",
            counted(ranks as u64, "rank"),
            backend.describe()
        );
    }

    fn stage_entered(&mut self, stage: &Stage, step: u64) {
        let resumed =
            if step > 0 { format!(", resumed at step {}", HumanCount(step)) } else { String::new() };
        log::info!("Stage {}: {}{resumed}", stage.name, counted(stage.steps, "step"));
        let bar = self.world.is_root().then(|| bar(stage)).flatten();
        let next_news = if bar.is_some() { REDRAW / 4 } else { FIRST_LINE };
        let name = stage.name.clone();
        self.stage = Some(Watch {
            name,
            first_step: step,
            last_step: stage.steps,
            entered: Instant::now(),
            next_news,
            bar,
        });
    }

    fn stepped(&mut self, step: u64) {
        let Some(watch) = &mut self.stage else { return };
        let elapsed = watch.entered.elapsed();
        if elapsed < watch.next_news {
            return;
        }
        let speed = (step - watch.first_step) as f64 / elapsed.as_secs_f64();
        let left = FormattedDuration(Duration::from_secs(((watch.last_step - step) as f64 / speed) as u64));
        let pace = format!("{} steps/s, {left} left", brief(speed));
        if let Some(bar) = &watch.bar {
            bar.set_message(pace);
            bar.set_position(step);
            watch.next_news = elapsed + REDRAW;
        } else {
            log::info!(
                "  {}: step {} of {}, {pace}",
                watch.name,
                HumanCount(step),
                HumanCount(watch.last_step)
            );
            watch.next_news = elapsed + elapsed.min(LONGEST_SILENCE);
        }
    }

    fn stage_left(&mut self, step: u64, lists: ListHistory) {
        let Some(watch) = self.stage.take() else { return };
        self.stepping += watch.entered.elapsed();
        watch.bar.inspect(ProgressBar::finish_and_clear);
        if step > watch.first_step {
            log::info!("  {}: {}", watch.name, describe_lists(step - watch.first_step, lists));
        }
    }
}

/// Says how often the lists were renewed and the boundaries moved in so many `steps`.
pub fn describe_lists(steps: u64, lists: ListHistory) -> String {
    let moves = match lists.balancings {
        0 => String::new(),
        count => format!("; the ranks' boundaries moved {}", counted(count, "time")),
    };
    format!(
        "sorted and listed every {:.0} steps with a skin of {:.3}, pruned every {:.0} to {:.3}{moves}",
        steps as f64 / lists.rebuilds as f64,
        lists.wide_skin,
        steps as f64 / lists.prunings as f64,
        lists.tight_skin
    )
}

/// A bar, if standard error ends up on a terminal.
fn bar(stage: &Stage) -> Option<ProgressBar> {
    let steps = stage.steps;
    let bar = if std::io::stderr().is_terminal() {
        Some(ProgressBar::new(steps)).filter(|bar| !bar.is_hidden())?
    } else if launcher_writes_to_terminal() {
        let forwarded = Box::new(console::Term::buffered_stderr());
        ProgressBar::with_draw_target(Some(steps), indicatif::ProgressDrawTarget::term_like(forwarded))
    } else {
        return None;
    };
    let style = ProgressStyle::with_template("  {prefix:12!} [{bar:20}] {percent:>3}%  {msg}")
        .expect("the template is valid");
    Some(bar.with_style(style.progress_chars("=> ")).with_prefix(printable(&stage.name)))
}

/// A rank's standard error is a pipe to mpirun, which copies it to its own.
fn launcher_writes_to_terminal() -> bool {
    let parent = std::path::PathBuf::from(format!("/proc/{}", std::os::unix::process::parent_id()));
    let name = std::fs::read_to_string(parent.join("comm")).unwrap_or_default();
    ["mpirun", "mpiexec", "orterun", "prterun"].iter().any(|launcher| name.starts_with(launcher))
        && std::fs::read_link(parent.join("fd/2")).is_ok_and(|file| file.starts_with("/dev/pts"))
        && std::env::var("TERM").is_ok_and(|kind| kind != "dumb")
}
