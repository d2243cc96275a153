//! The output folder and the names in it.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::recorder::outputs;
use super::state::require_same_run;
use crate::config::{Config, Stage};
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub struct Folder<'a>(pub &'a Path);

impl Folder<'_> {
    pub fn checkpoint(self) -> PathBuf {
        self.0.join("checkpoint.h5")
    }

    pub fn summary(self) -> PathBuf {
        self.0.join("summary.json")
    }

    pub fn file(self, stage: &Stage, name: &str) -> PathBuf {
        self.0.join(&stage.name).join(name)
    }

    /// The files that a stage writes.
    pub fn results(self, stage: &Stage) -> impl Iterator<Item = PathBuf> {
        outputs().filter(|(_, is_written)| is_written(stage)).map(move |(name, _)| self.file(stage, name))
    }

    /// Refuses a folder with results that a new run would overwrite.
    pub fn require_unused(self, config: &Config) -> Result<()> {
        let stage_files = config.stages.iter().flat_map(|stage| self.results(stage));
        if [self.checkpoint(), self.summary()].into_iter().chain(stage_files).any(|file| file.exists()) {
            return Err(Error::in_file(
                self.0,
                "this folder already holds a run. Add --resume to continue it, or choose another --out",
            ));
        }
        Ok(())
    }

    /// For a resume that finds no checkpoint. Returns whether this very run is finished; if it is
    /// not, removes the results that a new start might otherwise leave beside its own.
    pub fn clear_unless_finished(self, config: &Config) -> Result<bool> {
        let summary =
            fs::read(self.summary()).ok().and_then(|text| serde_json::from_slice::<Value>(&text).ok());
        let Some(summary) = summary else { return Ok(false) };
        if summary["finished"] == true {
            return require_same_run(&summary["config"], config, &self.summary()).map(|()| true);
        }
        log::warn!("{} has no checkpoint yet, so the run starts again", self.0.display());
        let stages = summary["config"]["stage"].as_array().into_iter().flatten();
        for name in stages.filter_map(|stage| Path::new(stage["name"].as_str()?).file_name()) {
            for (file, _) in outputs() {
                let _ = fs::remove_file(self.0.join(name).join(file));
            }
            let _ = fs::remove_dir(self.0.join(name));
        }
        Ok(false)
    }

    pub fn make_room_for(self, stage: &Stage) -> Result<()> {
        let folder = self.0.join(&stage.name);
        fs::create_dir_all(&folder).map_err(|cause| Error::unwritable(&folder, cause).blame_input())
    }
}
