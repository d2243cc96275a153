//! H5MD 1.1 files, written by all ranks together. `docs/outputs.md` gives the layout.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::dataset::FillTime;
use hdf5::{Dataset, Extent, File, Group, H5Type, Hyperslab, Selection, SliceOrIndex};

use super::hdf::{self, write_text_attribute, write_text_dataset, write_together};
use super::reserve_space;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Particle, System, Topology};

/// Of trajectories and checkpoints alike. Raise it with any change that an older reader would
/// misread, and keep reading every earlier one.
pub const FORMAT_VERSION: u32 = 1;

const PARTICLES: &str = "particles/trajectory";
pub(super) const PARAMETERS: &str = "parameters/vitrimd";

/// The datasets that grow by one row with each frame.
const SERIES: [&str; 6] =
    ["position/step", "position/time", "box/edges/value", "position/value", "velocity/value", "image/value"];

/// Particles to a chunk: 6 MiB of positions, which suits the stripes of parallel file systems.
const CHUNK_ROWS: usize = 1 << 18;

/// What a particle takes in each frame, and once in the file.
const FRAME_BYTES: u64 = 60;
const FIXED_BYTES: u64 = 12;

/// Far more than HDF5's own records and the ends of the chunks add with one frame.
const SLACK: u64 = 1 << 20;

/// One moment of the system.
pub struct Frame<'a> {
    pub step: u64,
    pub time: f64,
    pub system: &'a System,
    pub topology: &'a Topology,
    /// This rank's rows of the file; see `World::sort_into_rows`.
    pub rows: &'a [Particle],
}

pub struct Writer<'a> {
    world: &'a World,
    path: PathBuf,
    pub(super) file: File,
    frames: usize,
}

impl<'a> Writer<'a> {
    /// Makes the file, with its `first` frame and room for so many `extra_bytes`.
    pub fn create(world: &'a World, path: &Path, first: &Frame, extra_bytes: usize) -> Result<Self> {
        let names = first.system.types.iter().map(String::len).max().unwrap_or(0) * first.system.types.len();
        let bytes =
            (FRAME_BYTES + FIXED_BYTES) * first.system.particle_count + (names + extra_bytes) as u64 + SLACK;
        let reserve = || reserve_space(path, bytes);
        world.on_root(|| {
            // What a killed run left here is of no use, and takes up room.
            let _ = std::fs::remove_file(path);
            reserve().inspect_err(|_| drop(std::fs::remove_file(path)))
        })?;
        let file = hdf::parallel(world).create(hdf::plain_path(path));
        let file = world.agree(file.map_err(|cause| Error::unwritable(path, cause)))?;
        let mut writer = Self { world, path: path.to_owned(), file, frames: 0 };
        // Creating the file has given the space back.
        world.on_root(reserve)?;
        writer.attempt(|| writer.lay_out(first));
        writer.write(first);
        Ok(writer)
    }

    /// Continues the file from its first `frames`, which a checkpoint vouches for.
    pub fn reopen(world: &'a World, path: &Path, frames: usize) -> Result<Self> {
        let lost =
            |cause: hdf5::Error| Error::unreadable(path, format_args!("{cause}. Restore it to resume"));
        let file = world.agree(hdf::parallel(world).open_rw(hdf::plain_path(path)).map_err(lost))?;
        let writer = Self { world, path: path.to_owned(), file, frames };
        let whole = |name| match writer.dataset(name)?.shape().first() {
            Some(&length) if length >= frames => Ok(()),
            _ => Err("it is shorter than at the checkpoint".into()),
        };
        world.agree(SERIES.into_iter().try_for_each(whole).map_err(lost))?;
        writer.attempt(|| writer.resize());
        Ok(writer)
    }

    pub fn append(&mut self, frame: &Frame) -> Result<()> {
        self.world
            .on_root(|| reserve_space(&self.path, FRAME_BYTES * frame.system.particle_count + SLACK))?;
        self.write(frame);
        // Each frame is then readable while the run goes on, and after it fails.
        self.flush();
        Ok(())
    }

