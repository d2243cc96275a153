//! Finding and removing the files that the observables have left in an output folder.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::outputs;
use crate::config::{Config, Stage};
use crate::error::{Error, Result};
use crate::io::file_names::REPORT;
use crate::io::{checkpoint, is_litter_of};
use crate::simulation::folder::Folder;

impl Folder<'_> {
    /// Returns the files that a stage writes.
    pub fn results(self, stage: &Stage) -> impl Iterator<Item = PathBuf> {
        outputs().filter(|(_, is_written)| is_written(stage)).map(move |(name, _)| self.file(stage, name))
    }

    /// Refuses a folder with results that a new run would overwrite.
    pub fn require_unused(self, config: &Config) -> Result<()> {
        let mut stage_files = config.stages.iter().flat_map(|stage| self.results(stage));
        if self.has_checkpoint() || self.summary().exists() || stage_files.any(|file| file.exists()) {
            return Err(Error::in_file(
                self.0,
                "this folder already holds a run. Add --resume to continue it, or choose another --out",
            ));
        }
        Ok(())
    }

    /// Removes the results of the stages of these resolved `configs`, except of those that are `kept`.
    pub fn remove_results<const N: usize>(self, configs: [&Value; N], kept: &[Stage]) {
        let stages = configs.into_iter().filter_map(|config| config["stage"].as_array()).flatten();
        // The names come from files, and are not trusted to stay inside the folder.
        for name in stages.filter_map(|stage| Path::new(stage["name"].as_str()?).file_name()?.to_str()) {
            if kept.iter().all(|stage| stage.name.to_lowercase() != name.to_lowercase()) {
                self.remove_stage(name);
            }
        }
    }

    /// Files that vitrimd did not write stay, and the stage's folder with them.
    pub fn remove_stage(self, name: &str) {
        let folder = self.0.join(name);
        remove_where(&folder, |file| {
            outputs().any(|(output, _)| file == output || is_litter_of(output, file))
        });
        drop(fs::remove_dir(folder));
    }

    /// Removes what a killed job was in the middle of.
    pub fn remove_litter(self, stages: &[Stage]) {
        let checkpoint = self.checkpoint();
        let results = [checkpoint::previous(&checkpoint), checkpoint, self.summary(), self.0.join(REPORT)];
        let names = || results.iter().filter_map(|path| path.file_name()?.to_str());
        remove_where(self.0, |file| names().any(|result| is_litter_of(result, file)));
        for stage in stages {
            remove_where(&self.0.join(&stage.name), |file| {
                outputs().any(|(output, _)| is_litter_of(output, file))
            });
        }
    }
}

fn remove_where(folder: &Path, is_unwanted: impl Fn(&str) -> bool) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(&is_unwanted) {
            drop(fs::remove_file(entry.path()));
        }
    }
}
