//! Displacement, the sizes of molecules, the relaxation of chains, and g(r).

mod chains;
mod displacement;
mod origins;
mod shapes;
pub mod spans;

use std::rc::Rc;

use self::chains::ChainObservable;
use self::displacement::DisplacementObservable;
use self::shapes::ShapeObservable;
use super::{Observable, Output, Setting};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::PerParticleState;
use crate::io::file_names::{DISPLACEMENT, END_TO_END_CORRELATION, PAIR_CORRELATION, SIZES};
use crate::measure::structure::{BeadRows, Molecules, Spans, type_counts};
use crate::simulation::state::StageState;

pub const OUTPUTS: &[Output] = &[
    (DISPLACEMENT, |stage| stage.structure.displacement_every.is_some()),
    (END_TO_END_CORRELATION, |stage| stage.structure.chains_every.is_some()),
    (SIZES, |stage| stage.structure.structure_every.is_some()),
    (PAIR_CORRELATION, |stage| stage.structure.structure_every.is_some()),
];

/// What the system is made of.
struct Contents {
    /// The particles of each type.
    counts: Vec<u64>,
    molecules: Molecules,
}

pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    per_particle: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let sampling = &setting.stage.structure;
    let mut observables = Vec::<Box<dyn Observable>>::new();
    if sampling.displacement_every.or(sampling.structure_every).or(sampling.chains_every).is_none() {
        return Ok(observables);
    }
    let topology = engine.topology;
    let rows = rows_of(engine)?;
    let contents =
        Rc::new(Contents { counts: type_counts(&rows), molecules: Molecules::find(&rows, topology) });
    if let Some(every) = sampling.displacement_every {
        observables.push(Box::new(DisplacementObservable::open(
            setting,
            every,
            contents.clone(),
            &rows,
            state,
            per_particle,
        )?));
    }
    if let Some(every) = sampling.chains_every {
        let chains = Spans::of_chains(&rows, contents.molecules.clone());
        observables.push(Box::new(ChainObservable::open(setting, every, chains, state, per_particle)?));
    }
    if sampling.structure_every.is_some() {
        observables.push(Box::new(ShapeObservable::open(setting, contents, state)?));
    }
    Ok(observables)
}

/// Returns this rank's rows at the engine's step.
pub fn rows_of<'a>(engine: &'a mut Engine) -> Result<BeadRows<'a>> {
    let world = engine.world;
    let deformation = engine.deformation;
    let particles = engine.particle_view()?;
    BeadRows::new(world, particles.system, deformation, &particles)
}
