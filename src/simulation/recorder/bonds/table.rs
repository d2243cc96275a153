//! The CSV files of these observables.

use std::path::PathBuf;

use super::Setting;
use crate::domain::World;
use crate::error::Result;
use crate::io::{csv, replace_file};

/// A file that gains rows, each of which starts with a step and its time.
pub struct Table<'a> {
    world: &'a World,
    path: PathBuf,
    dt: f64,
    /// On the root.
    log: Option<csv::Log>,
    length: u64,
}

impl<'a> Table<'a> {
    /// Goes on from the `length` that a checkpoint vouches for. A new file gets its header.
    pub fn open(setting: Setting<'a>, name: &str, columns: &[impl AsRef<str>], length: u64) -> Result<Self> {
        let Setting { world, folder, stage, .. } = setting;
        let path = folder.file(stage, name);
        let log = world.on_root(|| csv::Log::open(&path, length).map(Some))?;
        let mut table = Self { world, path, dt: stage.dt, log, length };
        if length == 0 {
            table.append(&csv::header(
                ["step", "time"].into_iter().chain(columns.iter().map(AsRef::as_ref)),
            ))?;
        }
        Ok(table)
    }

    /// Formats a line that begins with the `step` and its time.
    pub fn row(&self, step: u64, values: impl IntoIterator<Item = f64>) -> String {
        csv::row([step as f64, step as f64 * self.dt].into_iter().chain(values))
    }

    /// Appends `lines` that all ranks have alike.
    pub fn append(&mut self, lines: &str) -> Result<()> {
        self.length += lines.len() as u64;
        self.world.agree(self.log.as_mut().map_or(Ok(()), |log| log.append(lines)))
    }

    /// Appends `lines` of which each rank has its own, to follow those of the ranks before it.
    pub fn append_in_parallel(&mut self, lines: &str) -> Result<()> {
        // On a network file system the root's cache might otherwise overwrite the others' lines.
        self.sync()?;
        self.length = self.world.write_in_order(&self.path, self.length, lines.as_bytes())?;
        Ok(())
    }

    /// Puts the file on the disk, and returns its length.
    pub fn sync(&self) -> Result<u64> {
        self.world.agree(self.log.as_ref().map_or(Ok(()), csv::Log::sync))?;
        Ok(self.length)
    }
}

/// Writes a file that holds means over the stage so far.
pub fn rewrite<Row: IntoIterator<Item = f64>>(
    Setting { world, folder, stage, .. }: Setting,
    name: &str,
    columns: impl IntoIterator<Item = impl AsRef<str>>,
    rows: impl Iterator<Item = Row>,
) -> Result<()> {
    world.on_root(|| {
        let text = csv::header(columns) + &rows.map(csv::row).collect::<String>();
        replace_file(&folder.file(stage, name), text.as_bytes())
    })
}
