//! Displacement, the sizes of molecules, the relaxation of chains, and g(r).

mod chains;
mod displacement;
mod origins;
mod shapes;
pub mod spans;

use std::rc::Rc;

use self::chains::ChainProbe;
use self::displacement::DisplacementProbe;
use self::shapes::ShapeProbe;
use super::{Output, Probe, Setting};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::Ledger;
use crate::io::file_names::{DISPLACEMENT, END_TO_END_CORRELATION, PAIR_CORRELATION, SIZES};
use crate::measure::structure::{Molecules, Rows, Spans, type_counts};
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
    ledger: &mut Ledger,
) -> Result<Vec<Box<dyn Probe + 'a>>> {
    let (sampling, mut probes) = (&setting.stage.structure, Vec::<Box<dyn Probe>>::new());
    if sampling.displacement_every.or(sampling.structure_every).or(sampling.chains_every).is_none() {
        return Ok(probes);
    }
    let topology = engine.topology;
    let rows = rows_of(engine)?;
    let contents =
        Rc::new(Contents { counts: type_counts(&rows), molecules: Molecules::find(&rows, topology) });
    if let Some(every) = sampling.displacement_every {
        probes.push(Box::new(DisplacementProbe::open(
            setting,
            every,
            contents.clone(),
            &rows,
            state,
            ledger,
        )?));
    }
    if let Some(every) = sampling.chains_every {
        let chains = Spans::of_chains(&rows, contents.molecules.clone());
        probes.push(Box::new(ChainProbe::open(setting, every, chains, state, ledger)?));
    }
    if sampling.structure_every.is_some() {
        probes.push(Box::new(ShapeProbe::open(setting, contents, state)?));
    }
    Ok(probes)
}

/// This rank's rows at the engine's step.
pub fn rows_of<'a>(engine: &'a mut Engine) -> Result<Rows<'a>> {
    let (world, deformation, particles) = (engine.world, engine.deformation, engine.survey()?);
    Rows::new(world, particles.system, deformation, &particles)
}
