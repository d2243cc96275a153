//! A frame's swap bonds, added to its permanent ones.

use std::collections::{HashMap, HashSet};

use crate::config::Config;
use crate::domain::World;
use crate::error::{Error, Result};
use crate::measure::structure::bonded_rows;
use crate::potential::Potential;
use crate::system::{BondedGroup, Particle, PeriodicBox, Snapshot, row_of};

/// Two sites within their bond's radius.
struct Contact {
    /// The index of the bond type.
    type_id: u32,
    /// The ids of beads, or of bodies' sites.
    sites: [u64; 2],
    distance: f64,
    /// How far down its well the pair is: ε·v̂ for a swap term.
    strength: f64,
}

/// Returns how many sites are left with several partners.
///
/// Each binding pair gets a bond type, also in a frame where it has no bonds.
pub fn add(world: &World, config: &Config, one_partner: bool, snapshot: &mut Snapshot) -> Result<usize> {
    config.shape(&mut snapshot.system)?;
    let pairs = config.binding_pairs(&snapshot.system)?;
    if pairs.is_empty() {
        return Err(Error::input(
            "the config of --swap-bonds has no [[swap]], and no [[pair]] with a `bond_distance`. Name the run's config",
        ));
    }
    // A file without the config's permanent bonds, such as a dump, still has swap bonds.
    let mut system = snapshot.system.clone();
    (system.bond_types, system.angle_types) = config.bonded_types();
    let model = config.model(&system, config.stages.last().expect("there is a stage"))?;
    let field = system.field(&model, None);

    let mut contacts = Vec::new();
    for pair in pairs {
        let rule = field.bond_rule(pair.type_ids[0], pair.type_ids[1]).expect("a binding pair has a rule");
        let potential = &model.interactions[rule.term].potential;
        let type_id = snapshot.system.bond_types.len() as u32;
        for rows in bonded_rows(world, snapshot, pair.type_ids, rule.radius, |name| config.excludes(name)) {
            let sites_of = |end: usize| {
                let points = system.points_of(snapshot.particles[rows[end] as usize]);
                points.filter(move |point| point.type_id as usize == pair.type_ids[end])
            };
            for (a, b) in sites_of(0).flat_map(|a| sites_of(1).map(move |b| (a, b))) {
                let distance = distance(&system.periodic_box, &a, &b);
                if distance <= rule.radius {
                    let strength = strength(potential, distance);
                    contacts.push(Contact { type_id, sites: [a.id, b.id], distance, strength });
                }
            }
        }
        let mut name = format!("swap:{}", pair.name);
        while snapshot.system.bond_types.contains(&name) {
            name.push('+');
        }
        snapshot.system.bond_types.push(name);
    }
    if one_partner {
        keep_strongest(&mut contacts);
    }

    // Two bodies share one bond of a type, however many of their sites touch.
    let mut bonds: Vec<_> = contacts.iter().map(|bond| (bond.type_id, bond.sites.map(row_of))).collect();
    bonds.sort_unstable();
    bonds.dedup();
    snapshot.topology.bonds.extend(bonds.iter().map(|(type_id, rows)| BondedGroup::new(*type_id, rows)));
    Ok(sites_with_several(&contacts))
}

fn distance(periodic_box: &PeriodicBox, a: &Particle, b: &Particle) -> f64 {
    let shift = periodic_box.combine(periodic_box.turns_to_nearest(a.position, b.position));
    (0..3).map(|axis| (b.position[axis] + shift[axis] - a.position[axis]).powi(2)).sum::<f64>().sqrt()
}

/// A pair that is pressed closer than the well's minimum is still fully bonded.
fn strength(potential: &Potential, distance: f64) -> f64 {
    let pair = potential.lone_pair();
    let bottom = pair.style.well().map(|well| well.r_min).or(pair.scales().core.map(|core| core.onset));
    -potential.energy(bottom.map_or(distance, |bottom| distance.max(bottom)))
}

/// Goes from the strongest contact to the weakest, and keeps each whose two sites are still free.
/// Of equally strong ones the shorter goes first, and then the one with the lower ids.
fn keep_strongest(contacts: &mut Vec<Contact>) {
    contacts.sort_by(|a, b| {
        b.strength.total_cmp(&a.strength).then(a.distance.total_cmp(&b.distance)).then(a.sites.cmp(&b.sites))
    });
    let mut taken = HashSet::new();
    contacts.retain(|Contact { sites, .. }| {
        let free = !sites.iter().any(|site| taken.contains(site));
        if free {
            taken.extend(*sites);
        }
        free
    });
}

fn sites_with_several(contacts: &[Contact]) -> usize {
    let mut partners = HashMap::new();
    for site in contacts.iter().flat_map(|contact| contact.sites) {
        *partners.entry(site).or_insert(0) += 1;
    }
    partners.values().filter(|&&count| count > 1).count()
}
