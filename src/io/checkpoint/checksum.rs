//! A checksum of a checkpoint's contents, whichever rank holds which part of them.

use bytemuck::{Pod, bytes_of, cast_slice};
use crc32fast::Hasher;

use crate::domain::World;
use crate::io::PerParticleState;
use crate::system::{BondedGroup, Particle, Particles, System, Topology};

/// What a checkpoint holds, with this rank's part of each list.
pub struct Contents<'a> {
    pub system: &'a System,
    pub particles: &'a dyn Particles,
    pub topology: &'a Topology,
    pub per_particle: &'a PerParticleState,
    /// The frame's step and time.
    pub moment: (u64, f64),
    /// The system and the state, as they are stored.
    pub texts: [&'a str; 2],
}

impl Contents<'_> {
    /// Returns the sum, over all records, of the CRC-32 of the list's name, the record's place and its
    /// values. This is part of the format: stored checksums must go on matching.
    pub fn checksum(&self, world: &World) -> u64 {
        let Self { system, particles, topology, per_particle, moment: (step, time), texts } = *self;
        let group = |crc: &mut Hasher, group: &BondedGroup| {
            feed(crc, &group.type_id);
            crc.update(cast_slice(group.members()));
        };
        let particle = |crc: &mut Hasher, particle: Particle| {
            feed(crc, &[particle.position, particle.velocity]);
            feed(crc, &particle.mass);
            feed(crc, &particle.type_id);
            crc.update(cast_slice(&particle.image[..system.periodic_box.dimensions]));
            if system.bodies.is_some() {
                feed(crc, &particle.spin.orientation);
                feed(crc, &[particle.spin.momentum, particle.spin.inertia]);
            }
        };
        let shared = [bytes_of(&step), bytes_of(&time), texts[0].as_bytes(), texts[1].as_bytes()];
        let shared = shared.into_iter().filter(|_| world.is_root()).collect::<Vec<_>>();
        let mut sum = [list(world, "shared", shared.into_iter(), Hasher::update)
            + placed("particles", particles.each().map(|one| (one.id, one)), particle)
            + list(world, "molecules", topology.molecules.iter(), feed)
            + list(world, "atom_ids", topology.atom_ids.iter(), feed)
            + list(world, "bonds", topology.bonds.iter(), group)
            + list(world, "angles", topology.angles.iter(), group)];
        for (name, table) in &per_particle.tables {
            let records = table.words.chunks(table.width).map(cast_slice);
            sum[0] += list(world, &format!("ledger/{name}"), records, Hasher::update);
        }
        world.sum(&mut sum);
        sum[0] as u64
    }
}

fn feed(crc: &mut Hasher, value: &impl Pod) {
    crc.update(bytes_of(value));
}

/// This rank's part of the sum over one list.
fn list<T>(
    world: &World,
    name: &str,
    records: impl ExactSizeIterator<Item = T>,
    add: impl Fn(&mut Hasher, T),
) -> i128 {
    let (first, _) = world.stretch(records.len() as u64);
    placed(name, (first..).zip(records), add)
}

/// The same for records that know their places.
fn placed<T>(name: &str, records: impl Iterator<Item = (u64, T)>, add: impl Fn(&mut Hasher, T)) -> i128 {
    let mut named = Hasher::new();
    named.update(name.as_bytes());
    let crc = |(place, record): (u64, T)| {
        let mut crc = named.clone();
        feed(&mut crc, &place);
        add(&mut crc, record);
        i128::from(crc.finalize())
    };
    records.map(crc).sum()
}
