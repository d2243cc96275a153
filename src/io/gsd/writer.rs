//! Frames in HOOMD-blue's schema 1.4, in single precision, which every reader of GSD takes.

use std::path::{Path, PathBuf};

use super::packer::{Array, Packer};
use super::{ATOM_IDS, MOLECULES, TIME};
use crate::error::{Error, Result};
use crate::io::series::{Moment, Sink};
use crate::system::{BondedGroup, Particle, PeriodicBox, Snapshot, Spin, Vector, row_of, site_number};

type Named = (&'static str, Array);

/// Appends frames to a new GSD file.
pub struct Writer {
    path: PathBuf,
    packer: Packer,
    /// The lasting chunks of frame 0, which later frames repeat only where they differ.
    first: Vec<Named>,
    had_molecules: bool,
    had_ids: bool,
    lists_constituents: bool,
}

impl Writer {
    pub fn create(path: &Path) -> Result<Self> {
        let packer = Packer::create(path).map_err(|cause| Error::unwritable(path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            packer,
            first: Vec::new(),
            had_molecules: false,
            had_ids: false,
            lists_constituents: false,
        })
    }

    /// Sets whether the sites of rigid bodies follow the particles as rows of their own, as HOOMD-blue has
    /// them.
    pub fn listing_constituents(self, lists_constituents: bool) -> Self {
        Self { lists_constituents, ..self }
    }
}

impl Sink for Writer {
    fn write_frame(&mut self, moment: &Moment) -> Result<()> {
        let expanded = self.lists_constituents.then(|| with_constituents(moment));
        let moment = expanded.as_ref().unwrap_or(moment);
        let Snapshot { particles, topology, .. } = &moment.snapshot;
        if particles.len().max(topology.bonds.len()).max(topology.angles.len()) > u32::MAX as usize {
            return Err(Error::in_file(
                &self.path,
                "GSD counts in 32 bits, too few for this system. Use H5MD",
            ));
        }
        self.had_molecules |= !topology.molecules.is_empty();
        self.had_ids |= !topology.atom_ids.is_empty();
        let mut lasting = lasting_chunks(&moment.snapshot, self.had_molecules);
        let moving = moving_chunks(moment);
        lasting.extend(self.had_ids.then(|| (ATOM_IDS, atom_ids(&moment.snapshot))));
        for (name, array) in lasting.iter().filter(|chunk| !self.first.contains(chunk)).chain(&moving) {
            self.packer.add(name, array).map_err(|cause| Error::unwritable(&self.path, cause))?;
        }
        if self.packer.frame == 0 {
            self.first = lasting;
        }
        self.packer.frame += 1;
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.packer.finish().map_err(|cause| Error::unwritable(&self.path, cause))
    }
}

fn with_constituents(moment: &Moment) -> Moment {
    let Snapshot { system, particles, .. } = &moment.snapshot;
    let mut expanded = moment.clone();
    for &centre in particles {
        let spin = Spin { orientation: centre.spin.orientation, ..Spin::default() };
        let sites = system.points_of(Particle { spin: spin.normalised(), ..centre }).skip(1);
        expanded.snapshot.particles.extend(sites.map(|site| Particle { spin, ..site }));
    }
    expanded
}

/// Constituents are no atoms of LAMMPS's, and get 0.
fn atom_ids(Snapshot { system, particles, topology }: &Snapshot) -> Array {
    let id = |row: usize| if (row as u64) < system.particle_count { topology.atom_id(row) } else { 0 };
    Array::new(1, (0..particles.len()).map(id))
}

fn lasting_chunks(Snapshot { system, particles, topology }: &Snapshot, with_molecules: bool) -> Vec<Named> {
    let count = |count: usize| Array::new(1, [count as u32]);
    let type_ids = |groups: &[BondedGroup]| Array::new(1, groups.iter().map(|group| group.type_id));
    let members = |size, groups: &[BondedGroup]| {
        Array::new(size, groups.iter().flat_map(BondedGroup::members).map(|&id| id as u32))
    };
    // A frame without numbers gets zeros, or it would inherit those of frame 0.
    let molecules = topology.molecules.iter().copied().chain(std::iter::repeat(0));
    let mut chunks = vec![
        ("configuration/dimensions", Array::new(1, [system.periodic_box.dimensions as u8])),
        ("particles/N", count(particles.len())),
        ("particles/types", Array::of_texts(&system.types)),
        ("particles/typeid", Array::new(1, particles.iter().map(|particle| particle.type_id))),
        ("particles/mass", Array::new(1, particles.iter().map(|particle| particle.mass as f32))),
        ("bonds/N", count(topology.bonds.len())),
        ("bonds/types", Array::of_texts(&system.bond_types)),
        ("bonds/typeid", type_ids(&topology.bonds)),
        ("bonds/group", members(2, &topology.bonds)),
        ("angles/N", count(topology.angles.len())),
        ("angles/types", Array::of_texts(&system.angle_types)),
        ("angles/typeid", type_ids(&topology.angles)),
        ("angles/group", members(3, &topology.angles)),
        (MOLECULES, Array::new(1, molecules.take(if with_molecules { particles.len() } else { 0 }))),
    ];
    if system.bodies.is_some() {
        let has_constituents = particles.len() as u64 > system.particle_count;
        let is_rigid =
            |point: &Particle| site_number(point.id) > 0 || !system.sites(point.type_id).is_empty();
        let body =
            |point: &Particle| if has_constituents && is_rigid(point) { row_of(point.id) as i32 } else { -1 };
        let moments = particles.iter().flat_map(|particle| particle.spin.inertia).map(|moment| moment as f32);
        chunks.push(("particles/body", Array::new(1, particles.iter().map(body))));
        chunks.push(("particles/moment_inertia", Array::new(3, moments)));
    }
    chunks
}

fn moving_chunks(Moment { step, time, snapshot }: &Moment) -> Vec<Named> {
    let exact = &snapshot.system.periodic_box;
    let [[x, ..], [bx, y, _], [cx, cy, z]] = exact.edges;
    let height = if exact.dimensions == 2 { 0.0 } else { z };
    let shape = [x, y, height, bx / y, cx / z, cy / z].map(|number| number as f32);
    let (positions, images): (Vec<_>, Vec<_>) =
        snapshot.particles.iter().map(|&particle| place(particle, exact, shape)).unzip();
    let velocities = snapshot.particles.iter().flat_map(|particle| particle.velocity).map(|v| v as f32);
    let mut chunks = vec![
        ("configuration/step", Array::new(1, [*step])),
        ("configuration/box", Array::new(1, shape)),
        ("particles/position", Array::new(3, positions.into_flattened())),
        ("particles/image", Array::new(3, images.into_flattened())),
        ("particles/velocity", Array::new(3, velocities)),
        (TIME, Array::new(1, *time)),
    ];
    if snapshot.system.bodies.is_some() {
        let of_spins = |part: fn(&Spin) -> [f64; 4]| {
            Array::new(
                4,
                snapshot.particles.iter().flat_map(|particle| part(&particle.spin)).map(|x| x as f32),
            )
        };
        chunks.push(("particles/orientation", of_spins(|spin| spin.orientation)));
        chunks.push(("particles/angmom", of_spins(Spin::angmom)));
    }
    chunks
}

/// The position and image in GSD's box, which is centred and has the rounded `shape`.
fn place(mut particle: Particle, exact: &PeriodicBox, shape: [f32; 6]) -> ([f32; 3], [i32; 3]) {
    exact.admit(&mut particle);
    let centre = exact.centre();
    let centred: Vector = [0, 1, 2].map(|axis| particle.position[axis] - centre[axis]);
    // Rounding can carry a point over a face. It is then drawn in, so that its image stays right.
    let pulls = std::iter::once(0.0).chain((-24..0).map(|power| libm::ldexp(1.0, power)));
    let mut rounded = pulls.map(|pull| centred.map(|x| (x * (1.0 - pull)) as f32));
    (rounded.find(|&position| is_inside(position, shape)).unwrap_or_default(), particle.image)
}

fn is_inside(position: [f32; 3], shape: [f32; 6]) -> bool {
    let ([x, y, z], [lx, ly, lz, xy, xz, yz]) = (position.map(f64::from), shape.map(f64::from));
    let within = |offset: f64, side: f64| (-side / 2.0..side / 2.0).contains(&offset);
    within(x - xy * (y - yz * z) - xz * z, lx) && within(y - yz * z, ly) && (lz == 0.0 || within(z, lz))
}
