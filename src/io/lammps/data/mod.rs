//! LAMMPS data files, as its `read_data` command describes them.

mod atoms;
mod body;
mod header;
mod ids;
mod regularity;
mod styles;
mod types;
pub mod write;

use std::path::Path;

use bytemuck::{Pod, Zeroable};

use self::atoms::Share;
use self::body::{Body, GroupRows};
use self::header::Header;
use self::ids::{Directory, Mention};
use super::lines::{Lines, error_at};
use super::omissions::Omissions;
use super::ranks::Ranks;
use crate::error::Result;
use crate::io::choices::Choices;
use crate::io::series::Moment;
use crate::system::{Alignment, BondedGroup, Particle, Snapshot, System, Topology, Vector};

/// Every rank streams the whole file, since a packed one has no other way in, and keeps its share.
pub fn read(ranks: &impl Ranks, mut lines: Lines, choices: Choices) -> Result<Moment> {
    let path = &lines.path.clone();
    let mut omissions = Omissions::default();
    let mut header = ranks.agree(Header::read(&mut lines, &mut omissions))?;
    (choices.require_memory)(header.count("atoms"))?;
    let mut body = ranks.agree(Body::read(ranks, &mut lines, &mut header, &mut omissions))?;
    let (system, alignment, share) =
        ranks.agree(settle(&lines, &header, &mut body, choices, &mut omissions))?;
    let Share { mut particles, ids, molecules, are_spheres, guess } = share;

    let first = ranks.rows(system.particle_count).start;
    let atom_ids = ids.iter().map(|mention| mention.id).collect();
    let directory = Directory::new(ranks, path, &ids, first)?;
    let motions = directory.rows(&body.movers)?.into_iter().zip(body.movers).zip(body.velocities);
    let motions = motions.map(|((row, mover), velocity)| Motion { row, mover, velocity }).collect();
    ranks.agree(set_velocities(ranks, path, &system, motions, &mut particles))?;
    let resolve = |GroupRows { type_ids, members }: GroupRows, size: usize| -> Result<Vec<BondedGroup>> {
        Ok(directory
            .rows(&members)?
            .chunks(size)
            .zip(type_ids)
            .map(|(rows, type_id)| BondedGroup::new(type_id, rows))
            .collect())
    };
    let [bonds, angles] = body.groups;
    let mut topology =
        Topology { bonds: resolve(bonds, 2)?, angles: resolve(angles, 3)?, molecules, atom_ids };
    if !ranks.any(topology.has_own_ids(first)) {
        topology.atom_ids = Vec::new();
    }

    let placed = particles.iter_mut().zip(ids).try_for_each(|(particle, Mention { line, .. })| {
        if !are_spheres {
            particle.mass = body.masses.get(&particle.type_id).copied().unwrap_or(1.0);
        }
        if system.periodic_box.dimensions == 2 {
            particle.image[2] = 0;
        }
        alignment.apply(particle);
        super::stray(&system.periodic_box, particle)
            .map_or(Ok(()), |problem| Err(error_at(path, line, problem)))
    });
    ranks.agree(placed)?;

    omissions.note_if(body.has_spins, "angular velocities");
    for warning in omissions.warning("left out").into_iter().chain(alignment.warning()).chain(guess) {
        choices.warn_of(path, warning);
    }
    if body.masses.is_empty() && !are_spheres {
        log::info!("{} has no Masses, so its masses are taken to be 1.", path.display());
    }
    Ok(Moment { step: header.step, time: None, snapshot: Snapshot { system, particles, topology } })
}

/// Decides what only the whole file tells: the style, the dimensions and the names.
fn settle(
    lines: &Lines,
    header: &Header,
    body: &mut Body,
    choices: Choices,
    omissions: &mut Omissions,
) -> Result<(System, Alignment, Share)> {
    let located = |(line, problem): (u64, String)| error_at(&lines.path, line, problem);
    let atoms = body.atoms.take().expect("the section is required");
    let off_plane = atoms.off_plane.or(body.off_plane);
    let share = atoms.finish(&body.masses, omissions).map_err(located)?;
    let dimensions = match (choices.dimensions, off_plane) {
        (Some(2), Some(line)) => return Err(error_at(&lines.path, line, super::NOT_FLAT)),
        (Some(chosen), _) => chosen,
        (None, None) if header.bounds.is_level() => {
            if let Some(doubt) = header.bounds.doubt_about_flatness() {
                choices.warn_of(&lines.path, doubt);
            }
            2
        }
        (None, _) => 3,
    };
    let (periodic_box, alignment) = header.aligned_box(lines, dimensions)?;
    let [types, bond_types, angle_types] =
        header.types.each_ref().map(|types| types.names().map_err(located));
    let system = System {
        bodies: None,
        periodic_box,
        types: types?,
        particle_count: header.count("atoms"),
        bond_types: bond_types?,
        angle_types: angle_types?,
    };
    Ok((system, alignment, share))
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Motion {
    row: u64,
    mover: Mention,
    velocity: Vector,
}

fn set_velocities(
    ranks: &impl Ranks,
    path: &Path,
    system: &System,
    motions: Vec<Motion>,
    particles: &mut [Particle],
) -> Result<()> {
    let share = system.particle_count.div_ceil(ranks.size() as u64);
    let first = ranks.rows(system.particle_count).start;
    let mut motions = ranks.redistribute(motions, |motion| (motion.row / share) as usize);
    motions.sort_unstable_by_key(|motion| motion.mover.line);
    let mut moved = vec![false; particles.len()];
    for Motion { row, mover: Mention { id, line }, velocity } in motions {
        let own = (row - first) as usize;
        if std::mem::replace(&mut moved[own], true) {
            return Err(error_at(
                path,
                line,
                format_args!("atom {id} already has a velocity. List each atom once"),
            ));
        }
        particles[own].velocity = velocity;
    }
    Ok(())
}
