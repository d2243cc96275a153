//! The output folder and the names in it.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::config::Stage;
use crate::error::{Error, Result};
use crate::io::file_names::{CHECKPOINT, SUMMARY};
use crate::io::{checkpoint, sync_name};

/// The output folder of a run.
#[derive(Clone, Copy)]
pub struct Folder<'a>(pub &'a Path);

impl Folder<'_> {
    pub fn checkpoint(self) -> PathBuf {
        self.0.join(CHECKPOINT)
    }

    pub fn has_checkpoint(self) -> bool {
        self.checkpoint().exists() || checkpoint::previous(&self.checkpoint()).exists()
    }

    /// Reads the summary, which is null if there is none that can be read.
    pub fn read_summary(self) -> Value {
        fs::read(self.summary()).ok().and_then(|text| serde_json::from_slice(&text).ok()).unwrap_or_default()
    }

    pub fn summary(self) -> PathBuf {
        self.0.join(SUMMARY)
    }

    /// Returns the path of a file in a stage's folder.
    pub fn file(self, stage: &Stage, name: &str) -> PathBuf {
        self.0.join(&stage.name).join(name)
    }

    /// Creates the folder of a `stage`.
    pub fn make_room_for(self, stage: &Stage) -> Result<()> {
        let folder = self.0.join(&stage.name);
        let made = fs::create_dir_all(&folder).and_then(|()| sync_name(&folder));
        made.map_err(|cause| Error::unwritable(&folder, cause).blame_input())
    }
}
