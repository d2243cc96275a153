//! The CSV file to which `vitrimd bench` adds a row for each measurement.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Some hundred thousand rows.
const LARGEST: u64 = 64 << 20;

const CURE: &str = "Name a file that `vitrimd bench` wrote";

/// `docs/performance.md` describes the columns.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Timing {
    pub workload: String,
    pub settings: String,
    pub beads: u64,
    pub ranks: u32,
    pub threads: u32,
    pub device: String,
    pub processor: String,
    pub version: String,
    pub steps: u64,
    pub particle_steps_per_second: f64,
    pub slowest: f64,
    pub fastest: f64,
    pub start_seconds: f64,
    pub memory: f64,
    pub forces: f64,
    pub integration: f64,
    pub lists: f64,
    pub communication: f64,
    pub waiting: f64,
    pub other: f64,
    pub messages: f64,
    pub bytes: f64,
    pub reductions: f64,
    pub ghosts: f64,
}

impl Timing {
    /// The header and the row.
    fn lines(&self) -> (String, String) {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.serialize(self).expect("a timing is text and numbers");
        let bytes = writer.into_inner().expect("memory takes any bytes");
        let text = String::from_utf8_lossy(&bytes);
        let (header, row) = text.split_once('\n').expect("a header comes first");
        (header.to_owned(), row.to_owned())
    }
}

pub fn is_table(path: &Path) -> bool {
    read(path).is_ok()
}

pub fn read(path: &Path) -> Result<Vec<Timing>> {
    let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    let mut text = String::new();
    let mut decoded = DecodeReaderBytesBuilder::new().strip_bom(true).build(file.take(LARGEST));
    decoded
        .read_to_string(&mut text)
        .map_err(|cause| Error::unreadable(path, format_args!("{cause}. {CURE}")))?;
    let header = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let delimiter = b",;\t".iter().max_by_key(|&&mark| header.matches(char::from(mark)).count());
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter.copied().unwrap_or(b','))
        .trim(csv::Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());
    let names = reader.headers().map_err(|cause| Error::unreadable(path, cause))?.clone();
    let mut timings = Vec::new();
    let refused = |cause: csv::Error| {
        let line = cause.position().map_or(1, csv::Position::line);
        let problem = match cause.kind() {
            csv::ErrorKind::Deserialize { err, .. } => {
                match err.field().and_then(|field| names.get(field as usize)) {
                    Some(column) => format!("`{column}` is not a plain number, such as 1000 or 2.5e7"),
                    None => err.kind().to_string(),
                }
            }
            _ => cause.to_string(),
        };
        Error::in_file(path, format_args!("line {line}: {problem}. {CURE}, or mend this line"))
    };
    for record in reader.records() {
        let record = record.map_err(refused)?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        let timing: Timing = record.deserialize(Some(&names)).map_err(refused)?;
        let sizes = [timing.beads as f64, timing.ranks.into(), timing.threads.into()];
        let speeds = [timing.particle_steps_per_second, timing.slowest, timing.fastest];
        if !sizes.iter().chain(&speeds).all(|value| value.is_normal() && *value > 0.0) {
            let line = record.position().map_or(1, csv::Position::line);
            return Err(Error::in_file(
                path,
                format_args!("line {line}: a count or a speed is not positive. Mend or remove this line"),
            ));
        }
        timings.push(timing);
    }
    if timings.is_empty() {
        return Err(Error::in_file(path, format_args!("it holds no timings. {CURE}")));
    }
    Ok(timings)
}

/// Adds the `timing`, or without one sees that it could. Jobs that share the file take turns.
pub fn append(path: &Path, timing: Option<&Timing>) -> Result<()> {
    let unwritable = |cause| Error::unwritable(path, cause);
    let mut file = File::options().create(true).read(true).append(true).open(path).map_err(unwritable)?;
    // Some file systems have no locks. There a row is still a single write.
    drop(super::file_lock::lock(&file));
    let mut bytes = Vec::new();
    (&file).take(LARGEST).read_to_end(&mut bytes).map_err(|cause| Error::unreadable(path, cause))?;
    let text = String::from_utf8_lossy(&bytes);
    let (header, row) = timing.cloned().unwrap_or_default().lines();
    let lead = match text.trim_start_matches('\u{feff}').lines().next() {
        None => header + "\n",
        Some(first) if first.replace('"', "").trim() != header => {
            return Err(Error::in_file(
                path,
                "line 1 is not the header that `vitrimd bench` writes, so no row can be added. \
                 Give --csv another name",
            ));
        }
        Some(_) => String::from(if text.ends_with('\n') { "" } else { "\n" }),
    };
    timing.map_or(Ok(()), |_| file.write_all((lead + &row).as_bytes()).map_err(unwritable))
}
