//! One field of one frame, as the chunks that a file stores. Each is made whole by one rank.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::Frame;
use super::layout::chunk_rows;
use crate::config::{Field, Precision, Storage};
use crate::domain::World;

/// Returns this rank's chunks, each with its place among all: those whose first row it has.
pub fn encode(world: &World, frame: &Frame, field: Field, storage: &Storage) -> Vec<(usize, Vec<u8>)> {
    let total = frame.system.particle_count;
    let rows = chunk_rows(total as usize) as u64;
    let element = storage.element_size(field);
    let own = world.rows(total);
    let row_words = field.columns() * element / 4;
    let mut sent = vec![0; world.size()];
    for first in (own.start / rows * rows..own.end).step_by(rows as usize) {
        let shared = (first + rows).min(own.end) - first.max(own.start);
        sent[world.rank_of_row(first, total)] += (shared as usize * row_words) as i32;
    }
    let (words, _) = world.all_to_all(&words(frame.field(world, field), field, storage.precision), &sent);
    let chunk_words = rows as usize * row_words;
    let store = |words: &[u32]| {
        let mut bytes = bytemuck::cast_slice(words).to_vec();
        bytes.resize(4 * chunk_words, 0);
        if storage.compression > 0 { compress(&bytes, element, storage.compression) } else { bytes }
    };
    (own.start.div_ceil(rows) as usize..).zip(words.chunks(chunk_words).map(store)).collect()
}

/// This rank's rows as they are stored.
fn words(values: Vec<f64>, field: Field, precision: Precision) -> Vec<u32> {
    let values = values.into_iter();
    match (field, precision) {
        (Field::Image, _) => values.map(|turns| (turns as i32).cast_unsigned()).collect(),
        (_, Precision::Single) => values.map(|x| (x as f32).to_bits()).collect(),
        (_, Precision::Double) => values.flat_map(bytemuck::cast::<f64, [u32; 2]>).collect(),
    }
}

/// HDF5's shuffle filter, which puts the first byte of every element first, and then its deflate.
fn compress(bytes: &[u8], element: usize, level: u8) -> Vec<u8> {
    let shuffled: Vec<u8> =
        (0..element).flat_map(|byte| bytes[byte..].iter().step_by(element)).copied().collect();
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(level.into()));
    encoder.write_all(&shuffled).and_then(|()| encoder.finish()).expect("writing to memory cannot fail")
}
