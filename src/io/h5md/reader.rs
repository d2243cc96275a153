//! Reading a trajectory or a checkpoint, each rank its own rows.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{File, H5Type};

use super::{ANGLES, BODIES, BONDS, FORMAT_VERSION, GroupPaths, PARAMETERS, PARTICLES, TYPE_NAMES};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::hdf::{self, block};
use crate::system::{
    Bodies, BondedGroup, MOST_TYPES, Particle, PeriodicBox, Snapshot, Spin, System, Topology,
};

/// All ranks call each method together.
pub struct Reader<'a> {
    world: &'a World,
    path: PathBuf,
    file: File,
    /// For messages: what goes before the cause of a failure, and what after.
    wording: [&'static str; 2],
    pub frames: usize,
}

fn damaged(path: &Path, [verdict, cure]: [&str; 2], cause: &hdf5::Error) -> Error {
    Error::in_file(path, format_args!("{verdict} ({cause}){cure}"))
}

fn of_particles(name: &str) -> String {
    format!("{PARTICLES}/{name}")
}

impl<'a> Reader<'a> {
    /// Opens a trajectory or a checkpoint.
    pub fn open_any(world: &'a World, path: &Path) -> Result<Self> {
        Self::open(world, path, ["this is not a whole H5MD file", ". Copy or write it again"])?
    }

