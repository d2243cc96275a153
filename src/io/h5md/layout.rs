//! What a file is given once: its groups, its empty series, and all that never changes.

use std::ops::Range;

use hdf5::dataset::FillTime;
use hdf5::{Extent, File, Group, H5Type, ObjectReference1};

use super::{ANGLES, BODIES, BONDS, FORMAT_VERSION, Frame, GroupPaths, PARAMETERS, PARTICLES, TYPE_NAMES};
use crate::config::{Field, Precision, Storage};
use crate::domain::World;
use crate::io::hdf::{block, write_text_attribute, write_text_dataset, write_together};
use crate::system::BondedGroup;

/// Particles to a chunk: 6 MiB of positions, which suits the stripes of parallel file systems.
const CHUNK_ROWS: usize = 1 << 18;

/// Frames to a chunk, in the series that have a few numbers for each.
pub const CHUNK_FRAMES: usize = 64;

/// Chooses the rows of equal chunks, so that the last is not mostly empty.
pub fn chunk_rows(particles: usize) -> usize {
    particles.div_ceil(particles.div_ceil(CHUNK_ROWS))
}

/// This rank's rows of a list, and the length of the whole.
pub(in crate::io) struct Stretch {
    rows: Range<usize>,
    pub total: usize,
}

impl Stretch {
    pub fn new(world: &World, count: usize) -> Self {
        let (first, total) = world.stretch(count as u64);
        Self { rows: first as usize..first as usize + count, total: total as usize }
    }

    /// Makes a dataset with so many `columns`, or a plain list, and fills it.
    pub fn write<T: H5Type>(
        &self,
        group: &Group,
        name: &str,
        columns: Option<usize>,
        values: impl Iterator<Item = T>,
    ) -> hdf5::Result<hdf5::Dataset> {
        let shape: Vec<usize> = [self.total].into_iter().chain(columns).collect();
        let own: Vec<_> = [self.rows.clone()].into_iter().chain(columns.map(|count| 0..count)).collect();
        let dataset = group.new_dataset::<T>().shape(shape).create(name)?;
        write_together(&dataset, block(&own), &values.collect::<Vec<_>>())?;
        Ok(dataset)
    }
}

/// The first frame of a new file, and this rank's part of each of its lists.
pub struct Layout<'a> {
    world: &'a World,
    first: &'a Frame<'a>,
    particles: Stretch,
    molecules: Stretch,
    atom_ids: Stretch,
    bonds: Stretch,
    angles: Stretch,
}

impl<'a> Layout<'a> {
    /// All ranks call it together.
    pub fn new(world: &'a World, first: &'a Frame) -> Self {
        let topology = first.topology;
        let own = world.rows(first.system.particle_count);
        let [particles, molecules, atom_ids, bonds, angles] = [
            (own.end - own.start) as usize,
            topology.molecules.len(),
            topology.atom_ids.len(),
            topology.bonds.len(),
            topology.angles.len(),
        ]
        .map(|count| Stretch::new(world, count));
        Self { world, first, particles, molecules, atom_ids, bonds, angles }
    }

    /// Returns what [`Layout::write`] stores, without HDF5's own records.
    pub fn bytes(&self) -> u64 {
        let system = self.first.system;
        let names = [&system.types, &system.bond_types, &system.angle_types]
            .map(|names| names.iter().map(String::len).max().unwrap_or(0) * names.len());
        let sites = system.bodies.iter().flat_map(|bodies| &bodies.sites).map(Vec::len).sum::<usize>();
        let lists = if system.bodies.is_some() { 36 } else { 12 } * self.particles.total
            + 128 * sites
            + 8 * (self.molecules.total + self.atom_ids.total)
            + 20 * self.bonds.total
            + 28 * self.angles.total;
        (lists + names.iter().sum::<usize>()) as u64
    }

