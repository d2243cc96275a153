//! Replicating a start whose parts lie on many ranks.

use crate::domain::World;
use crate::system::{BondedGroup, Particle, Snapshot, System, Tiling, Topology};

/// Each rank makes all copies of its own part.
pub fn replicate(world: &World, original: Snapshot, copies: [u64; 3]) -> (Vec<Particle>, Topology) {
    let Snapshot { system, particles, topology } = original;
    let tiling = Tiling::new(&system, copies);
    if tiling.count() == 1 {
        return (particles, topology);
    }
    let mut crosses_a_face = false;
    let [bonds, angles] = [&topology.bonds, &topology.angles].map(|groups| {
        let ids: Vec<u64> = groups.iter().flat_map(BondedGroup::members).copied().collect();
        let members = world.look_up(&particles, system.particle_count, &ids);
        let mut members = &members[..];
        let mut copied = Vec::with_capacity(groups.len() * tiling.count() as usize);
        for group in groups {
            let offsets =
                tiling.offsets(members.split_off(..group.members().len()).expect("each was looked up"));
            crosses_a_face |= offsets != [[0; 3]; 3];
            copied.extend((0..tiling.count()).map(|copy| tiling.group(group, &offsets, copy)));
        }
        copied
    });

    let mut molecules = Vec::new();
    if world.any(!topology.molecules.is_empty()) {
        if world.any(crosses_a_face) {
            log::warn!(
                "the start's images do not keep its molecules whole. The copies' bonds are right, but not their molecule numbers"
            );
        }
        molecules = renumbered(world, &topology.molecules, &system, &tiling);
    }
    let has_ids = world.any(!topology.atom_ids.is_empty());
    let atom_ids = if has_ids { renumbered(world, &topology.atom_ids, &system, &tiling) } else { Vec::new() };
    let mut copied = Vec::with_capacity(particles.len() * tiling.count() as usize);
    for copy in 0..tiling.count() {
        copied.extend(particles.iter().map(|&particle| tiling.particle(particle, copy)));
    }
    (copied, Topology { bonds, angles, molecules, atom_ids })
}

/// The `numbers` of the original's rows, for this rank's rows of the whole. As in LAMMPS, each copy
/// adds the highest number to those of the copy before. A 0 stands for none, and stays.
fn renumbered(world: &World, numbers: &[u64], original: &System, tiling: &Tiling) -> Vec<u64> {
    let count = original.particle_count;
    let rows = world.rows(tiling.whole.particle_count);
    let step = highest(world, numbers) as u64;
    let mut copied = world.look_up(numbers, count, &rows.clone().map(|row| row % count).collect::<Vec<_>>());
    for (number, row) in copied.iter_mut().zip(rows).filter(|(number, _)| **number > 0) {
        *number += row / count * step;
    }
    copied
}

fn highest(world: &World, numbers: &[u64]) -> f64 {
    world.max([numbers.iter().copied().max().unwrap_or(0) as f64])[0]
}

/// Tells whether the atom ids and molecule numbers of so many `copies` can all be told apart.
pub fn can_number(world: &World, topology: &Topology, copies: u64) -> bool {
    let highest = highest(world, &topology.atom_ids).max(highest(world, &topology.molecules));
    copies == 1 || highest * (copies as f64) < libm::ldexp(1.0, 53)
}
