//! `vitrimd init`: the example configs, which are built into the program.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::terminal::print;
use crate::config::suggest;
use crate::error::{Error, Result};

/// The first line of each says what it is.
const EXAMPLES: [(&str, &str); 6] = [
    ("dumbbells", include_str!("../../configs/dumbbells.toml")),
    ("liquid", include_str!("../../configs/liquid.toml")),
    ("melt", include_str!("../../configs/melt.toml")),
    ("stars", include_str!("../../configs/stars.toml")),
    ("stars-with-loops", include_str!("../../configs/stars-with-loops.toml")),
    ("million", include_str!("../../configs/million.toml")),
];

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
    let unknown = || {
        Error::input(format!(
            "there is no example `{name}`; {}",
            suggest(name, &EXAMPLES.map(|(name, _)| name))
        ))
    };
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