    pub fn write(&self, file: &File, storage: &Storage) -> hdf5::Result<()> {
        let Frame { system, topology, .. } = *self.first;
        // All ranks get through these before any can fail.
        let type_ids = self.first.column(self.world, |particle| [particle.type_id.into()]);
        let masses = self.first.column(self.world, |particle| [particle.mass]);
        let moments =
            system.bodies.as_ref().map(|_| self.first.column(self.world, |particle| particle.spin.inertia));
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
        write_text_dataset(self.world, file, TYPE_NAMES, &system.types)?;

        // Readers expect three dimensions, so a flat system is stored with z = 0.
        let particles = file.create_group(PARTICLES)?;
        let periodic_box = particles.create_group("box")?;
        periodic_box.new_attr::<i32>().create("dimension")?.write_scalar(&3)?;
        let along_z = if dimensions == 3 { "periodic" } else { "none" };
        write_text_attribute(&periodic_box, "boundary", &[3], &["periodic", "periodic", along_z])?;
        create_series(&particles, self.particles.total, storage)?;

        self.particles.write(
            &particles,
            "species",
            None,
            type_ids.into_iter().map(|type_id| type_id as i32),
        )?;
        self.particles.write(&particles, "mass", None, masses.into_iter())?;
        if let Some(bodies) = &system.bodies {
            self.particles.write(&particles, "inertia", Some(3), moments.into_iter().flatten())?;
            let text = serde_json::to_string(bodies).expect("bodies are plain data");
            write_text_dataset(self.world, file, BODIES, &[text])?;
        }
        if self.molecules.total > 0 {
            self.molecules.write(&particles, "molecule", None, topology.molecules.iter().copied())?;
        }
        // Under H5MD's own name `id`, the bonds would have to list these in place of rows.
        if self.atom_ids.total > 0 {
            self.atom_ids.write(&particles, "atom_id", None, topology.atom_ids.iter().copied())?;
        }
        self.write_groups(file, &BONDS, &self.bonds, &topology.bonds, &system.bond_types)?;
        self.write_groups(file, &ANGLES, &self.angles, &topology.angles, &system.angle_types)
    }

    fn write_groups(
        &self,
        file: &File,
        paths: &GroupPaths,
        stretch: &Stretch,
        groups: &[BondedGroup],
        names: &[String],
    ) -> hdf5::Result<()> {
        if !names.is_empty() {
            write_text_dataset(self.world, file, paths.names, names)?;
        }
        if stretch.total == 0 {
            return Ok(());
        }
        stretch.write(file, paths.type_ids, None, groups.iter().map(|group| group.type_id as i32))?;
        let members = groups.iter().flat_map(BondedGroup::members).map(|&id| id as i64);
        let list = stretch.write(file, paths.members, Some(paths.size), members)?;
        let particles = file.reference::<ObjectReference1>(PARTICLES)?;
        list.new_attr::<ObjectReference1>().create("particles_group")?.write_scalar(&particles)
    }
}

fn create_series(particles: &Group, count: usize, storage: &Storage) -> hdf5::Result<()> {
    let small = |shape: &[usize]| [&[CHUNK_FRAMES], shape].concat();
    series::<i64>(particles, "position/step", &[], &small(&[]), 0)?;
    series::<f64>(particles, "position/time", &[], &small(&[]), 0)?;
    series::<f64>(particles, "box/edges/value", &[3, 3], &small(&[3, 3]), 0)?;
    series::<f64>(particles, "box/origin/value", &[3], &small(&[3]), 0)?;
    for &field in &storage.fields {
        let (shape, chunk) = ([count, field.columns()], [1, chunk_rows(count), field.columns()]);
        let create = match (field, storage.precision) {
            (Field::Image, _) => series::<i32>,
            (_, Precision::Single) => series::<f32>,
            (_, Precision::Double) => series::<f64>,
        };
        create(particles, &format!("{}/value", field.name()), &shape, &chunk, storage.compression)?;
    }
    let others = storage.fields.iter().filter(|&&field| field != Field::Position).map(|field| field.name());
    for element in others.chain(["box/edges", "box/origin"]) {
        particles.link_hard("position/step", &format!("{element}/step"))?;
        particles.link_hard("position/time", &format!("{element}/time"))?;
    }
    Ok(())
}

/// Makes an empty dataset that grows by rows of this `shape`.
fn series<T: H5Type>(
    group: &Group,
    name: &str,
    shape: &[usize],
    chunk: &[usize],
    compression: u8,
) -> hdf5::Result<()> {
    let extents: Vec<Extent> =
        [Extent::resizable(0)].into_iter().chain(shape.iter().map(|&n| Extent::fixed(n))).collect();
    let builder = group.new_dataset::<T>().chunk(chunk);
    let builder = if compression > 0 {
        builder.shuffle().deflate(compression)
    } else {
        builder.fill_time(FillTime::Never)
    };
    builder.shape(extents).create(name).map(drop)
}
