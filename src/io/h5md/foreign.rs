//! Reading the H5MD files of other programs, such as LAMMPS and `MDAnalysis`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5::{File, Group};

use super::PARAMETERS;
use super::element::{Element, texts_of};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::choices::Choices;
use crate::io::hdf;
use crate::io::series::Moment;
use crate::io::start::order;
use crate::system::{Alignment, MOST_TYPES, Particle, PeriodicBox, Snapshot, System, Topology, Vector};

/// The members of a group of particles that are read.
const KNOWN: [&str; 7] = ["box", "position", "image", "velocity", "species", "mass", "id"];

/// All ranks call each method together.
pub struct Foreign<'a> {
    world: &'a World,
    path: PathBuf,
    file: File,
    pub frames: usize,
}

/// The elements of a group of particles, at one frame of its positions.
struct View {
    group: Group,
    position: Element,
    frame: usize,
    /// Unknown if the file has no steps.
    step: Option<i64>,
    count: usize,
    /// The components of a vector in the file.
    axes: usize,
}

impl<'a> Foreign<'a> {
    /// Opens another program's file. Returns `None` if it is one of ours, or one that HDF5 cannot open.
    pub fn open(world: &'a World, path: &Path) -> Result<Option<Self>> {
        let file = hdf::parallel(world).open(world.name_for_mpi_io(path)).ok();
        let ours = world.any(file.as_ref().is_none_or(|file| file.link_exists(PARAMETERS)));
        let Some(file) = file.filter(|_| !ours) else { return Ok(None) };
        let foreign = Self { world, path: path.to_owned(), file, frames: 0 };
        let frames = foreign.attempt(|| Ok(Element::require(&foreign.particles()?, "position")?.frames()))?;
        Ok(Some(Self { frames, ..foreign }))
    }

    /// Reads this rank's rows of a `frame`.
    pub fn moment(&self, frame: usize, choices: Choices) -> Result<Moment> {
        let world = self.world;
        let view = self.attempt(|| View::new(self.particles()?, frame))?;
        let count = view.count as u64;
        (choices.require_memory)(count)?;
        let own = world.rows(count);
        let own = own.start as usize..own.end as usize;
        let (periodic_box, alignment) = self.attempt(|| view.periodic_box(choices.dimensions))?;
        let mut particles = self.attempt(|| view.particles(&own))?;
        for particle in &mut particles {
            if periodic_box.dimensions == 2 {
                particle.image[2] = 0;
            }
            alignment.apply(particle);
        }
        let types = self.assign_types(&view, &own, &mut particles)?;
        let topology = Topology { atom_ids: self.atom_ids(&view, &own)?, ..Topology::default() };
        let mut snapshot =
            Snapshot { system: System::of_beads(periodic_box, types, count), particles, topology };
        // Ids that change with time say that a particle has another row in each frame.
        if self.attempt(|| Ok(Element::find(&view.group, "id")?.is_some_and(|ids| ids.is_series())))? {
            order::sort_by_id(world, &self.path, &mut snapshot)?;
        }
        order::forget_plain_ids(world, &mut snapshot);

        let warnings = self.attempt(|| self.warnings(&view))?;
        for warning in warnings.into_iter().chain(alignment.warning()) {
            choices.warn_of(&self.path, warning);
        }
        let time = self.attempt(|| view.position.time(frame))?;
        Ok(Moment { step: view.step.map_or(frame as u64, |step| step.max(0) as u64), time, snapshot })
    }

    pub fn periodic_box(&self, frame: usize, dimensions: Option<usize>) -> Result<PeriodicBox> {
        self.attempt(|| Ok(View::new(self.particles()?, frame)?.periodic_box(dimensions)?.0))
    }

    fn attempt<T>(&self, read: impl FnOnce() -> hdf5::Result<T>) -> Result<T> {
        self.world.agree(read().map_err(|cause| Error::in_file(&self.path, cause)))
    }