    pub fn flush(&self) {
        self.attempt(|| self.file.flush());
    }

    pub fn close(self) -> Result<()> {
        self.flush();
        self.world.agree(self.file.close().map_err(|cause| Error::unwritable(&self.path, cause)))
    }

    fn write(&mut self, frame: &Frame) {
        self.frames += 1;
        self.attempt(|| self.resize());
        let (index, own) = (self.frames - 1, self.own_rows(frame.system));
        self.put_on_root("position/step", (index..self.frames).into(), &[frame.step as i64]);
        self.put_on_root("position/time", (index..self.frames).into(), &[frame.time]);
        let edges = frame.system.periodic_box.edges;
        self.put_on_root("box/edges/value", block(&[index..self.frames, 0..3, 0..3]), edges.as_flattened());
        let rows = block(&[index..self.frames, own, 0..3]);
        self.put("position/value", &rows, frame.rows.iter().flat_map(|particle| particle.position));
        self.put("velocity/value", &rows, frame.rows.iter().flat_map(|particle| particle.velocity));
        self.put("image/value", &rows, frame.rows.iter().flat_map(|particle| particle.image));
    }

    /// Ranks compare notes after each piece of work, so that none goes on to a collective call
    /// alone. A failure ends the job here, since HDF5 crashes when it closes such a file.
    pub(super) fn attempt(&self, work: impl FnOnce() -> hdf5::Result<()>) {
        if let Err(error) = self.world.agree(work().map_err(|cause| Error::unwritable(&self.path, cause))) {
            self.world.give_up(&error);
        }
    }

    fn dataset(&self, name: &str) -> hdf5::Result<Dataset> {
        self.file.dataset(&format!("{PARTICLES}/{name}"))
    }

    fn own_rows(&self, system: &System) -> Range<usize> {
        let rows = self.world.rows(system.particle_count);
        rows.start as usize..rows.end as usize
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
        SERIES.into_iter().try_for_each(|name| {
            let dataset = self.dataset(name)?;
            dataset.resize([&[self.frames], &dataset.shape()[1..]].concat())
        })
    }

    fn lay_out(&self, first: &Frame) -> hdf5::Result<()> {
        let (file, system) = (&self.file, first.system);
        let h5md = file.create_group("h5md")?;
        h5md.new_attr_builder().with_data(&[1i32, 1]).create("version")?;
        write_text_attribute(&*h5md.create_group("author")?, "name", &[], &["unknown"])?;
        let creator = h5md.create_group("creator")?;
        write_text_attribute(&creator, "name", &[], &["vitrimd"])?;
        write_text_attribute(&creator, "version", &[], &[env!("CARGO_PKG_VERSION")])?;

        let parameters = file.create_group(PARAMETERS)?;
        let dimensions = system.periodic_box.dimensions;
        parameters.new_attr::<u32>().create("format_version")?.write_scalar(&FORMAT_VERSION)?;
        parameters.new_attr::<u32>().create("dimensions")?.write_scalar(&(dimensions as u32))?;
        parameters.new_attr_builder().with_data(&system.periodic_box.origin).create("box_origin")?;
        write_text_dataset(self.world, &parameters, "type_names", &system.types)?;

        // Readers expect three dimensions, so a flat system is stored with z = 0.
        let particles = file.create_group(PARTICLES)?;
        let periodic_box = particles.create_group("box")?;
        periodic_box.new_attr::<i32>().create("dimension")?.write_scalar(&3)?;
        let along_z = if dimensions == 3 { "periodic" } else { "none" };
        write_text_attribute(&periodic_box, "boundary", &[3], &["periodic", "periodic", along_z])?;

        let count = system.particle_count as usize;
        // Equal chunks, so that the last is not mostly empty.
        let chunk = [1, count.div_ceil(count.div_ceil(CHUNK_ROWS)), 3];
        series::<i64>(&particles, "position/step", &[], &[64])?;
        series::<f64>(&particles, "position/time", &[], &[64])?;
        series::<f64>(&particles, "box/edges/value", &[3, 3], &[64, 3, 3])?;
        series::<f64>(&particles, "position/value", &[count, 3], &chunk)?;
        series::<f64>(&particles, "velocity/value", &[count, 3], &chunk)?;
        series::<i32>(&particles, "image/value", &[count, 3], &chunk)?;
        for element in ["box/edges", "velocity", "image"] {
            particles.link_hard("position/step", &format!("{element}/step"))?;
            particles.link_hard("position/time", &format!("{element}/time"))?;
        }

        let own = block(&[self.own_rows(system)]);
        let species: Vec<i32> = first.rows.iter().map(|particle| particle.kind as i32).collect();
        write_together(
            &particles.new_dataset::<i32>().shape(count).create("species")?,
            own.clone(),
            &species,
        )?;
        let masses: Vec<f64> = first.rows.iter().map(|particle| particle.mass).collect();
        write_together(&particles.new_dataset::<f64>().shape(count).create("mass")?, own, &masses)
    }
}

