//! One job in an output folder, from its lock to its report, for the program and the library alike.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde_json::Value;

use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::file_names::{REPORT, SUMMARY};
use crate::io::{prove_shared, replace_file};
use crate::report;
use crate::simulation::{Ending, Lock};

/// Calls `run` while it holds the folder `out`. Then draws the report if there are results,
/// also if the run has failed.
pub fn in_folder(world: &World, out: &Path, run: impl FnOnce() -> Result<Ending>) -> Result<()> {
    let _lock = Lock::take(world, out)?;
    prove_shared(world, out)?;
    let summary = out.join(SUMMARY);
    let before = version_of(&summary);
    match world.agree_or_abort(run()) {
        Ok(Ending::NotStarted) => Ok(()),
        Ok(_) => leave_report(world, out, || Ok(())),
        Err(error) => {
            // A job writes the summary before its first step. One that was refused changes nothing.
            if world.root_says(version_of(&summary) != before) {
                leave_report(world, out, || record_failure(&summary, &error))?;
            }
            Err(error)
        }
    }
}

/// Differs once the file has been replaced.
fn version_of(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.ino(), metadata.modified().ok()?))
}

/// In the summary, so that every later report has it too. A job that resumes writes a new summary.
fn record_failure(path: &Path, error: &Error) -> Result<()> {
    let bytes = fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
    let mut summary: serde_json::Map<String, Value> =
        serde_json::from_slice(&bytes).map_err(|cause| Error::unreadable(path, cause))?;
    summary.insert("finished".into(), false.into());
    summary.insert("failure".into(), error.to_string().into());
    if let Some(Value::Array(warnings)) = summary.get_mut("warnings") {
        warnings.insert(0, format!("The run failed, and its last results may be wrong: {error}").into());
    }
    replace_file(path, format!("{:#}\n", Value::Object(summary)).as_bytes())
}

/// The root calls `prepare` first. The results are safe by now, so nothing here may fail the run.
fn leave_report(world: &World, out: &Path, prepare: impl FnOnce() -> Result<()>) -> Result<()> {
    let page = out.join(REPORT);
    let draw = || {
        if report::is_final(&page, out) {
            return Ok(());
        }
        replace_file(&page, report::draw(&[PathBuf::from(out)])?.as_bytes())
    };
    world.on_root(|| {
        match prepare().and_then(|()| draw()) {
            Ok(()) => log::info!("\nThe report is {}", page.display()),
            Err(error) => log::warn!("there is no new report; `vitrimd report` tries again. {error}"),
        }
        Ok(())
    })
}
