//! A run's trajectory, whose frames survive a kill at any moment; see [`growth`].

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::chunks;
use super::growth::{self, Change, Series};
use super::layout::{CHUNK_FRAMES, chunk_rows};
use super::writer::{Records, lost};
use super::{Frame, PARTICLES, SMALL_SERIES, Writer, series_names};
use crate::config::Storage;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::{hdf, publish, shared_draft_of};

/// Chunks that several ranks write start this far apart at least. Nodes then never share a page of
/// the file, which NFS would let them overwrite for each other.
const PAGE: u64 = 1 << 16;

/// All ranks call each method together.
pub struct Appender<'a> {
    world: &'a World,
    path: PathBuf,
    file: File,
    storage: Storage,
    frames: u64,
    /// On the root, in the order of [`series_names`].
    series: Vec<Series>,
}

impl<'a> Appender<'a> {
    /// The file takes its name once it has its `first` frame.
    pub fn create(world: &'a World, path: &Path, storage: &Storage, first: &Frame) -> Result<Self> {
        let draft = shared_draft_of(world, path);
        let storage = storage.for_system(first.system);
        let create = || {
            Writer::lay_out(world, &draft, storage.clone(), first, 0, Records::Plain)?.close()?;
            let appender = Self::open(world, &draft, storage.clone(), 0, first.system.particle_count)?;
            let mut appender =
                appender.ok_or_else(|| Error::unwritable(path, "HDF5 gave it an unknown layout"))?;
            path.clone_into(&mut appender.path);
            appender.append(first)?;
            world.on_root(|| publish(&draft, path)).map(|()| appender)
        };
        create().inspect_err(|_| drop(world.is_root().then(|| fs::remove_file(&draft))))
    }

