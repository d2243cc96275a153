//! The output folder and the names in it.

use std::fs;
use std::path::{Path, PathBuf};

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

    pub fn thermo(self, stage: &Stage) -> PathBuf {
        self.0.join(&stage.name).join("thermo.csv")
    }

    pub fn modulus(self, stage: &Stage) -> PathBuf {
        self.0.join(&stage.name).join("modulus.csv")
    }

    pub fn trajectory(self, stage: &Stage) -> PathBuf {
        self.0.join(&stage.name).join("trajectory.h5")
    }

    /// The files that a stage writes.
    pub fn results(self, stage: &Stage) -> impl Iterator<Item = PathBuf> {
        let optional = [
            stage.stress_every.map(|_| self.modulus(stage)),
            stage.trajectory_every.map(|_| self.trajectory(stage)),
        ];
        [self.thermo(stage)].into_iter().chain(optional.into_iter().flatten())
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

    pub fn make_room_for(self, stage: &Stage) -> Result<()> {
        let folder = self.0.join(&stage.name);
        fs::create_dir_all(&folder).map_err(|cause| Error::unwritable(&folder, cause).blame_input())
    }
}
