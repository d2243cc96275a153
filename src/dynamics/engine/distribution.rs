//! Sending particles, with their entries, to the ranks that own them.

use crate::backend::LocalParticles;
use crate::domain::{Subdomain, World};
use crate::error::Result;
use crate::potential::ForceField;
use crate::system::{BondedGroup, GroupEntry, Particle, System, Topology};

/// Sends any rank's `particles` to their owners, and returns those that this rank gets.
pub fn distribute(
    world: &World,
    subdomain: &Subdomain,
    system: &System,
    topology: &Topology,
    field: &ForceField,
    mut particles: Vec<Particle>,
) -> Result<LocalParticles> {
    for particle in &mut particles {
        system.periodic_box.wrap(particle);
    }
    let mut entries = Vec::new();
    let mut ghost_exclusions = 0;
    if field.has_bonded_groups() {
        // A bonded group does not know where its members are, so they meet first in their rows.
        let count = system.particle_count;
        particles = world.sort_into_rows(particles, count, |particle| particle.id)?;
        let first = world.rows(count).start;
        let all = topology.groups().flat_map(BondedGroup::entries).collect();
        let met = world.redistribute(all, |entry: &GroupEntry| world.rank_of_row(entry.holder, count));
        let row = |entry: &GroupEntry| (entry.holder - first) as usize;
        if field.has_exclusions() {
            let mut partners = vec![0u32; particles.len()];
            let bonds = met.iter().filter(|entry| entry.role == GroupEntry::BOND);
            for bond in bonds.filter(|bond| field.excluding[bond.type_id as usize]) {
                partners[row(bond)] +=
                    u32::from(field.swap_ranges[particles[row(bond)].type_id as usize] > 0.0);
            }
            ghost_exclusions = world.max([partners.into_iter().max().unwrap_or(0).into()])[0] as usize;
        }
        entries = world.redistribute(met, |entry| subdomain.owner(particles[row(entry)].position));
    }
    let particles = world.redistribute(particles, |particle| subdomain.owner(particle.position));
    Ok(LocalParticles { particles, entries, ghost_exclusions, bodies: system.bodies.clone() })
}
