//! From a file's bytes to its text, however an editor saved it.

pub mod lookalikes;

use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and any line ends.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    // A config starts with an ASCII character, which in UTF-16 has one zero byte.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        return Err(Error::in_file(
            path,
            "this is not a text file. Give the TOML config; `vitrimd init` lists examples",
        ));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    // Far above any config, and far below a trajectory given by mistake.
    const LARGEST: u64 = 16 << 20;
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(LARGEST).read_to_end(&mut bytes)).map_err(
        |cause| Error::unreadable(path, format_args!("{cause}. `vitrimd init` lists example configs")),
    )?;
    if bytes.len() as u64 == LARGEST {
        return Err(Error::in_file(path, "this is too large to be a TOML config"));
    }
    Ok(bytes)
}
