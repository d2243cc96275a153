//! The atom ids of a start, and the order of its rows.

use std::path::Path;

use crate::domain::World;
use crate::error::{Error, Result};
use crate::system::{BondedGroup, Snapshot};

/// Tells whether the rows are in the order of their atom ids. All ranks call it together.
pub fn is_by_id(world: &World, Snapshot { system, topology, .. }: &Snapshot) -> bool {
    let ids = &topology.atom_ids;
    let rows = world.rows(system.particle_count);
    if !world.any(!ids.is_empty()) {
        return true;
    }
    let row_before = Vec::from_iter(rows.start.checked_sub(1).filter(|_| !rows.is_empty()));
    let id_before = world.look_up(ids, system.particle_count, &row_before);
    !world.any(!id_before.iter().chain(ids).is_sorted_by(|a, b| a < b))
}

/// Puts the rows in the order of their atom ids. All ranks call it together.
pub fn sort_by_id(world: &World, path: &Path, snapshot: &mut Snapshot) -> Result<()> {
    if !is_by_id(world, snapshot) {
        let Snapshot { system, particles, topology } = snapshot;
        let count = system.particle_count;
        let vetted = topology.groups().try_for_each(|group| system.vet_group(group));
        world.agree(vetted.map_err(|problem| Error::in_file(path, problem)))?;
        let sorted = sorted_ids(world, path, &topology.atom_ids, count)?;
        let (first, _) = world.stretch(sorted.len() as u64);
        let moves: Vec<[u64; 2]> =
            sorted.into_iter().zip(first..).map(|([_, old], new)| [old, new]).collect();
        let arrivals = world.sort_into_rows(moves.clone(), count, |&[_, new]| new)?;
        let old_rows: Vec<u64> = arrivals.into_iter().map(|[old, _]| old).collect();
        let departures = world.sort_into_rows(moves, count, |&[old, _]| old)?;

        *particles = world.look_up(particles, count, &old_rows);
        particles.iter_mut().zip(world.rows(count)).for_each(|(particle, row)| particle.id = row);
        topology.atom_ids = world.look_up(&topology.atom_ids, count, &old_rows);
        if world.any(!topology.molecules.is_empty()) {
            topology.molecules = world.look_up(&topology.molecules, count, &old_rows);
        }
        for groups in [&mut topology.bonds, &mut topology.angles] {
            let members: Vec<u64> = groups.iter().flat_map(BondedGroup::members).copied().collect();
            let mut moved = world.look_up(&departures, count, &members).into_iter().map(|[_, new]| new);
            for group in groups {
                let members: Vec<u64> = moved.by_ref().take(group.members().len()).collect();
                *group = BondedGroup::new(group.type_id, &members);
            }
        }
    }
    forget_plain_ids(world, snapshot);
    Ok(())
}

/// Refuses ids that LAMMPS would. All ranks call it together.
pub fn vet_ids(world: &World, path: &Path, snapshot: &Snapshot) -> Result<()> {
    let ids = &snapshot.topology.atom_ids;
    let zero = || Error::in_file(path, "a particle has the atom id 0. Count the ids from 1");
    world.agree(if ids.contains(&0) { Err(zero()) } else { Ok(()) })?;
    if !is_by_id(world, snapshot) {
        sorted_ids(world, path, ids, snapshot.system.particle_count)?;
    }
    Ok(())
}

/// Ids that only count the rows are not stored. All ranks call it together.
pub fn forget_plain_ids(world: &World, Snapshot { system, topology, .. }: &mut Snapshot) {
    if !world.any(topology.has_own_ids(world.rows(system.particle_count).start)) {
        topology.atom_ids = Vec::new();
    }
}

/// Pairs of id and row, which ascend from the first rank's to the last one's.
fn sorted_ids(world: &World, path: &Path, ids: &[u64], count: u64) -> Result<Vec<[u64; 2]>> {
    let highest = |sign: f64| ids.iter().map(|&id| sign * id as f64).fold(f64::MIN, f64::max);
    let [negated_low, high] = world.max([highest(-1.0), highest(1.0)]);
    let ranks_per_id = world.size() as f64 / (high + negated_low + 1.0);
    let rank = |id: u64| (((id as f64 + negated_low) * ranks_per_id) as usize).min(world.size() - 1);
    let pairs = ids.iter().zip(world.rows(count)).map(|(&id, row)| [id, row]).collect();
    let mut pairs = world.redistribute(pairs, |&[id, _]| rank(id));
    pairs.sort_unstable();
    let twice = pairs.array_windows().find(|[one, next]| one[0] == next[0]).copied();
    world.agree(twice.map_or(Ok(pairs), |[[_, one], [_, other]]| {
        Err(Error::in_file(
            path,
            format_args!("particles {one} and {other} have the same id. Give each its own"),
        ))
    }))
}
