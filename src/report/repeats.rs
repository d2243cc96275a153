//! Finding the stages in which runs of one config are the same run, whatever their seeds.
//!
//! Counted twice, such a stage would give an error bar made of nothing.

use std::cmp::Reverse;
use std::fs::File;
use std::io::Read;

use super::run::{Run, number};
use super::wording::{clipped, distinct};
use crate::io::file_names::THERMO;
use crate::wording::counted;

/// Trajectories that differ do so in every digit of their first rows.
const BYTES_COMPARED: u64 = 8192;

/// More would crowd out the other warnings.
const MOST_WARNINGS: usize = 4;

/// Leaves each stage to the run that got farthest in it, among those that repeat each other there.
/// Removes the runs that keep no stage, and returns a warning for each run that loses any.
pub fn count_once(runs: &mut Vec<Run>) -> Vec<String> {
    if runs.len() == 1 {
        return Vec::new();
    }
    // For each run, its stages that another has too, with the index of that other.
    let mut repeats: Vec<Vec<(String, usize)>> = vec![Vec::new(); runs.len()];
    let progress: Vec<u64> = runs.iter().map(steps_done).collect();
    for stage in distinct(runs.iter().flat_map(|run| &run.stages)) {
        let begun = runs.iter().enumerate().filter(|(_, run)| run.has_begun(stage));
        let mut openings: Vec<_> = begun.map(|(index, run)| (index, Opening::read(run, stage))).collect();
        openings.sort_by_key(|(index, opening)| Reverse((opening.steps, progress[*index])));
        let mut originals: Vec<(usize, Opening)> = Vec::new();
        for (index, opening) in openings {
            match originals.iter().find(|(_, original)| opening.repeats(original)) {
                Some((original, _)) => repeats[index].push((stage.clone(), *original)),
                None => originals.push((index, opening)),
            }
        }
    }
    let mut warnings: Vec<_> =
        runs.iter().zip(&repeats).filter_map(|(run, own)| warning(run, own, runs)).collect();
    if warnings.len() > MOST_WARNINGS {
        let more = warnings.drain(MOST_WARNINGS - 1..).count();
        warnings.push(format!(
            "{more} more runs repeat others, in some stages or all, and are counted once too."
        ));
    }
    for (run, own) in runs.iter_mut().zip(repeats) {
        run.repeated = own.into_iter().map(|(stage, _)| stage).collect();
    }
    runs.retain(|run| run.repeated.is_empty() || run.repeated.len() < run.stages.len());
    warnings
}

fn steps_in(run: &Run, stage: &str) -> u64 {
    number(&run.findings(stage)["steps"]) as u64
}

fn steps_done(run: &Run) -> u64 {
    run.stages.iter().fold(0, |sum, stage| sum.saturating_add(steps_in(run, stage)))
}

/// How a stage of a run begins.
struct Opening<'a> {
    run: &'a Run,
    stage: &'a str,
    steps: u64,
    /// The first whole lines of `thermo.csv`, the header among them.
    lines: Vec<u8>,
}

impl<'a> Opening<'a> {
    fn read(run: &'a Run, stage: &'a str) -> Self {
        let (path, mut lines) = (run.file(stage, THERMO), Vec::new());
        if path.is_file() {
            drop(File::open(path).and_then(|file| file.take(BYTES_COMPARED).read_to_end(&mut lines)));
        }
        lines.truncate(lines.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
        Self { run, stage, steps: steps_in(run, stage), lines }
    }

    fn repeats(&self, other: &Self) -> bool {
        let length = self.lines.len().min(other.lines.len());
        if self.lines[..length] != other.lines[..length] {
            return false;
        }
        let findings = self.run.findings(self.stage);
        let rows = self.lines[..length].split_inclusive(|&byte| byte == b'\n').skip(1).take(2).count();
        match rows {
            // Only the summaries are left to go by, and a thermostat alone can make two kT equal.
            0 => {
                findings == other.run.findings(self.stage)
                    && (self.has_seed_of(other) || findings["mean"]["pressure"].is_number())
            }
            // Noise parts two runs from one start, but only after its row.
            1 => self.has_seed_of(other) || !self.has_noise(),
            _ => true,
        }
    }

    fn has_seed_of(&self, other: &Self) -> bool {
        self.run.config()["seed"] == other.run.config()["seed"]
    }

    fn has_noise(&self) -> bool {
        let plan = self.run.plan(self.stage);
        let style = &plan["thermostat"]["style"];
        plan["steps"] != 0 && (style == "bussi" || style == "langevin" || !plan["barostat"].is_null())
    }
}

fn warning(run: &Run, repeats: &[(String, usize)], runs: &[Run]) -> Option<String> {
    let is_whole = repeats.len() == run.stages.len();
    // That runs share a start is no news.
    let told: Vec<_> =
        repeats.iter().filter(|(stage, _)| is_whole || run.plan(stage)["steps"] != 0).collect();
    let (last, original) = told.last().map(|(stage, original)| (clipped(stage, 60), &runs[*original]))?;
    let extent = match told.len() - 1 {
        _ if is_whole => ", so it is counted once".to_owned(),
        0 => format!(" in stage {last}, which is counted once"),
        more => {
            format!(" in stage {last} and {}, which are counted once", counted(more as u64, "earlier one"))
        }
    };
    let cause = if run.config()["seed"] == original.config()["seed"] {
        "They have the same seed. For independent runs give each its own, and if they start from one file"
    } else {
        "Their seeds change nothing there. For independent runs from one start file"
    };
    let [copy, original] =
        [run, original].map(|run| clipped(&run.folder.to_string_lossy(), 150).into_owned());
    Some(format!(
        "{copy} repeats {original}{extent}. {cause}, set `draw_velocities = true` in an early stage."
    ))
}
