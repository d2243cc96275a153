//! The energies, virial and forces of the start.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use serde_json::json;

use super::Blueprint;
use super::motion::Motion;
use crate::backend::{Backend, IdentifiedForce};
use crate::domain::World;
use crate::dynamics::{Coupling, Engine};
use crate::error::{Error, Result};
use crate::measure::Thermo;

/// Builds the start, computes its forces, and hands both to `look`.
pub fn with_start<T>(
    world: &World,
    backend: &mut dyn Backend,
    blueprint: Blueprint,
    look: impl FnOnce(Thermo, &mut Engine) -> Result<T>,
) -> Result<T> {
    let config = blueprint.config;
    let first = &config.stages[0];
    let (system, particles, topology) = blueprint.build(world, backend)?;
    let excess_heat =
        world.agree(Motion::of(world, &system, &particles).excess_heat(config, &system, first))?;
    // The first stage's constant forces are no part of the start.
    let field = system.field(&world.agree(config.model(&system, first))?, excess_heat.or(first.highest_kt()));
    let mut engine = Engine::new(world, backend, &system, &topology, field, particles, 0)?;
    let freedom = Coupling::new(&system, config.seed, 0, first).degrees_of_freedom;
    look(
        Thermo::new(
            &engine.global_sums()?,
            engine.field.grid_unit,
            &system,
            system.periodic_box.volume(),
            freedom,
        ),
        &mut engine,
    )
}

/// Writes them as JSON.
pub fn write_forces(
    world: &World,
    backend: &mut dyn Backend,
    blueprint: Blueprint,
    path: &Path,
) -> Result<()> {
    blueprint.start_warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let has_bodies = blueprint.system.bodies.is_some();
    let (thermo, forces) = with_start(world, backend, blueprint, |thermo, engine| {
        Ok((thermo, world.sort_into_rows(engine.forces()?, engine.system.particle_count, |force| force.id)?))
    })?;
    let mut energy: serde_json::Map<_, _> =
        Thermo::TERMS.into_iter().zip(thermo.terms).map(|(name, term)| (name.into(), term.into())).collect();
    energy.insert("total".into(), thermo.potential_energy.into());

    let unwritable = |cause| Error::unwritable(path, cause);
    let mut file = world.on_root(|| {
        Ok(Some(BufWriter::new(File::create(path).map_err(unwritable).map_err(Error::blame_input)?)))
    })?;
    let mut write = |text: String| file.as_mut().map_or(Ok(()), |file| file.write_all(text.as_bytes()));
    let mut written =
        write(format!("{{\n\"energy\": {},\n\"virial\": {}", json!(energy), json!(thermo.virial)));
    for name in ["forces"].into_iter().chain(has_bodies.then_some("torques")) {
        let vector = |row: &IdentifiedForce| if name == "forces" { row.force } else { row.torque };
        written = written.and_then(|()| write(format!(",\n\"{name}\": [")));
        world.stream_to_root(&forces, |rows| {
            for row in rows {
                let line = format!("{}\n{}", if row.id == 0 { "" } else { "," }, json!(vector(row)));
                written = std::mem::replace(&mut written, Ok(())).and_then(|()| write(line));
            }
        });
        written = written.and_then(|()| write("\n]".to_owned()));
    }
    let written = written.and_then(|()| write("\n}\n".to_owned()));
    world.agree(written.and_then(|()| file.map_or(Ok(()), |mut file| file.flush())).map_err(unwritable))
}
