//! The last frame of a GSD file in HOOMD-blue's schema, as a start.

mod chunks;

use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use self::chunks::{Chunk, Chunks, text_before_nul};
use super::start::Choices;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{Link, MOST_TYPES, Particle, PeriodicBox, Snapshot, System, Topology};

pub struct Reader {
    chunks: Chunks,
    pub system: System,
}

impl Reader {
    pub fn open(path: &Path, Choices { dimensions, .. }: Choices) -> Result<Self> {
        let mut chunks =
            Chunks::open(path, File::open(path).map_err(|cause| Error::unreadable(path, cause))?)?;
        // What a frame leaves out comes from frame 0; for particles, only if their number is the same.
        let count_in = |chunk: Option<&Chunk>| {
            chunk.map(|chunk| whole_chunk::<1>(&chunks, "particles/N", chunk)).transpose()
        };
        let counts = (count_in(chunks.first.get("particles/N"))?, count_in(chunks.last.get("particles/N"))?);
        for (name, chunk) in std::mem::take(&mut chunks.first) {
            if counts.1.is_none()
                || counts.0 == counts.1
                || !name.starts_with("particles/")
                || name == "particles/types"
            {
                chunks.last.entry(name).or_insert(chunk);
            }
        }
        for group in ["dihedrals", "impropers", "constraints", "pairs"] {
            if small(&chunks, &format!("{group}/N"))?.is_some_and(|[count]| count > 0.0) {
                return Err(Error::in_file(
                    path,
                    format_args!("it has {group}, which are not supported yet"),
                ));
            }
        }
        let [count] = small(&chunks, "particles/N")?.unwrap_or([0.0]);
        if count < 1.0 || count.is_nan() {
            return Err(Error::in_file(path, "its last frame has no particles"));
        }
        let system = System {
            periodic_box: read_box(&chunks, dimensions)?,
            types: read_types(&chunks, "particles")?.unwrap_or(vec!["A".to_owned()]),
            bond_types: read_types(&chunks, "bonds")?.unwrap_or_default(),
            angle_types: read_types(&chunks, "angles")?.unwrap_or_default(),
            particle_count: count as u64,
        };
        let reader = Self { chunks, system };
        // The positions' size vouches for the count. Only a lone particle can do without them.
        if reader.per_particle::<3>("position", 0..0)?.is_none() && count > 1.0 {
            return Err(Error::in_file(path, "its last frame has no particles/position"));
        }
        Ok(reader)
    }

    pub fn read(self, world: &World) -> Result<Snapshot> {
        let particles = self.particles(world.rows(self.system.particle_count))?;
        let (bonds, angles) = (self.links::<2>(world, "bonds")?, self.links::<3>(world, "angles")?);
        Ok(Snapshot {
            system: self.system,
            particles,
            topology: Topology { bonds, angles, molecules: Vec::new() },
        })
    }

    fn links<const N: usize>(&self, world: &World, group: &str) -> Result<Vec<Link>> {
        let [count] = small(&self.chunks, &format!("{group}/N"))?.unwrap_or([0.0]);
        let rows = world.rows(count as u64);
        let read = |name: &str| {
            self.chunks
                .last
                .get(&format!("{group}/{name}"))
                .map(|chunk| self.chunks.numbers(chunk, rows.clone()))
        };
        let (members, kinds) =
            (read("group").transpose()?.unwrap_or_default(), read("typeid").transpose()?.unwrap_or_default());
        let link = |(row, members): (usize, &[f64; N])| {
            Link::new(kinds.get(row).map_or(0, |&kind| kind as u32), &members.map(|id| id as u64))
        };
        Ok(members.as_chunks().0.iter().enumerate().map(link).collect())
    }

    fn particles(&self, rows: Range<u64>) -> Result<Vec<Particle>> {
        let mut particles: Vec<Particle> =
            rows.clone().map(|id| Particle { id, mass: 1.0, ..Particle::default() }).collect();
        self.fill("position", &rows, &mut particles, |particle, position| particle.position = position)?;
        self.fill("velocity", &rows, &mut particles, |particle, velocity| particle.velocity = velocity)?;
        self.fill("image", &rows, &mut particles, |particle, image| {
            particle.image = image.map(|turns| turns as i32);
        })?;
        self.fill("mass", &rows, &mut particles, |particle, [mass]| particle.mass = mass)?;
        self.fill("typeid", &rows, &mut particles, |particle, [kind]| particle.kind = kind as i64 as u32)?;
        // Numbers below −1 mark floppy molecules, which move as free particles do.
        let bodies = self.per_particle::<1>("body", rows)?.unwrap_or_default();
        if bodies.iter().any(|&body| (0.0..f64::from(i32::MAX)).contains(&body)) {
            return Err(self.error("it has rigid bodies, which are not supported yet"));
        }
        for particle in &mut particles {
            if self.system.periodic_box.dimensions == 2 {
                // HOOMD-blue writes arbitrary z images in two dimensions.
                particle.image[2] = 0;
            }
        }
        Ok(particles)
    }

