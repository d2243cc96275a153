//! The HTML page of plots, drawn from the files that runs leave.
//!
//! `run` and `table` read a folder, `study` sorts runs into seeds and variants, `repeats` finds those
//! that are the same, `figures` says what to plot, `plot` draws it, and `page` puts it all together.

mod curve;
mod estimate;
mod figures;
mod headline;
mod page;
mod plot;
mod records;
mod repeats;
mod run;
mod scaling;
mod settings;
mod spanning;
mod stage_data;
mod study;
mod table;
mod wording;

use std::path::{Path, PathBuf};

pub use self::spanning::{AXES, how_often};
pub use self::stage_data::{Scene, SceneType, StageTiming};

use self::run::Run;
use self::study::Study;
use crate::error::Result;
use crate::io::timings;

/// Returns the page for the runs in these folders.
pub fn draw(folders: &[PathBuf]) -> Result<String> {
    let runs = folders.iter().map(|folder| Run::open(folder)).collect::<Result<_>>()?;
    Ok(page::compose(&Study::new(runs)))
}

/// Returns the page for these tables of `vitrimd bench`.
pub fn draw_scaling(tables: &[PathBuf]) -> Result<String> {
    let timings = tables.iter().map(|table| timings::read(table)).collect::<Result<Vec<_>>>()?;
    Ok(scaling::compose(&timings.concat()))
}

/// Tells whether the run in `folder` is finished, and the `page` was drawn after that.
pub fn is_final(page: &Path, folder: &Path) -> bool {
    let (Ok(run), Ok(text)) = (Run::open(folder), std::fs::read_to_string(page)) else { return false };
    run.is_finished() && text.contains(&page::stamp(&run).0)
}
