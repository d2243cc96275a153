//! The records of the GSD file layer, as they lie on the disk.

use bytemuck::{Pod, Zeroable};

pub const MAGIC: u64 = 0x65df_65df_65df_65df;

/// The unit of the name list's size, and in version 1 the room for each name.
pub const NAME_SIZE: u64 = 64;

/// The record at the start of a file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub magic: u64,
    pub index_location: u64,
    pub index_entries: u64,
    pub names_location: u64,
    pub names_size: u64,
    pub schema_version: u32,
    pub gsd_version: u32,
    pub application: [u8; 64],
    pub schema: [u8; 64],
    pub reserved: [u8; 80],
}

/// An entry of the index.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Chunk {
    pub frame: u64,
    pub rows: u64,
    /// 0 ends the index.
    pub location: u64,
    pub columns: u32,
    pub name: u16,
    pub element: u8,
    pub flags: u8,
}

/// A type that chunks are written in.
pub trait Element: Pod {
    const CODE: u8;
}

impl Element for u8 {
    const CODE: u8 = 1;
}
impl Element for u32 {
    const CODE: u8 = 3;
}
impl Element for u64 {
    const CODE: u8 = 4;
}
impl Element for i32 {
    const CODE: u8 = 7;
}
impl Element for f32 {
    const CODE: u8 = 9;
}
impl Element for f64 {
    const CODE: u8 = 10;
}

/// Turns the bytes of one stored number into a real.
pub type Decoder = fn(&[u8]) -> f64;

impl Chunk {
    /// Returns the size of an element, and how to read it. Ids and counts all fit an f64.
    pub fn element(&self) -> Option<(u64, Decoder)> {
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