    /// Cuts the file back to its first `frames`, which a checkpoint vouches for. Returns none, and
    /// changes nothing, if it has been stored in a way that only the library can continue.
    pub fn open(
        world: &'a World,
        path: &Path,
        storage: Storage,
        frames: usize,
        particles: u64,
    ) -> Result<Option<Self>> {
        let headers = {
            let file = hdf::parallel(world).open(world.name_for_mpi_io(path));
            let file = world.agree(file.map_err(|cause| lost(path, cause)))?;
            let header = |name| {
                let name = format!("{PARTICLES}/{name}");
                match file.dataset(&name)?.shape().first() {
                    Some(&length) if length >= frames => hdf::address(&file, &name),
                    _ => Err("it is shorter than at the checkpoint".into()),
                }
            };
            let headers: hdf5::Result<Vec<u64>> = series_names(&storage).map(header).collect();
            world.agree(headers.map_err(|cause| lost(path, cause)))?
        };
        let file = File::options().read(true).write(true).open(path);
        let file = world.agree(file.map_err(|cause| Error::unwritable(path, cause)))?;
        let mut appender =
            Self { world, path: path.to_owned(), file, storage, frames: frames as u64, series: Vec::new() };
        let known = world.on_root(|| match appender.find_series(&headers, particles as usize) {
            Err(cause) if cause.kind() == ErrorKind::Unsupported => Ok(false),
            found => found
                .and_then(|end| appender.cut_back(end, particles as usize))
                .map(|()| true)
                .map_err(|cause| lost(path, cause)),
        })?;
        Ok(world.root_says(known).then_some(appender))
    }

    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        let world = self.world;
        frame.require_sound_images(world, &self.path)?;
        let end = world.on_root(|| self.checked(growth::end_of(&self.file)))?;
        let mut change = Change::new(world.broadcast(vec![end])[0]);
        let written = self.write_fields(frame, &mut change);
        world.agree(self.checked(written))?;
        world.on_root(|| {
            let periodic_box = &frame.system.periodic_box;
            let records: [&[u8]; SMALL_SERIES.len()] = [
                bytemuck::bytes_of(&frame.step),
                bytemuck::bytes_of(&frame.time),
                bytemuck::bytes_of(&periodic_box.edges),
                bytemuck::bytes_of(&periodic_box.origin),
            ];
            for (series, record) in self.series.iter_mut().zip(records) {
                series.push_record(&mut change, self.frames, record.to_vec());
            }
            for series in self.in_order_of_growth() {
                series.set_length(&mut change, self.frames + 1);
            }
            self.checked(change.append_to(&self.file, self.frames + 1))
        })?;
        self.frames += 1;
        Ok(())
    }

    /// Puts the frames so far on the disk.
    pub fn sync(&self) -> Result<()> {
        self.world.on_root(|| self.checked(self.file.sync_data()))
    }

    /// A rank that fails goes on exchanging rows, since the others wait for them.
    fn write_fields(&mut self, frame: &Frame, change: &mut Change) -> io::Result<()> {
        let total = frame.system.particle_count as usize;
        let rows = chunk_rows(total);
        let alignment = if rows < total { PAGE } else { 8 };
        let mut written = Ok(());
        let mut has_chunks = false;
        let mut placed = Vec::new();
        for &field in &self.storage.fields {
            let chunks = chunks::encode(self.world, frame, field, &self.storage);
            let mut sizes = vec![0; total.div_ceil(rows)];
            for (place, bytes) in &chunks {
                sizes[*place] = bytes.len() as i128;
            }
            self.world.sum(&mut sizes);
            let addresses: Vec<u64> =
                sizes.iter().map(|&size| change.allocate(size as u64, alignment)).collect();
            for (place, bytes) in &chunks {
                written = written.and_then(|()| self.file.write_all_at(bytes, addresses[*place]));
                has_chunks = true;
            }
            placed.push(addresses.into_iter().zip(sizes));
        }
        // Only the root allocates from here on, and after the last chunk's page.
        change.allocate(0, alignment);
        for (series, chunks) in self.series.iter_mut().skip(SMALL_SERIES.len()).zip(placed) {
            for (place, (address, size)) in chunks.enumerate() {
                series.push_chunk(change, self.frames, (place * rows) as u64, address, size as u64);
            }
        }
        // The root syncs when it commits.
        written
            .and_then(|()| if has_chunks && !self.world.is_root() { self.file.sync_data() } else { Ok(()) })
    }

    /// Returns where the file ends.
    fn find_series(&mut self, headers: &[u64], particles: usize) -> io::Result<u64> {
        let end = growth::end_of(&self.file)?;
        let storage = &self.storage;
        let small = SMALL_SERIES.map(|(_, shape)| ([&[CHUNK_FRAMES], shape, &[8]].concat(), false));
        let fields = storage.fields.iter().map(|&field| {
            (
                vec![1, chunk_rows(particles), field.columns(), storage.element_size(field)],
                storage.compression > 0,
            )
        });
        for ((chunk, compressed), &header) in small.into_iter().chain(fields).zip(headers) {
            self.series.push(Series::at(&self.file, header, &chunk, compressed)?);
        }
        Ok(end)
    }

    /// Nothing is written unless every series has the frames.
    fn cut_back(&mut self, end: u64, particles: usize) -> io::Result<()> {
        let mut change = Change::new(end);
        let frames = self.frames;
        if frames == 0 {
            return Ok(());
        }
        for series in self.in_order_of_growth().rev() {
            series.set_length(&mut change, frames);
        }
        let (small, fields) = self.series.split_at_mut(SMALL_SERIES.len());
        for (series, (_, shape)) in small.iter_mut().zip(SMALL_SERIES) {
            series.cut_records(
                &self.file,
                &mut change,
                frames,
                8 * shape.iter().product::<usize>() as u64,
            )?;
        }
        let last_row = (particles - 1) / chunk_rows(particles) * chunk_rows(particles);
        for series in fields {
            series.cut_chunks(&self.file, &mut change, frames, last_row as u64)?;
        }
        change.cut_from(&self.file, frames)
    }

    /// Readers count frames by the positions, the first field. So no series is ever shorter than those.
    fn in_order_of_growth(&self) -> impl DoubleEndedIterator<Item = &Series> {
        let (small, fields) = self.series.split_at(SMALL_SERIES.len());
        small.iter().chain(fields.iter().rev())
    }

    fn checked<T>(&self, result: io::Result<T>) -> Result<T> {
        result.map_err(|cause| Error::unwritable(&self.path, cause))
    }
}
