//! `vitrimd report`, and the page that each run leaves.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::domain::World;
use crate::error::Result;

#[derive(Args)]
pub struct Runs {
    /// The output folders of one or more runs
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
}

pub fn report(_: &World, _: &Runs) -> Result<()> {
    Ok(())
}

/// Draws `report.html` for the run in `out`, which has finished or stopped.
pub fn leave_report(_: &World, _out: &Path) -> Result<()> {
    Ok(())
}
