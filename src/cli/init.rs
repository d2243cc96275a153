//! `vitrimd init`: the example configs, which are built into the program.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::terminal::print;
use crate::config::suggest;
use crate::error::{Error, Result};

macro_rules! examples {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../configs/", $name, ".toml")))),*]
    };
}

/// The first line of each says what it is.
const EXAMPLES: [(&str, &str); 17] = examples![
    "dumbbells",
    "liquid",
    "melt",
    "stars",
    "stars-with-loops",
    "million",
    "patchy",
    "patchy-gaussian",
    "patchy-gel",
    "pressure",
    "creep",
    "shear",
    "oscillation",
    "tension",
    "step-strain",
    "cooling",
    "slip-bond"
];

pub fn example_names() -> [&'static str; EXAMPLES.len()] {
    EXAMPLES.map(|(name, _)| name)
}

/// Writes out the `example` of this name, or lists all of them.
pub fn init(example: Option<&str>) -> Result<()> {
    let Some(name) = example else {
        for (name, text) in EXAMPLES {
            print(&format!(
                "{name:<18}{}\n",
                text.lines().next().unwrap_or_default().trim_start_matches("# ")
            ));
        }
        return Ok(());
    };
    let name = name.strip_suffix(".toml").unwrap_or(name);
    let unknown =
        || Error::input(format!("there is no example `{name}`; {}", suggest(name, &example_names())));
    let (_, text) = EXAMPLES.iter().find(|(known, _)| *known == name).ok_or_else(unknown)?;
    let path = PathBuf::from(format!("{name}.toml"));
    File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
        |cause| match cause.kind() {
            ErrorKind::AlreadyExists => {
                Error::in_file(&path, "it already exists, and is left as it is. Rename or remove it first")
            }
            _ => Error::unwritable(&path, cause),
        },
    )?;
    log::info!("Wrote {name}.toml. Run it with: mpirun -np 2 vitrimd run {name}.toml --out out");
    Ok(())
}