    /// The group of all particles.
    fn particles(&self) -> hdf5::Result<Group> {
        let Ok(groups) = self.file.group("particles") else {
            return Err(
                "this is an HDF5 file, but without the group `particles` of H5MD. Give an H5MD file".into()
            );
        };
        let mut names = groups.member_names()?;
        names.retain(|name| groups.group(name).is_ok_and(|group| group.link_exists("position")));
        match &names[..] {
            [] => Err("no group in `particles` has a `position`. Write the file with positions".into()),
            [only] => groups.group(only),
            _ if names.iter().any(|name| name == "all") => groups.group("all"),
            _ => Err(format!(
                "`particles` has the groups {names:?}. Write one with all particles, named `all`"
            )
            .into()),
        }
    }

    /// Types are named by the numbers of the species, which LAMMPS counts from 1 and others from 0.
    fn assign_types(
        &self,
        view: &View,
        own: &Range<usize>,
        particles: &mut [Particle],
    ) -> Result<Vec<String>> {
        let species = self.attempt(|| view.wholes("species", own))?.unwrap_or_else(|| vec![1; own.len()]);
        let highest = |sign: f64| species.iter().map(|&number| sign * number as f64).fold(-1.0, f64::max);
        let [negated_first, last] = self.world.max([highest(-1.0), highest(1.0)]);
        let numbers = -negated_first as u64..=last as u64;
        if last + negated_first >= MOST_TYPES as f64 {
            let problem = format!(
                "`species` goes up to {last}, and the limit is {MOST_TYPES} types. Number them from 1"
            );
            return self.world.agree(Err(Error::in_file(&self.path, problem)));
        }
        for (particle, number) in particles.iter_mut().zip(species) {
            particle.type_id = (number - numbers.start()) as u32;
        }
        Ok(numbers.map(|number| number.to_string()).collect())
    }

    /// Counted from 1, as LAMMPS needs them.
    fn atom_ids(&self, view: &View, own: &Range<usize>) -> Result<Vec<u64>> {
        let ids = self.attempt(|| view.wholes("id", own))?.unwrap_or_default();
        let shift = u64::from(self.world.any(ids.contains(&0)));
        Ok(ids.into_iter().map(|id| id + shift).collect())
    }

    fn warnings(&self, view: &View) -> hdf5::Result<Vec<String>> {
        let mut left_out = view.group.member_names()?;
        left_out.retain(|name| !KNOWN.contains(&name.as_str()));
        left_out.extend(self.file.link_exists("connectivity").then(|| "connectivity".to_owned()));
        let mut left_out: Vec<String> = left_out.iter().map(|name| format!("{name:?}")).collect();
        let boundaries = texts_of(&*view.group.group("box")?, "boundary");
        if boundaries.iter().take(view.axes).any(|boundary| boundary != "periodic") {
            left_out.push("boundaries that are not periodic".to_owned());
        }
        let mut warnings =
            Vec::from_iter((!left_out.is_empty()).then(|| format!("left out: {}", left_out.join(", "))));
        let absent =
            [("species", "all particles get the type \"1\""), ("mass", "all masses are taken to be 1")];
        for (name, stand_in) in absent.into_iter().filter(|(name, _)| !view.group.link_exists(name)) {
            warnings.push(format!("it has no `{name}`, so {stand_in}"));
        }
        let mut units = Vec::new();
        for name in ["position", "image", "velocity"] {
            let Some(element) = Element::find(&view.group, name)? else { continue };
            units.extend(element.unit().map(|unit| format!("`{name}` in {unit:?}")));
            if view.row_of(&element)?.is_none() {
                warnings
                    .push(format!("`{name}` lacks some steps of `position`, and is taken to be 0 at those"));
            }
        }
        if !units.is_empty() {
            warnings.push(format!("no units are converted, and it has {}", units.join(" and ")));
        }
        Ok(warnings)
    }
}

impl View {
    fn new(group: Group, frame: usize) -> hdf5::Result<Self> {
        let position = Element::require(&group, "position")?;
        let [count @ (1..), axes @ (2 | 3)] = position.shape()[..] else {
            return Err(position.misshapen("2 or 3 numbers for each particle"));
        };
        Ok(Self { step: position.step(frame)?, group, position, frame, count, axes })
    }

    /// Where an `element` has this frame's step, if it does.
    fn row_of(&self, element: &Element) -> hdf5::Result<Option<usize>> {
        element.row_at(self.step, self.frame)
    }

