//! Reading the GSD file layer, versions 1 and 2: named arrays in frames.
//!
//! Every entry of the index is checked against the file's length, so a chunk's shape can be
//! trusted for an allocation. What a chunk's values claim cannot.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Zeroable, bytes_of_mut};

use super::records::{Chunk, Header, MAGIC, NAME_SIZE};
use crate::error::{Error, Result};

/// Names are numbered by 16 bits.
const MOST_NAMES: usize = 1 << 16;

/// An open GSD file, with the names of its chunks and the place of its index.
pub struct Chunks {
    pub path: PathBuf,
    file: File,
    names: HashMap<String, u16>,
    index_location: u64,
    /// Those in use.
    entries: u64,
    pub frames: u64,
}

/// The chunks that one frame holds itself, by the numbers of their names.
pub struct Listing(HashMap<u16, Chunk>);

impl Chunks {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::unreadable(path, cause);
        let damaged = |part: &dyn Display| {
            Error::in_file(
                path,
                format_args!("this GSD file is truncated or damaged, at {part}. Copy or write it again"),
            )
        };
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let holds = |start: u64, count: u64, size: u64| {
            count
                .checked_mul(size)
                .and_then(|bytes| bytes.checked_add(start))
                .is_some_and(|end| end <= length)
        };
        let mut header = Header::zeroed();
        if file.read_exact_at(bytes_of_mut(&mut header), 0).is_err() || header.magic != MAGIC {
            return Err(damaged(&"its header"));
        }
        if !holds(header.index_location, header.index_entries, size_of::<Chunk>() as u64)
            || !holds(header.names_location, header.names_size, NAME_SIZE)
        {
            return Err(damaged(&"its index"));
        }
        let version = header.gsd_version >> 16;
        if version > 2 || header.schema_version >> 16 > 2 || !header.schema.starts_with(b"hoomd\0") {
            return Err(Error::in_file(
                path,
                "only GSD files of version 1 or 2 with the `hoomd` schema 1 or 2 can be read",
            ));
        }
        let names = read_names(&file, &header).map_err(unreadable)?;

        let (mut entries, mut frames) = (0, 0);
        let mut index = BufReader::new(&file);
        index.seek(SeekFrom::Start(header.index_location)).map_err(unreadable)?;
        while entries < header.index_entries {
            let mut chunk = Chunk::zeroed();
            index.read_exact(bytes_of_mut(&mut chunk)).map_err(unreadable)?;
            if chunk.location == 0 {
                break;
            }
            let fits = |(size, _)| holds(chunk.location, chunk.rows, size * u64::from(chunk.columns));
            // The bound on the frame is the reference library's too.
            if !(frames.max(1) - 1..header.index_entries).contains(&chunk.frame)
                || usize::from(chunk.name) >= names.len()
                || !chunk.element().is_some_and(fits)
            {
                return Err(damaged(&format_args!("chunk {entries}")));
            }
            (entries, frames) = (entries + 1, chunk.frame + 1);
        }
        let names = names.into_iter().zip(0..=u16::MAX).collect();
        Ok(Self {
            path: path.to_owned(),
            file,
            names,
            index_location: header.index_location,
            entries,
            frames,
        })
    }

    /// Searches the index on the disk, since that of a long trajectory is large.
    pub fn list(&self, frame: u64) -> Result<Listing> {
        let (mut low, mut high) = (0, self.entries);
        while low < high {
            let middle = low.midpoint(high);
            if self.entry(middle)?.frame < frame { low = middle + 1 } else { high = middle }
        }
        let mut chunks = HashMap::new();
        for entry in low..self.entries {
            let chunk = self.entry(entry)?;
            if chunk.frame != frame {
                break;
            }
            chunks.insert(chunk.name, chunk);
        }
        Ok(Listing(chunks))
    }

    pub fn find(&self, listing: &Listing, name: &str) -> Option<Chunk> {
        listing.0.get(self.names.get(name)?).copied()
    }

    /// Returns the bytes of these `rows`, which the chunk must have.
    pub fn bytes(&self, chunk: &Chunk, rows: Range<u64>) -> Result<Vec<u8>> {
        let row_size = chunk.element().map_or(0, |(size, _)| size) * u64::from(chunk.columns);
        let mut bytes = vec![0; ((rows.end - rows.start) * row_size) as usize];
        self.read(&mut bytes, chunk.location + rows.start * row_size)?;
        Ok(bytes)
    }

    /// Returns the numbers of these `rows`, whatever their type in the file.
    pub fn numbers(&self, chunk: &Chunk, rows: Range<u64>) -> Result<Vec<f64>> {
        let (size, number) = chunk.element().expect("checked on opening");
        Ok(self.bytes(chunk, rows)?.chunks(size as usize).map(number).collect())
    }

    fn entry(&self, entry: u64) -> Result<Chunk> {
        let mut chunk = Chunk::zeroed();
        self.read(bytes_of_mut(&mut chunk), self.index_location + entry * size_of::<Chunk>() as u64)?;
        Ok(chunk)
    }

    fn read(&self, bytes: &mut [u8], location: u64) -> Result<()> {
        self.file.read_exact_at(bytes, location).map_err(|cause| Error::unreadable(&self.path, cause))
    }
}

fn read_names(file: &File, header: &Header) -> std::io::Result<Vec<String>> {
    let mut list = vec![0; (header.names_size.min(MOST_NAMES as u64) * NAME_SIZE) as usize];
    file.read_exact_at(&mut list, header.names_location)?;
    Ok(if header.gsd_version >> 16 < 2 {
        list.chunks(NAME_SIZE as usize).map(text_before_nul).collect()
    } else {
        let names = list.split(|&byte| byte == 0).take_while(|name| !name.is_empty());
        names.take(MOST_NAMES).map(text_before_nul).collect()
    })
}

pub fn text_before_nul(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
