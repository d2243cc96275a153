//! From a file's contents to a start: masses and checks.

use std::cell::RefCell;
use std::path::Path;

use super::memory::require_memory;
use crate::config::{Config, Overrides};
use crate::domain::World;
use crate::error::{Error, Result};
use crate::io::Choices;
use crate::io::start::{self, order};
use crate::potential::Model;
use crate::system::{Particle, Snapshot, Spin, System};

/// Returns this rank's rows of the start in the file at `path`, in the order that the config asks for, and
/// the warnings about it.
pub fn read(world: &World, config: &Config, path: &Path, frame: i64) -> Result<(Snapshot, Vec<String>)> {
    let warnings = RefCell::new(Vec::new());
    let choices = Choices {
        dimensions: config.start.dimensions,
        frame,
        require_memory: &|count| require_memory(world, count),
        warn: &|warning| warnings.borrow_mut().push(warning),
    };
    let mut snapshot = start::read(world, path, choices)?;
    world.agree(config.shape(&mut snapshot.system))?;
    let overrides = world.agree(config.overrides(&snapshot.system))?;
    admit(world, path, &mut snapshot, &overrides)?;
    if config.start.sorts_by_id() {
        order::sort_by_id(world, path, &mut snapshot)?;
    } else if config.start.order.is_none() && !order::is_by_id(world, &snapshot) {
        choices.warn_of(
            path,
            "its atoms are not in the order of their ids. The rows of results follow the file, but MDAnalysis sorts a data file's \
             atoms by id, and would mix them up. Set `order = \"id\"` in [system], or `order = \"file\"` to keep these rows",
        );
    }
    Ok((snapshot, warnings.into_inner()))
}

/// Applies the config's `overrides`, refuses what makes no sense, and brings particles into the box.
fn admit(world: &World, path: &Path, snapshot: &mut Snapshot, overrides: &[Overrides]) -> Result<()> {
    let Snapshot { system, particles, topology } = snapshot;
    let admitted = particles.iter_mut().try_for_each(|particle| {
        let Overrides { mass, inertia } =
            overrides.get(particle.type_id as usize).copied().unwrap_or_default();
        particle.mass = mass.unwrap_or(particle.mass);
        particle.spin.inertia = inertia.unwrap_or(particle.spin.inertia);
        if system.sites(particle.type_id).is_empty() {
            particle.spin = Spin::default();
        }
        system.vet(particle)?;
        admit_spin(system, particle)?;
        system.periodic_box.admit(particle);
        particle.image_flaw().map_or(Ok(()), |flaw| Err(format!("particle {} {flaw}", particle.id)))
    });
    let vetted = admitted.and_then(|()| topology.groups().try_for_each(|group| system.vet_group(group)));
    world.agree(vetted.map_err(|problem| Error::in_file(path, problem)))
}

fn admit_spin(system: &System, Particle { id, spin, .. }: &mut Particle) -> std::result::Result<(), String> {
    let dimensions = system.periodic_box.dimensions;
    if dimensions == 2 {
        if spin.normalised().orientation[1..3].iter().any(|part| part.abs() > 1e-6) {
            return Err(format!(
                "particle {id} has the orientation {:?}. In two dimensions it must be a turn about z",
                spin.orientation
            ));
        }
        spin.orientation[1..3].fill(0.0);
    }
    *spin = spin.normalised().constrained(dimensions);
    Ok(())
}

/// Says which bonds or angles the `model` has no term for.
pub fn require_terms(
    Snapshot { system, topology, .. }: &Snapshot,
    model: &Model,
) -> std::result::Result<(), String> {
    let bond = topology
        .bonds
        .iter()
        .map(|bond| bond.type_id as usize)
        .find(|&type_id| model.bonds[type_id].is_none());
    let angle = topology
        .angles
        .iter()
        .map(|angle| angle.type_id as usize)
        .find(|&type_id| model.angles[type_id].is_none());
    let missing = bond
        .map(|type_id| ("bond", &system.bond_types[type_id]))
        .or(angle.map(|type_id| ("angle", &system.angle_types[type_id])));
    missing.map_or(Ok(()), |(noun, name)| {
        Err(format!("the start has {noun}s of type `{name}`, which no term acts on. Add [[{noun}]] with type = {name:?}"))
    })
}