    fn periodic_box(&self, dimensions: Option<usize>) -> hdf5::Result<(PeriodicBox, Alignment)> {
        let axes = self.axes;
        let element = Element::find(&self.group, "box/edges")?
            .ok_or("it has no box/edges. Write the file with a box")?;
        let missing = || format!("box/edges lacks frame {}. Choose another `frame`", self.frame);
        let row = self.row_of(&element)?.ok_or_else(missing)?;
        let is_matrix = element.shape() == [axes, axes];
        if !is_matrix && element.shape() != [axes] {
            return Err(element.misshapen("the box's sides, or its vectors"));
        }
        let numbers: Vec<f64> = element.read(row, &(0..axes))?;
        let mut edges = [[0.0; 3]; 3];
        for (index, number) in numbers.iter().enumerate() {
            let [edge, axis] = if is_matrix { [index / axes, index % axes] } else { [index; 2] };
            edges[edge][axis] = *number;
        }
        let dimensions = dimensions.unwrap_or(axes);
        let faulty = |problem| format!("frame {} has the box {numbers:?}: {problem}", self.frame);
        let alignment = Alignment::new(dimensions, edges, [0.0; 3]).map_err(faulty)?;
        let fits = |axis: usize| {
            let side = alignment.edges[axis][axis];
            (1e-12..1e12).contains(&side) && alignment.edges[axis].iter().all(|tilt| tilt.abs() < 1e3 * side)
        };
        if !(0..dimensions).all(fits) {
            return Err(
                faulty("its sides must be from 1e-12 to 1e12, and its tilts below 1e3. Correct it").into()
            );
        }
        Ok((PeriodicBox::new(dimensions, alignment.edges, alignment.origin), alignment))
    }

    /// All but their types.
    fn particles(&self, own: &Range<usize>) -> hdf5::Result<Vec<Particle>> {
        let positions = self.vectors("position", own)?;
        let velocities = self.vectors("velocity", own)?;
        let images = self.vectors("image", own)?;
        if let Some(turns) = images.as_flattened().iter().find(|turns| turns.fract() != 0.0) {
            return Err(format!("`image` has {turns}. It must hold whole numbers").into());
        }
        let masses = self.scalars("mass", own)?.unwrap_or_else(|| vec![1.0; own.len()]);
        let particle = |(row, id): (usize, usize)| Particle {
            id: id as u64,
            position: positions[row],
            velocity: velocities[row],
            mass: masses[row],
            // The cast saturates, so a flag beyond the limit stays beyond it.
            image: images[row].map(|turns| turns as i32),
            ..Particle::default()
        };
        Ok(own.clone().enumerate().map(particle).collect())
    }

    /// Zeros if the file has none for this step.
    fn vectors(&self, name: &str, own: &Range<usize>) -> hdf5::Result<Vec<Vector>> {
        let mut vectors = vec![[0.0; 3]; own.len()];
        let Some(element) = Element::find(&self.group, name)? else { return Ok(vectors) };
        if element.shape() != [self.count, self.axes] {
            return Err(element.misshapen("a vector for each position"));
        }
        if let Some(row) = self.row_of(&element)? {
            for (vector, numbers) in vectors.iter_mut().zip(element.read(row, own)?.chunks(self.axes)) {
                vector[..self.axes].copy_from_slice(numbers);
            }
        }
        Ok(vectors)
    }

    /// These seldom change, and may be written less often than the positions. The latest then holds.
    fn scalars(&self, name: &str, own: &Range<usize>) -> hdf5::Result<Option<Vec<f64>>> {
        let Some(element) = Element::find(&self.group, name)? else { return Ok(None) };
        if element.shape() != [self.count] {
            return Err(element.misshapen("a number for each position"));
        }
        element.read(element.latest_row(self.step, self.frame)?, own).map(Some)
    }

    fn wholes(&self, name: &str, own: &Range<usize>) -> hdf5::Result<Option<Vec<u64>>> {
        let whole = |number: f64| {
            if number.fract() == 0.0 && (0.0..9e15).contains(&number) {
                return Ok(number as u64);
            }
            Err(format!("`{name}` has {number}. It must hold whole numbers from 0").into())
        };
        self.scalars(name, own)?.map(|numbers| numbers.into_iter().map(whole).collect()).transpose()
    }
}
