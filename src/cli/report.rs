//! `vitrimd report`.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::file_names::REPORT;
use crate::io::{replace_file, timings};
use crate::report;

#[derive(Args)]
pub struct Runs {
    /// The output folders of one or more runs, or tables from `vitrimd bench`
    #[arg(value_name = "DIR", required = true)]
    pub folders: Vec<PathBuf>,
    /// The page to write [default: DIR/report.html for one run, report.html for several, NAME.html for NAME.csv]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

pub fn report(world: &World, runs: &Runs) -> Result<()> {
    let page = match (&runs.out, &runs.folders[..]) {
        (Some(out), _) => out.clone(),
        (None, [table]) if is_table(table) => table.with_extension("html"),
        (None, [only]) => only.join(REPORT),
        (None, _) => PathBuf::from(REPORT),
    };
    world.on_root(|| {
        require_room_for(&page)?;
        if runs.folders.iter().all(|path| is_table(path)) {
            replace_file(&page, report::draw_scaling(&runs.folders)?.as_bytes())?;
        } else if let Some(table) = runs.folders.iter().find(|path| is_table(path)) {
            return Err(Error::in_file(
                table,
                "a table cannot share a page with runs. Report each on its own",
            ));
        } else {
            replace_file(&page, report::draw(&runs.folders)?.as_bytes())?;
        }
        log::info!("The report is {}", page.display());
        Ok(())
    })
}

fn is_table(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    !path.is_dir() && (ending.eq_ignore_ascii_case("csv") || path.is_file() && timings::is_table(path))
}

/// A slip of `--out` must not put a page in the place of a result.
fn require_room_for(page: &Path) -> Result<()> {
    let is_html = page.extension().is_some_and(|ending| ending == "html" || ending == "htm");
    if page.is_dir() || page.file_name().is_none() {
        Err(Error::in_file(page, "this is a folder. Give --out the name of a file, such as report.html"))
    } else if page.exists() && !is_html {
        Err(Error::in_file(page, "the report would overwrite this file. Give --out a name ending in .html"))
    } else {
        Ok(())
    }
}
