//! The GSD file layer, versions 1 and 2: named arrays in frames.
//!
//! The `hoomd-gsd` crate cannot read a range of rows, which lets each rank read only its share,
//! and it panics on a truncated file. Nothing here is allocated on the header's word alone.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable, bytes_of_mut};

use crate::error::{Error, Result};

const MAGIC: u64 = 0x65df_65df_65df_65df;

/// The unit of the name list's size, and in version 1 the room for each name.
const NAME_SIZE: u64 = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: u64,
    index_location: u64,
    index_entries: u64,
    names_location: u64,
    names_size: u64,
    schema_version: u32,
    gsd_version: u32,
    application: [u8; 64],
    schema: [u8; 64],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Chunk {
    frame: u64,
    pub rows: u64,
    location: u64,
    pub columns: u32,
    name: u16,
    element: u8,
    flags: u8,
}

type Decoder = fn(&[u8]) -> f64;

impl Chunk {
    /// The size of an element, and how to read it. Every GSD integer of use here fits an f64.
    fn element(&self) -> Option<(u64, Decoder)> {
        fn from<T: Pod>(bytes: &[u8]) -> T {
            bytemuck::pod_read_unaligned(bytes)
        }
        Some(match self.element {
            1 | 11 => (1, |bytes| bytes[0].into()),
            2 => (2, |bytes| from::<u16>(bytes).into()),
            3 => (4, |bytes| from::<u32>(bytes).into()),
            4 => (8, |bytes| from::<u64>(bytes) as f64),
            5 => (1, |bytes| from::<i8>(bytes).into()),
            6 => (2, |bytes| from::<i16>(bytes).into()),
            7 => (4, |bytes| from::<i32>(bytes).into()),
            8 => (8, |bytes| from::<i64>(bytes) as f64),
            9 => (4, |bytes| from::<f32>(bytes).into()),
            10 => (8, from::<f64>),
            _ => return None,
        })
    }
}

/// The chunks of a file's first and last frames.
pub struct Chunks {
    pub path: PathBuf,
    file: File,
    pub first: HashMap<String, Chunk>,
    pub last: HashMap<String, Chunk>,
}

impl Chunks {
    pub fn open(path: &Path, file: File) -> Result<Self> {
        let unreadable = |cause| Error::unreadable(path, cause);
        let damaged =
            || Error::in_file(path, "this GSD file is truncated or damaged. Copy or write it again");
        let length = file.metadata().map_err(unreadable)?.len();
        let holds = |start: u64, count: u64, size: u64| {
            count
                .checked_mul(size)
                .and_then(|bytes| bytes.checked_add(start))
                .is_some_and(|end| end <= length)
        };
        let mut header = Header::zeroed();
        let present = size_of::<Header>().min(length as usize);
        file.read_exact_at(&mut bytes_of_mut(&mut header)[..present], 0).map_err(unreadable)?;
        if header.magic != MAGIC {
            return Err(Error::in_file(
                path,
                "this is not a GSD file, and other formats are not supported yet",
            ));
        }
        if present < size_of::<Header>()
            || !holds(header.index_location, header.index_entries, size_of::<Chunk>() as u64)
            || !holds(header.names_location, header.names_size, NAME_SIZE)
        {
            return Err(damaged());
        }
        let version = header.gsd_version >> 16;
        if version > 2 || header.schema_version >> 16 > 2 || !header.schema.starts_with(b"hoomd\0") {
            return Err(Error::in_file(
                path,
                "only GSD files of version 1 or 2 with the `hoomd` schema 1 or 2 can be read",
            ));
        }

        // Names are numbered by 16 bits, which bounds the part of the list that can be in use.
        let mut list = vec![0; (header.names_size.min(1 << 16) * NAME_SIZE) as usize];
        file.read_exact_at(&mut list, header.names_location).map_err(unreadable)?;
        let names: Vec<String> = if version < 2 {
            list.chunks(NAME_SIZE as usize).map(text_before_nul).collect()
        } else {
            list.split(|&byte| byte == 0).take_while(|name| !name.is_empty()).map(text_before_nul).collect()
        };

        let (mut first, mut last, mut last_frame) = (HashMap::new(), HashMap::new(), 0);
        let mut index = BufReader::new(&file);
        index.seek(SeekFrom::Start(header.index_location)).map_err(unreadable)?;
        for _ in 0..header.index_entries {
            let mut chunk = Chunk::zeroed();
            index.read_exact(bytes_of_mut(&mut chunk)).map_err(unreadable)?;
            if chunk.location == 0 {
                break;
            }
            let (size, _) = chunk.element().ok_or_else(damaged)?;
            let name = names.get(usize::from(chunk.name)).ok_or_else(damaged)?;
            if chunk.frame < last_frame || !holds(chunk.location, chunk.rows, size * u64::from(chunk.columns))
            {
                return Err(damaged());
            }
            if std::mem::replace(&mut last_frame, chunk.frame) != chunk.frame {
                last.clear();
            }
            if chunk.frame == 0 {
                first.insert(name.clone(), chunk);
            }
            last.insert(name.clone(), chunk);
        }
        Ok(Self { path: path.to_owned(), file, first, last })
    }

    /// The bytes of these `rows`, which the chunk must have.
    pub fn bytes(&self, chunk: &Chunk, rows: Range<u64>) -> Result<Vec<u8>> {
        let row_size = chunk.element().map_or(0, |(size, _)| size) * u64::from(chunk.columns);
        let mut bytes = vec![0; ((rows.end - rows.start) * row_size) as usize];
        let read = self.file.read_exact_at(&mut bytes, chunk.location + rows.start * row_size);
        read.map_err(|cause| Error::unreadable(&self.path, cause))?;
        Ok(bytes)
    }

    /// The numbers of these `rows`, whatever their type in the file.
    pub fn numbers(&self, chunk: &Chunk, rows: Range<u64>) -> Result<Vec<f64>> {
        let (size, number) = chunk.element().expect("checked on opening");
        Ok(self.bytes(chunk, rows)?.chunks(size as usize).map(number).collect())
    }
}

pub fn text_before_nul(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
