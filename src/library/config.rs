//! A config, as text and changes to it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::Error;
use crate::config;

/// A system, its potentials and its stages, with the keys of `docs/config.md`.
///
/// It is checked when it is run, so it may pass through incomplete states.
#[derive(Clone, Debug)]
pub struct Config {
    path: PathBuf,
    bytes: Vec<u8>,
    overrides: Vec<String>,
}

impl Config {
    /// Makes a config from its text. A start `file` in it is relative to the current folder.
    #[must_use]
    pub fn from_toml(text: &str) -> Self {
        Self { path: "the config".into(), bytes: text.into(), overrides: Vec::new() }
    }

    /// Reads a config file. A start `file` in it is relative to that file.
    ///
    /// # Errors
    ///
    /// If the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        Ok(Self { bytes: config::read_bytes(&path).map_err(Error)?, path, overrides: Vec::new() })
    }

    /// Changes or adds one value, as `--set KEY=VALUE` does. The value is read as TOML, or else as text.
    ///
    /// ```
    /// let config = vitrimd::Config::from_toml("")
    ///     .set("seed", 7)
    ///     .set("system.beads", "{ A = 600, B = 400 }")
    ///     .set("system.density", 0.125);
    /// ```
    #[must_use]
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.overrides.push(format!("{key}={value}"));
        self
    }

    pub(super) fn parse(&self) -> crate::error::Result<config::Config> {
        config::Config::parse(&self.path, &self.bytes, &self.overrides)
    }
}
