//! Writing the GSD file layer, version 2: the data first, then the names and the index.

use std::fs::File;
use std::io::{BufWriter, Result, Seek, Write};
use std::path::Path;

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::records::{Chunk, Element, Header, MAGIC, NAME_SIZE};

/// A chunk's contents.
#[derive(PartialEq)]
pub struct Array {
    element: u8,
    rows: u64,
    columns: u32,
    bytes: Vec<u8>,
}

impl Array {
    pub fn new<T: Element>(columns: usize, values: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<T> = values.into_iter().collect();
        let (rows, bytes) = ((values.len() / columns) as u64, cast_slice(&values).to_vec());
        Self { element: T::CODE, rows, columns: columns as u32, bytes }
    }

    /// Makes an array with one text a row, each ended by at least one zero.
    pub fn of_texts(texts: &[String]) -> Self {
        let width = texts.iter().map(String::len).max().unwrap_or(0) + 1;
        Self::new(width, texts.iter().flat_map(|text| text.bytes().chain(std::iter::repeat(0)).take(width)))
    }
}

/// A GSD file that is being written, chunk by chunk.
pub struct Packer {
    file: BufWriter<File>,
    length: u64,
    names: Vec<&'static str>,
    index: Vec<Chunk>,
    /// The one that chunks now go to.
    pub frame: u64,
}

impl Packer {
    pub fn create(path: &Path) -> Result<Self> {
        let mut file = BufWriter::new(File::create(path)?);
        // No reader takes the file for a whole one before `finish` has written the header.
        file.write_all(bytes_of(&Header::zeroed()))?;
        Ok(Self { file, length: size_of::<Header>() as u64, names: Vec::new(), index: Vec::new(), frame: 0 })
    }

    /// Leaves out an empty array, as HOOMD-blue does.
    pub fn add(&mut self, name: &'static str, array: &Array) -> Result<()> {
        let Array { element, rows, columns, ref bytes } = *array;
        if rows == 0 {
            return Ok(());
        }
        let name = self.names.iter().position(|known| *known == name).unwrap_or_else(|| {
            self.names.push(name);
            self.names.len() - 1
        }) as u16;
        self.index.push(Chunk {
            frame: self.frame,
            rows,
            location: self.length,
            columns,
            name,
            element,
            flags: 0,
        });
        self.length += bytes.len() as u64;
        self.file.write_all(bytes)
    }

    pub fn finish(mut self) -> Result<()> {
        // Both lists end in zeros, and the reference library searches the index in this order.
        let mut names = self.names.join("\0").into_bytes();
        names.resize((names.len() + 2).next_multiple_of(NAME_SIZE as usize), 0);
        self.index.sort_unstable_by_key(|chunk| (chunk.frame, chunk.name));
        self.index.push(Chunk::zeroed());
        // That library maps the index into memory, where it has to be aligned.
        let padding = self.length.next_multiple_of(8) - self.length;
        let field = |text: &str| std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(0));
        let header = Header {
            magic: MAGIC,
            names_location: self.length + padding,
            names_size: names.len() as u64 / NAME_SIZE,
            index_location: self.length + padding + names.len() as u64,
            index_entries: self.index.len() as u64,
            schema_version: 1 << 16 | 4,
            gsd_version: 2 << 16,
            application: field(concat!("vitrimd ", env!("CARGO_PKG_VERSION"))),
            schema: field("hoomd"),
            reserved: [0; 80],
        };
        for part in [&[0; 8][..padding as usize], &names, cast_slice(&self.index)] {
            self.file.write_all(part)?;
        }
        self.file.rewind()?;
        self.file.write_all(bytes_of(&header))?;
        self.file.flush()
    }
}