/// Makes an empty dataset that grows by rows of this `shape`.
fn series<T: H5Type>(group: &Group, name: &str, shape: &[usize], chunk: &[usize]) -> hdf5::Result<Dataset> {
    let extents: Vec<Extent> =
        [Extent::resizable(0)].into_iter().chain(shape.iter().map(|&n| Extent::fixed(n))).collect();
    group.new_dataset::<T>().chunk(chunk).fill_time(FillTime::Never).shape(extents).create(name)
}

fn block(ranges: &[Range<usize>]) -> Selection {
    if ranges.iter().any(Range::is_empty) {
        return nothing();
    }
    Hyperslab::from(ranges.iter().cloned().map(SliceOrIndex::from).collect::<Vec<_>>()).into()
}

fn nothing() -> Selection {
    Selection::from(Vec::<usize>::new())
}

/// Reads these `rows` of the first frame.
pub(super) fn read_particles(file: &File, count: u64, rows: Range<u64>) -> hdf5::Result<Vec<Particle>> {
    fn read<T: H5Type + Copy>(
        file: &File,
        name: &str,
        shape: &[usize],
        ranges: &[Range<usize>],
    ) -> hdf5::Result<Vec<T>> {
        let dataset = file.dataset(&format!("{PARTICLES}/{name}"))?;
        if dataset.shape() != shape || shape.iter().product::<usize>() as u64 > file.size() {
            return Err(format!("{name} has the wrong shape").into());
        }
        if ranges.iter().any(Range::is_empty) {
            return Ok(Vec::new());
        }
        Ok(dataset.read_slice::<T, _, ndarray::IxDyn>(block(ranges))?.into_raw_vec_and_offset().0)
    }
    let (count, own) = (count as usize, rows.start as usize..rows.end as usize);
    let (shape, vectors) = ([1, count, 3], [0..1, own.clone(), 0..3]);
    let positions = read::<f64>(file, "position/value", &shape, &vectors)?;
    let velocities = read::<f64>(file, "velocity/value", &shape, &vectors)?;
    let images = read::<i32>(file, "image/value", &shape, &vectors)?;
    let kinds = read::<u32>(file, "species", &[count], std::slice::from_ref(&own))?;
    let masses = read::<f64>(file, "mass", &[count], &[own])?;
    let particle = |(row, id): (usize, u64)| Particle {
        id,
        position: positions.as_chunks().0[row],
        velocity: velocities.as_chunks().0[row],
        mass: masses[row],
        image: images.as_chunks().0[row],
        kind: kinds[row],
    };
    Ok(rows.enumerate().map(particle).collect())
}
