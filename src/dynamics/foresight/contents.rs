//! What the forewarnings need to know of the particles and their bonds, gathered from all ranks.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use crate::domain::World;
use crate::error::Result;
use crate::system::{BondedGroup, Particle, Particles, System, Topology, Vector};

/// How `convert --swap-bonds` begins the names of the bond types that it adds.
const FROZEN_PREFIX: &str = "swap:";

/// The bonds whose ends are looked up at a time, which bounds the memory.
const BATCH: usize = 1 << 16;

/// Lengths are summed as whole multiples of the box's width over this, so their order does not matter.
const LENGTH_STEPS: f64 = (1u64 << 22) as f64;

/// The bonds of one type between two types of particle.
pub struct BondClass {
    pub bond_type: usize,
    pub type_ids: [usize; 2],
    pub count: u64,
    pub mean_length: f64,
}

/// The counts, masses and bonds of a system, summed over all ranks.
pub struct Contents {
    /// The particles of each type, without the sites of bodies.
    pub counts: Vec<u64>,
    /// The least mass of each type.
    pub lightest: Vec<f64>,
    pub bonds: Vec<BondClass>,
    /// The particles with a bond.
    pub bonded: u64,
    /// The particles with more frozen swap bonds than sites.
    pub overbonded: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct End {
    id: u64,
    type_id: u64,
    position: Vector,
}

impl Contents {
    pub fn of(
        world: &World,
        system: &System,
        particles: &impl Particles,
        topology: &Topology,
    ) -> Result<Self> {
        let (mut counts, mut lightest) =
            (vec![0; system.types.len()], vec![f64::INFINITY; system.types.len()]);
        for Particle { type_id, mass, .. } in particles.each() {
            counts[type_id as usize] += 1;
            lightest[type_id as usize] = mass.min(lightest[type_id as usize]);
        }
        world.sum(&mut counts);
        let mut contents = Self {
            counts: counts.into_iter().map(|count| count as u64).collect(),
            lightest: lightest.into_iter().map(|mass| -world.max([-mass])[0]).collect(),
            bonds: Vec::new(),
            bonded: 0,
            overbonded: 0,
        };
        if world.any(!topology.bonds.is_empty()) {
            let end = |Particle { id, type_id, position, .. }| End { id, type_id: type_id.into(), position };
            let rows =
                world.sort_into_rows(particles.each().map(end).collect(), system.particle_count, |end| {
                    end.id
                })?;
            contents.bonds = classify(world, system, &rows, topology);
            [contents.bonded, contents.overbonded] = count_partners(world, system, &rows, topology);
        }
        Ok(contents)
    }

    /// Returns the reduced mass of two particles of these types.
    pub fn reduced_mass(&self, type_ids: [usize; 2]) -> f64 {
        type_ids.iter().map(|&type_id| self.lightest[type_id].recip()).sum::<f64>().recip()
    }
}

fn classify(world: &World, system: &System, rows: &[End], topology: &Topology) -> Vec<BondClass> {
    let periodic_box = &system.periodic_box;
    let unit = periodic_box.narrowest_width() / LENGTH_STEPS;
    // By bond type and types of the ends: the count, and the sum of the lengths.
    let mut tallies: BTreeMap<[u64; 3], [u64; 2]> = BTreeMap::new();
    let add = |tallies: &mut BTreeMap<_, [u64; 2]>, class, [count, length]: [u64; 2]| {
        let tally = tallies.entry(class).or_default();
        *tally = [tally[0] + count, tally[1].saturating_add(length)];
    };
    let mut batches = topology.bonds.chunks(BATCH);
    while world.any(batches.len() > 0) {
        let bonds = batches.next().unwrap_or_default();
        let ids: Vec<u64> = bonds.iter().flat_map(BondedGroup::members).copied().collect();
        let ends = world.look_up(rows, system.particle_count, &ids);
        for (bond, [a, b]) in bonds.iter().zip(ends.as_chunks().0) {
            let shift = periodic_box.combine(periodic_box.turns_to_nearest(a.position, b.position));
            let square: f64 =
                (0..3).map(|axis| (b.position[axis] + shift[axis] - a.position[axis]).powi(2)).sum();
            let class = [bond.type_id.into(), a.type_id.min(b.type_id), a.type_id.max(b.type_id)];
            add(&mut tallies, class, [1, (square.sqrt() / unit).round() as u64]);
        }
    }
    let as_rows = |tallies: BTreeMap<[u64; 3], [u64; 2]>| -> Vec<[u64; 5]> {
        tallies.into_iter().map(|([bond, a, b], [count, length])| [bond, a, b, count, length]).collect()
    };
    let mut totals = BTreeMap::new();
    world.stream_to_root(&as_rows(tallies), |rows| {
        for &[bond, a, b, count, length] in rows {
            add(&mut totals, [bond, a, b], [count, length]);
        }
    });
    let class = |[bond, a, b, count, length]: [u64; 5]| BondClass {
        bond_type: bond as usize,
        type_ids: [a as usize, b as usize],
        count,
        mean_length: unit * length as f64 / count as f64,
    };
    world.broadcast(as_rows(totals)).into_iter().map(class).collect()
}

/// Returns how many particles have a bond, and how many have more frozen swap bonds than sites.
fn count_partners(world: &World, system: &System, rows: &[End], topology: &Topology) -> [u64; 2] {
    let total = system.particle_count;
    let first = world.rows(system.particle_count).start;
    let frozen: Vec<bool> = system.bond_types.iter().map(|name| name.starts_with(FROZEN_PREFIX)).collect();
    let bonds_of_rows = |only_frozen: bool| {
        let bonds = topology.bonds.iter().filter(|bond| !only_frozen || frozen[bond.type_id as usize]);
        let ends = bonds.flat_map(BondedGroup::members).copied().collect();
        let mut counts = vec![0u32; rows.len()];
        for id in world.redistribute(ends, |&id: &u64| world.rank_of_row(id, total)) {
            counts[(id - first) as usize] += 1;
        }
        counts
    };
    let bonded = bonds_of_rows(false).into_iter().filter(|&count| count > 0).count();
    // The bonds of a body's sites all join its centre.
    let has_too_many =
        |(end, count): &(&End, u32)| *count as usize > system.sites(end.type_id as u32).len().max(1);
    let overbonded = rows.iter().zip(bonds_of_rows(true)).filter(has_too_many).count();
    let mut counts = [bonded as i128, overbonded as i128];
    world.sum(&mut counts);
    counts.map(|count| count as u64)
}