    /// The outer error is for a file of a newer format, which may well be whole.
    pub fn open(world: &'a World, path: &Path, wording: [&'static str; 2]) -> Result<Result<Self>> {
        match Self::with_version(world, path, wording) {
            Ok((_, version)) if version > FORMAT_VERSION => {
                let problem = format!(
                    "it has format version {version}, and this vitrimd reads up to {FORMAT_VERSION}. Use a newer one"
                );
                world.agree(Err(Error::in_file(path, problem)))
            }
            opened => Ok(opened.and_then(|(reader, _)| {
                Ok(Self { frames: reader.attempt(|_| reader.count_frames())?, ..reader })
            })),
        }
    }

    fn with_version(world: &'a World, path: &Path, wording: [&'static str; 2]) -> Result<(Self, u32)> {
        let file = hdf::parallel(world).open(world.name_for_mpi_io(path));
        let file = world.agree(file.map_err(|cause| damaged(path, wording, &cause)))?;
        let reader = Self { world, path: path.to_owned(), file, wording, frames: 0 };
        if world.any(!reader.file.link_exists(PARAMETERS)) {
            let problem = format!("it has no {PARAMETERS}, so vitrimd did not write it");
            return world.agree(Err(Error::in_file(path, problem)));
        }
        let version = reader.attempt(|_| reader.attribute("format_version"))?;
        Ok((reader, version))
    }

    /// In a run that is under way or was killed, other series may be ahead of the positions.
    fn count_frames(&self) -> hdf5::Result<usize> {
        let steps = self.length(&of_particles("position/step"))?;
        let positions = self.file.dataset(&of_particles("position/value")).ok();
        Ok(positions
            .and_then(|positions| positions.shape().first().copied())
            .map_or(steps, |frames| frames.min(steps)))
    }

    /// Gives all ranks the failure of any.
    pub fn attempt<T>(&self, read: impl FnOnce(&File) -> hdf5::Result<T>) -> Result<T> {
        self.world.agree(read(&self.file).map_err(|cause| damaged(&self.path, self.wording, &cause)))
    }

    pub fn step_and_time(&self, frame: usize) -> Result<(u64, f64)> {
        self.attempt(|_| {
            let step = self.in_frame::<i64>("position/step", frame, &[], &[])?[0];
            Ok((step as u64, self.in_frame("position/time", frame, &[], &[])?[0]))
        })
    }

    /// `dimensions` overrides the file's.
    pub fn system(&self, frame: usize, dimensions: Option<usize>) -> Result<System> {
        self.attempt(|_| {
            let particle_count = self.length(&of_particles("mass"))? as u64;
            if particle_count == 0 {
                return Err("it has no particles".into());
            }
            let types = self.names(TYPE_NAMES)?;
            Ok(System {
                periodic_box: self.periodic_box(frame, dimensions)?,
                bodies: self.bodies(types.len())?,
                types,
                particle_count,
                bond_types: self.names(BONDS.names)?,
                angle_types: self.names(ANGLES.names)?,
            })
        })
    }

    /// Reads this rank's rows of a `frame`, and its part of the topology.
    pub fn snapshot(&self, frame: usize, system: System) -> Result<Snapshot> {
        self.attempt(|file| {
            let count = system.particle_count as usize;
            let particles = self.particles(frame, count, system.periodic_box.dimensions)?;
            let numbers =
                |name: String| if file.link_exists(&name) { self.list(&name, count) } else { Ok(Vec::new()) };
            let topology = Topology {
                bonds: self.groups(&BONDS)?,
                angles: self.groups(&ANGLES)?,
                molecules: numbers(of_particles("molecule"))?,
                atom_ids: numbers(of_particles("atom_id"))?,
            };
            Ok(Snapshot { system, particles, topology })
        })
    }

    /// `dimensions` overrides the file's.
    pub fn box_of(&self, frame: usize, dimensions: Option<usize>) -> Result<PeriodicBox> {
        self.attempt(|_| self.periodic_box(frame, dimensions))
    }

    /// Tells whether the frame has exactly this box.
    pub fn has_box(&self, frame: usize, periodic_box: &PeriodicBox) -> hdf5::Result<bool> {
        let [edges, origin] = self.edges_and_origin(frame)?;
        Ok(edges == periodic_box.edges.as_flattened() && origin == periodic_box.origin)
    }

    fn edges_and_origin(&self, frame: usize) -> hdf5::Result<[Vec<f64>; 2]> {
        Ok([
            self.in_frame("box/edges/value", frame, &[3, 3], &[0..3, 0..3])?,
            self.in_frame("box/origin/value", frame, &[3], std::slice::from_ref(&(0..3)))?,
        ])
    }

    fn periodic_box(&self, frame: usize, dimensions: Option<usize>) -> hdf5::Result<PeriodicBox> {
        let dimensions = dimensions.unwrap_or(self.attribute("dimensions")? as usize);
        let [edges, origin] = self.edges_and_origin(frame)?;
        let valid = (2..=3).contains(&dimensions)
            && edges.iter().chain(&origin).all(|x| x.abs() < 1e15)
            && [0, 4, 8].iter().all(|&side| edges[side] >= 1e-12)
            && [1, 2, 5].iter().all(|&above| edges[above] == 0.0);
        if !valid {
            return Err(format!("frame {frame} has the box {edges:?} in {dimensions} dimensions").into());
        }
        Ok(PeriodicBox::new(
            dimensions,
            [0, 1, 2].map(|row| edges.as_chunks().0[row]),
            origin.as_chunks().0[0],
        ))
    }

    fn particles(&self, frame: usize, count: usize, dimensions: usize) -> hdf5::Result<Vec<Particle>> {
        let masses = self.list::<f64>(&of_particles("mass"), count)?;
        let type_ids = self.list::<i32>(&of_particles("species"), count)?;
        let positions = self.vectors("position", frame, count)?;
        let velocities = self.vectors("velocity", frame, count)?;
        let images = self.vectors::<i32, 3>("image", frame, count)?;
        let spins = self.spins(frame, count)?;
        let particle = |(row, id): (usize, usize)| Particle {
            id: id as u64,
            position: positions[row],
            velocity: velocities[row],
            mass: masses[row],
            image: [0, 1, 2].map(|axis| if axis < dimensions { images[row][axis] } else { 0 }),
            type_id: type_ids[row] as u32,
            spin: spins.get(row).copied().unwrap_or_default(),
        };
        Ok(self.own(count).enumerate().map(particle).collect())
    }

    /// None if the particles have no orientations.
    fn spins(&self, frame: usize, count: usize) -> hdf5::Result<Vec<Spin>> {
        if !self.file.link_exists(BODIES) {
            return Ok(Vec::new());
        }
        let moments = self.read::<f64>(&of_particles("inertia"), &[count, 3], &[self.own(count), 0..3])?;
        let orientations = self.vectors("orientation", frame, count)?;
        let momenta = self.vectors("angular_momentum", frame, count)?;
        let spin = |((orientation, momentum), &inertia)| Spin { orientation, momentum, inertia };
        Ok(orientations.into_iter().zip(momenta).zip(moments.as_chunks().0).map(spin).collect())
    }

    fn bodies(&self, types: usize) -> hdf5::Result<Option<Bodies>> {
        if !self.file.link_exists(BODIES) {
            return Ok(None);
        }
        let bodies = serde_json::from_str::<Bodies>(&self.names(BODIES)?.concat()).ok().filter(|bodies| {
            bodies.sites.len() == types
                && bodies.sites.iter().flatten().all(|site| (site.type_id as usize) < types)
        });
        bodies.map(Some).ok_or_else(|| format!("{BODIES} does not list the sites of each type").into())
    }

    /// Zeros for a field that the trajectory was written without.
    fn vectors<T: H5Type + Copy + Default, const N: usize>(
        &self,
        field: &str,
        frame: usize,
        count: usize,
    ) -> hdf5::Result<Vec<[T; N]>> {
        if field != "position" && !self.file.link_exists(&of_particles(field)) {
            return Ok(vec![[T::default(); N]; self.own(count).len()]);
        }
        let values =
            self.in_frame(&format!("{field}/value"), frame, &[count, N], &[self.own(count), 0..N])?;
        Ok(values.as_chunks().0.to_vec())
    }

    /// Returns this rank's even share of a table of words, and the words of a record.
    pub fn table(&self, path: &str) -> hdf5::Result<(Vec<u64>, usize)> {
        match self.file.dataset(path)?.shape()[..] {
            [rows, width] if width > 0 && rows.saturating_mul(width) as u64 <= self.file.size() => {
                Ok((self.read(path, &[rows, width], &[self.own(rows), 0..width])?, width))
            }
            _ => Err(format!("{path} has the wrong shape").into()),
        }
    }

    fn groups(&self, paths: &GroupPaths) -> hdf5::Result<Vec<BondedGroup>> {
        if !self.file.link_exists(paths.type_ids) && !self.file.link_exists(paths.members) {
            return Ok(Vec::new());
        }
        let count = self.length(paths.type_ids)?;
        let size = paths.size;
        let members = self.read::<i64>(paths.members, &[count, size], &[self.own(count), 0..size])?;
        // A negative number becomes a huge one, which is refused with the other strays.
        let members: Vec<u64> = members.into_iter().map(|id| id as u64).collect();
        let type_ids = self.list::<i32>(paths.type_ids, count)?;
        Ok(members
            .chunks(size)
            .zip(type_ids)
            .map(|(ids, type_id)| BondedGroup::new(type_id as u32, ids))
            .collect())
    }

    fn names(&self, path: &str) -> hdf5::Result<Vec<String>> {
        if !self.file.link_exists(path) {
            return Ok(Vec::new());
        }
        if self.length(path)? > MOST_TYPES {
            return Err(format!("{path} has more types than the limit of {MOST_TYPES}").into());
        }
        hdf::read_texts(&self.file.dataset(path)?)
    }

    fn attribute(&self, name: &str) -> hdf5::Result<u32> {
        self.file.group(PARAMETERS)?.attr(name)?.read_scalar()
    }

    /// The length of a list that is never compressed, so that the file's size vouches for it.
    fn length(&self, path: &str) -> hdf5::Result<usize> {
        match self.file.dataset(path).map_err(|_| format!("{path} is missing"))?.shape()[..] {
            [length] if length as u64 <= self.file.size() => Ok(length),
            _ => Err(format!("{path} has the wrong shape").into()),
        }
    }

    fn own(&self, count: usize) -> Range<usize> {
        let rows = self.world.rows(count as u64);
        rows.start as usize..rows.end as usize
    }

    fn list<T: H5Type>(&self, path: &str, count: usize) -> hdf5::Result<Vec<T>> {
        self.read(path, &[count], &[self.own(count)])
    }

    fn in_frame<T: H5Type>(
        &self,
        name: &str,
        frame: usize,
        shape: &[usize],
        ranges: &[Range<usize>],
    ) -> hdf5::Result<Vec<T>> {
        let ranges: Vec<_> = std::iter::once(frame..frame + 1).chain(ranges.iter().cloned()).collect();
        let path = of_particles(name);
        let stored = self.file.dataset(&path).ok().and_then(|dataset| dataset.shape().first().copied());
        self.read(&path, &[&[self.frames.max(stored.unwrap_or(0))], shape].concat(), &ranges)
    }

    fn read<T: H5Type>(&self, path: &str, shape: &[usize], ranges: &[Range<usize>]) -> hdf5::Result<Vec<T>> {
        let dataset = self.file.dataset(path).map_err(|_| format!("{path} is missing"))?;
        if dataset.shape() != shape {
            return Err(format!("{path} has the shape {:?}, not {shape:?}", dataset.shape()).into());
        }
        if ranges.iter().any(Range::is_empty) {
            return Ok(Vec::new());
        }
        Ok(dataset.read_slice::<T, _, ndarray::IxDyn>(block(ranges))?.into_raw_vec_and_offset().0)
    }
}