    fn fill<const N: usize>(
        &self,
        name: &str,
        rows: &Range<u64>,
        particles: &mut [Particle],
        set: impl Fn(&mut Particle, [f64; N]),
    ) -> Result<()> {
        let numbers = self.per_particle::<N>(name, rows.clone())?.unwrap_or_default();
        particles.iter_mut().zip(numbers.as_chunks().0).for_each(|(particle, &row)| set(particle, row));
        Ok(())
    }

    fn per_particle<const N: usize>(&self, name: &str, rows: Range<u64>) -> Result<Option<Vec<f64>>> {
        let Some(chunk) = self.chunks.last.get(&format!("particles/{name}")) else { return Ok(None) };
        let count = self.system.particle_count;
        if (chunk.rows, chunk.columns as usize) != (count, N) {
            let Chunk { rows, columns, .. } = chunk;
            return Err(self.error(format_args!(
                "particles/{name} is {rows} × {columns}, and particles/N calls for {count} × {N}"
            )));
        }
        self.chunks.numbers(chunk, rows).map(Some)
    }

    fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.chunks.path, problem)
    }
}

fn whole_chunk<const N: usize>(chunks: &Chunks, name: &str, chunk: &Chunk) -> Result<[f64; N]> {
    if chunk.rows * u64::from(chunk.columns) != N as u64 {
        return Err(Error::in_file(
            &chunks.path,
            format_args!("{name} should hold {N} numbers. Write the file again"),
        ));
    }
    Ok(chunks.numbers(chunk, 0..chunk.rows)?.as_chunks().0[0])
}

fn small<const N: usize>(chunks: &Chunks, name: &str) -> Result<Option<[f64; N]>> {
    chunks.last.get(name).map(|chunk| whole_chunk(chunks, name, chunk)).transpose()
}

fn read_box(chunks: &Chunks, dimensions: Option<usize>) -> Result<PeriodicBox> {
    let numbers = small(chunks, "configuration/box")?.unwrap_or([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
    let [x, y, z, xy, xz, yz] = numbers;
    let [stated] = small(chunks, "configuration/dimensions")?.unwrap_or([if z == 0.0 { 2.0 } else { 3.0 }]);
    let dimensions = dimensions.unwrap_or(stated as usize);
    let valid = (2..=3).contains(&dimensions)
        && numbers[..dimensions].iter().all(|side| (1e-12..1e12).contains(side))
        && [xy, xz, yz].iter().all(|tilt| tilt.abs() < 1e3);
    if !valid {
        let problem = format!(
            "configuration/box is {numbers:?} in {dimensions} dimensions. It needs positive sides and finite tilts"
        );
        return Err(Error::in_file(&chunks.path, problem));
    }
    Ok(PeriodicBox::tilted(dimensions, [x, y, z], [xy, xz, yz]))
}

fn read_types(chunks: &Chunks, group: &str) -> Result<Option<Vec<String>>> {
    let Some(chunk) =
        chunks.last.get(&format!("{group}/types")).filter(|chunk| chunk.rows > 0 && chunk.columns > 0)
    else {
        return Ok(None);
    };
    if chunk.rows > MOST_TYPES as u64 {
        return Err(Error::in_file(
            &chunks.path,
            format_args!("it has more types than the limit of {MOST_TYPES}"),
        ));
    }
    let bytes = chunks.bytes(chunk, 0..chunk.rows)?;
    let types: Vec<String> = bytes.chunks(bytes.len() / chunk.rows as usize).map(text_before_nul).collect();
    match (0..types.len()).find(|&index| types[..index].contains(&types[index])) {
        Some(index) => Err(Error::in_file(
            &chunks.path,
            format_args!("{group}/types has `{}` twice. Rename one", types[index]),
        )),
        None => Ok(Some(types)),
    }
}
