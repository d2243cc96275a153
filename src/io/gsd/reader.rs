//! What the chunks of HOOMD-blue's schema mean, and their defaults.

use std::ops::{Range, RangeInclusive};

use super::chunks::Chunks;
use super::constituents::Constituents;
use super::frame::Frame;
use super::{ATOM_IDS, MOLECULES, TIME};
use crate::error::Result;
use crate::system::{Bodies, BondedGroup, Particle, PeriodicBox, Snapshot, System, Topology};

const TYPE_IDS: RangeInclusive<i64> = 0..=u32::MAX as i64;
const IMAGES: RangeInclusive<i64> = i32::MIN as i64..=i32::MAX as i64;
/// All that an f64 tells apart.
const IDS: RangeInclusive<i64> = 0..=(1 << 53) - 1;

/// Which of so many rows to read.
type Share<'a> = &'a dyn Fn(u64) -> Range<u64>;

/// Reads one frame as a system and its particles.
pub struct Reader<'a> {
    frame: Frame<'a>,
    constituents: Constituents,
    pub system: System,
}

impl<'a> Reader<'a> {
    pub fn open(chunks: &'a Chunks, index: u64, dimensions: Option<usize>) -> Result<Self> {
        let frame = Frame::new(chunks, index)?;
        let particles = frame.group("particles")?;
        if particles.count == 0 {
            return Err(frame.error("it has no particles. Set particles/N, or choose another frame"));
        }
        // The positions' size vouches for the count. Only a lone particle can do without them.
        if particles.reals::<3>("particles/position", 0..0)?.is_none() && particles.count > 1 {
            return Err(frame.error("it has no particles/position. Add them, or choose another frame"));
        }
        let types = frame.types("particles")?;
        let types = if types.is_empty() { vec!["A".to_owned()] } else { types };
        let is_oriented = ["orientation", "angmom", "moment_inertia"]
            .iter()
            .any(|name| particles.has(&format!("particles/{name}")));
        let periodic_box = read_box(&frame, dimensions)?;
        let (constituents, sites) = Constituents::find(&frame, &periodic_box, types.len())?;
        let system = System {
            periodic_box,
            bodies: (is_oriented || constituents.count > 0).then_some(Bodies { sites, free_axes: 0 }),
            types,
            bond_types: frame.types("bonds")?,
            angle_types: frame.types("angles")?,
            particle_count: particles.count - constituents.count,
        };
        Ok(Self { frame, constituents, system })
    }

    pub fn step(&self) -> Result<u64> {
        self.frame.whole("configuration/step")
    }

    pub fn time(&self) -> Option<f64> {
        let [time] = self.frame.numbers(TIME).ok()??;
        self.frame.has_own(TIME).then_some(time)
    }

    /// Reads the rows that `share` gives to this rank.
    pub fn snapshot(&self, share: Share) -> Result<Snapshot> {
        let rows = share(self.system.particle_count);
        let listed = self.system.particle_count + self.constituents.count;
        let topology = Topology {
            bonds: self.groups::<2>("bonds", share)?,
            angles: self.groups::<3>("angles", share)?,
            molecules: self.constituents.select(rows.clone(), listed, |rows| self.logged(MOLECULES, rows))?,
            atom_ids: self.constituents.select(rows.clone(), listed, |rows| self.logged(ATOM_IDS, rows))?,
        };
        let mut particles = self.constituents.select(rows.clone(), listed, |rows| self.particles(&rows))?;
        particles.iter_mut().zip(rows).for_each(|(particle, id)| particle.id = id);
        Ok(Snapshot { system: self.system.clone(), particles, topology })
    }

    pub fn has_charges(&self, share: Share) -> Result<bool> {
        let group = self.frame.group("particles")?;
        let charges = group.reals::<1>("particles/charge", share(group.count))?;
        Ok(charges.into_iter().flatten().any(|charge| charge != [0.0]))
    }

    /// Returns a warning of all that the frame has and the model has not.
    pub fn omissions(&self, charged: bool) -> Result<Option<String>> {
        let mut parts = Vec::from_iter(charged.then(|| "charges".to_owned()));
        for (group, noun) in [
            ("dihedrals", "dihedrals"),
            ("impropers", "impropers"),
            ("constraints", "constraints"),
            ("pairs", "special pairs"),
        ] {
            let count = self.frame.whole(&format!("{group}/N"))?;
            parts.extend((count > 0).then(|| format!("{noun} ({count})")));
        }
        let path = self.frame.chunks.path.display();
        Ok((!parts.is_empty())
            .then(|| format!("{path}: left out, since vitrimd has no such terms: {}", parts.join(", "))))
    }

