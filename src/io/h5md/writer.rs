//! Writing a file through the library, with the disk space claimed first. It is valid only when closed or flushed.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, File, H5Type, Selection};

use super::layout::Layout;
use super::{Frame, PARTICLES, series_names};
use crate::config::{Field, Precision, Storage};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::hdf::{self, block, nothing, write_together};
use crate::io::reserve_space;

/// Far more than HDF5's own records and the ends of the chunks add with one frame.
const SLACK: u64 = 1 << 20;

/// The version of HDF5's own records in a new file.
#[derive(Clone, Copy)]
pub(in crate::io) enum Records {
    /// The first, which every reader knows and [`super::Appender`] can edit.
    Plain,
    /// That of HDF5 1.10, which notices damage to any of them.
    Checksummed,
}

/// An H5MD file that all ranks write together.
pub struct Writer<'a> {
    world: &'a World,
    path: PathBuf,
    pub(in crate::io) file: File,
    storage: Storage,
    frames: usize,
}

impl<'a> Writer<'a> {
    /// Makes the file, with its `first` frame.
    pub fn create(world: &'a World, path: &Path, storage: &Storage, first: &Frame) -> Result<Self> {
        let mut writer =
            Self::lay_out(world, path, storage.for_system(first.system), first, 0, Records::Plain)?;
        writer.write(first);
        Ok(writer)
    }

    /// Makes the file, with no frames yet but room for the `first` and so many `extra_bytes`.
    pub(in crate::io) fn lay_out(
        world: &'a World,
        path: &Path,
        storage: Storage,
        first: &Frame,
        extra_bytes: usize,
        records: Records,
    ) -> Result<Self> {
        first.require_sound_images(world, path.parent().unwrap_or(path))?;
        let layout = Layout::new(world, first);
        let bytes = layout.bytes() + room_for(first, &storage) + extra_bytes as u64;
        let reserve = || reserve_space(path, bytes);
        world.on_root(|| {
            // What a killed run left here is of no use, and takes up room.
            let _ = std::fs::remove_file(path);
            reserve().inspect_err(|_| drop(std::fs::remove_file(path)))
        })?;
        let mut builder = hdf::parallel(world);
        builder.with_fapl(|access| match records {
            Records::Plain => access.libver_earliest(),
            Records::Checksummed => access.libver_v110(),
        });
        let file = builder.create(world.name_for_mpi_io(path));
        let file = world.agree(file.map_err(|cause| Error::unwritable(path, cause)))?;
        let writer = Self { world, path: path.to_owned(), file, storage, frames: 0 };
        // Creating the file has given the space back.
        world.on_root(reserve)?;
        writer.attempt(|| layout.write(&writer.file, &writer.storage));
        Ok(writer)
    }

    /// Continues the file from its first `frames`, which a checkpoint vouches for.
    pub fn reopen(world: &'a World, path: &Path, storage: Storage, frames: usize) -> Result<Self> {
        let lost = |cause: hdf5::Error| lost(path, cause);
        let file = world.agree(hdf::parallel(world).open_rw(world.name_for_mpi_io(path)).map_err(lost))?;
        let writer = Self { world, path: path.to_owned(), file, storage, frames };
        let whole = |name: String| match writer.dataset(&name)?.shape().first() {
            Some(&length) if length >= frames => Ok(()),
            _ => Err("it is shorter than at the checkpoint".into()),
        };
        world.agree(series_names(&writer.storage).try_for_each(whole).map_err(lost))?;
        writer.attempt(|| writer.resize());
        Ok(writer)
    }

    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        frame.require_sound_images(self.world, &self.path)?;
        self.world.on_root(|| reserve_space(&self.path, room_for(frame, &self.storage)))?;
        self.write(frame);
        Ok(())
    }

    /// Makes the frames so far readable, even if the file is never closed.
    pub fn flush(&self) {
        self.attempt(|| self.file.flush());
    }

    pub fn close(self) -> Result<()> {
        self.flush();
        self.world.agree(self.file.close().map_err(|cause| Error::unwritable(&self.path, cause)))?;
        self.world.on_root(|| {
            // Gives back what is left of the claim. Failing to does no harm.
            let file = std::fs::File::options().write(true).open(&self.path);
            drop(file.and_then(|file| file.set_len(file.metadata()?.len())));
            Ok(())
        })
    }

    pub(in crate::io) fn write(&mut self, frame: &Frame) {
        let newest = self.frames..self.frames + 1;
        self.frames += 1;
        self.attempt(|| self.resize());
        let periodic_box = &frame.system.periodic_box;
        self.put_on_root("position/step", newest.clone().into(), &[frame.step as i64]);
        self.put_on_root("position/time", newest.clone().into(), &[frame.time]);
        self.put_on_root(
            "box/edges/value",
            block(&[newest.clone(), 0..3, 0..3]),
            periodic_box.edges.as_flattened(),
        );
        self.put_on_root("box/origin/value", block(&[newest.clone(), 0..3]), &periodic_box.origin);

        let own = self.world.rows(frame.system.particle_count);
        for &field in &self.storage.fields {
            let rows = block(&[newest.clone(), own.start as usize..own.end as usize, 0..field.columns()]);
            let name = format!("{}/value", field.name());
            let values = frame.field(self.world, field).into_iter();
            // Rounded here, since a conversion inside HDF5 would break the collective transfer.
            match (field, self.storage.precision) {
                (Field::Image, _) => self.put(&name, &rows, values.map(|turns| turns as i32)),
                (_, Precision::Single) => self.put(&name, &rows, values.map(|x| x as f32)),
                (_, Precision::Double) => self.put(&name, &rows, values),
            }
        }
    }

    /// Ranks compare notes after each piece of work, so that none goes on to a collective call
    /// alone. A failure ends the job here, since HDF5 crashes when it closes such a file.
    pub(in crate::io) fn attempt(&self, work: impl FnOnce() -> hdf5::Result<()>) {
        if let Err(error) =
            self.world.agree_or_abort(work().map_err(|cause| Error::unwritable(&self.path, cause)))
        {
            self.world.give_up(&error);
        }
    }

    fn dataset(&self, name: &str) -> hdf5::Result<Dataset> {
        self.file.dataset(&format!("{PARTICLES}/{name}"))
    }

    fn put<T: H5Type>(&self, name: &str, selection: &Selection, values: impl Iterator<Item = T>) {
        self.attempt(|| write_together(&self.dataset(name)?, selection.clone(), &values.collect::<Vec<_>>()));
    }

    fn put_on_root<T: H5Type + Copy>(&self, name: &str, selection: Selection, values: &[T]) {
        let (selection, values) =
            if self.world.is_root() { (selection, values) } else { (nothing(), &[][..]) };
        self.put(name, &selection, values.iter().copied());
    }

    fn resize(&self) -> hdf5::Result<()> {
        series_names(&self.storage).try_for_each(|name| {
            let dataset = self.dataset(&name)?;
            dataset.resize([&[self.frames], &dataset.shape()[1..]].concat())
        })
    }
}

/// Makes the error for a trajectory that a resume cannot continue.
pub(super) fn lost(path: &Path, cause: impl Display) -> Error {
    Error::unreadable(path, format_args!("{cause}. Restore it to resume"))
}

/// The most that a frame can add to the file.
fn room_for(frame: &Frame, storage: &Storage) -> u64 {
    let bytes = storage.bytes_a_particle() as u64 * frame.system.particle_count;
    // Noise grows a little under deflate, and HDF5 first stores each such chunk as deflated zeros.
    bytes + if storage.compression > 0 { bytes / 50 } else { 0 } + SLACK
}