    fn particles(&self, rows: &Range<u64>) -> Result<Vec<Particle>> {
        fn fill<T>(particles: &mut [Particle], rows: Option<Vec<T>>, set: impl Fn(&mut Particle, T)) {
            particles
                .iter_mut()
                .zip(rows.into_iter().flatten())
                .for_each(|(particle, row)| set(particle, row));
        }
        let group = self.frame.group("particles")?;
        let mut all: Vec<Particle> =
            rows.clone().map(|id| Particle { id, mass: 1.0, ..Particle::default() }).collect();
        fill(&mut all, group.reals("particles/position", rows.clone())?, |p, position| p.position = position);
        fill(&mut all, group.reals("particles/velocity", rows.clone())?, |p, velocity| p.velocity = velocity);
        fill(&mut all, group.reals("particles/mass", rows.clone())?, |p, [mass]| p.mass = mass);
        fill(&mut all, group.wholes("particles/typeid", rows.clone(), TYPE_IDS)?, |p, [id]| {
            p.type_id = id as u32;
        });
        if self.system.bodies.is_some() {
            fill(&mut all, group.reals("particles/orientation", rows.clone())?, |p, q| {
                p.spin.orientation = q;
            });
            fill(&mut all, group.reals("particles/moment_inertia", rows.clone())?, |p, i| p.spin.inertia = i);
            fill(&mut all, group.reals("particles/angmom", rows.clone())?, |p, angmom| {
                p.spin.set_angmom(angmom);
            });
        }
        // HOOMD-blue writes arbitrary z images in two dimensions.
        let flat = self.system.periodic_box.dimensions == 2;
        fill(&mut all, group.wholes("particles/image", rows.clone(), IMAGES)?, |p, [a, b, c]| {
            p.image = [a as i32, b as i32, if flat { 0 } else { c as i32 }];
        });
        Ok(all)
    }

    fn groups<const N: usize>(&self, name: &str, share: Share) -> Result<Vec<BondedGroup>> {
        let group = self.frame.group(name)?;
        if group.count == 0 {
            return Ok(Vec::new());
        }
        let rows = share(group.count);
        // The schema's default would join particle 0 to itself.
        let Some(members) = group.wholes::<N>(&format!("{name}/group"), rows.clone(), IDS)? else {
            let count = group.count;
            return Err(self
                .frame
                .error(format_args!("{name}/N is {count}, but {name}/group is missing. Add it")));
        };
        let type_ids = group.wholes(&format!("{name}/typeid"), rows, TYPE_IDS)?.unwrap_or_default();
        let type_ids = type_ids.into_iter().map(|[type_id]| type_id as u32).chain(std::iter::repeat(0));
        let bonded_group = |(members, type_id): (&[i64; N], u32)| {
            let ids: Option<Vec<u64>> =
                members.iter().map(|&row| self.constituents.our_row(row as u64)).collect();
            ids.map(|ids| BondedGroup::new(type_id, &ids)).ok_or_else(|| {
                self.frame.error(format_args!(
                    "{name}/group joins the particles {members:?}, one of which is a constituent of a rigid body. \
                     Only beads and centres can have {name}"
                ))
            })
        };
        members.iter().zip(type_ids).map(bonded_group).collect()
    }

    /// A whole number for each particle, or none.
    fn logged(&self, name: &str, rows: Range<u64>) -> Result<Vec<u64>> {
        let group = self.frame.group("particles")?;
        // A log of another shape is some other program's, and no fault.
        if !group.fits::<1>(name) {
            return Ok(Vec::new());
        }
        Ok(group.wholes(name, rows, IDS)?.into_iter().flatten().map(|[number]| number as u64).collect())
    }
}

pub fn read_box(frame: &Frame, dimensions: Option<usize>) -> Result<PeriodicBox> {
    let numbers = frame.numbers("configuration/box")?.unwrap_or([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]);
    let [x, y, z, xy, xz, yz] = numbers;
    let [stated] = frame.numbers("configuration/dimensions")?.unwrap_or([if z == 0.0 { 2.0 } else { 3.0 }]);
    let dimensions = dimensions.unwrap_or(stated as usize);
    let valid = (2..=3).contains(&dimensions)
        && numbers[..dimensions].iter().all(|side| (1e-12..1e12).contains(side))
        && [xy, xz, yz].iter().all(|tilt| tilt.abs() < 1e3);
    if !valid {
        return Err(frame.error(format_args!(
            "configuration/box is {numbers:?} in {dimensions} dimensions. It needs positive sides and finite tilts"
        )));
    }
    Ok(PeriodicBox::tilted(dimensions, [x, y, z], [xy, xz, yz]))
}
