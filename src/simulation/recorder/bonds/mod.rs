//! The observables of bonds, swaps and the network.

mod network;
mod samples;
mod swaps;
mod table;

use serde_json::Value;

use self::network::NetworkObservable;
use self::samples::BondObservable;
use super::{Observable, Output, Setting};
use crate::config::BondSampling;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::PerParticleState;
use crate::io::file_names::{BOND_CORRELATION, BONDS, CLUSTER_SIZES, NETWORK, SWAPS};
use crate::measure::bonds::{Chemistry, RowOwners};
use crate::simulation::state::StageState;

pub const OUTPUTS: &[Output] = &[
    (BONDS, |stage| stage.bonds.bonds_every.is_some()),
    (BOND_CORRELATION, |stage| stage.bonds.bonds_every.is_some()),
    (SWAPS, |stage| stage.bonds.swap_events == Some(true)),
    (NETWORK, |stage| stage.bonds.network_every.is_some()),
    (CLUSTER_SIZES, |stage| stage.bonds.network_every.is_some()),
];

pub fn open<'a>(
    setting: Setting<'a>,
    engine: &mut Engine,
    state: &StageState,
    per_particle: &mut PerParticleState,
) -> Result<Vec<Box<dyn Observable + 'a>>> {
    let Setting { world, config, stage, .. } = setting;
    let pairs = world.agree(config.binding_pairs(&engine.system))?;
    let blanks = Blanks(pairs.iter().map(|pair| (pair.name.clone(), Value::Null)).collect());
    let mut observables: Vec<Box<dyn Observable>> = vec![Box::new(blanks)];
    let BondSampling { bonds_every, network_every, .. } = stage.bonds;
    if bonds_every.is_none() && network_every.is_none() {
        return Ok(observables);
    }
    let rows = RowOwners { world, total: engine.system.particle_count };
    let topology = engine.topology;
    let particles = engine.particle_view()?;
    let chemistry = Chemistry::new(rows, particles.system, pairs, &particles);
    if let Some(every) = network_every {
        observables.push(Box::new(NetworkObservable::open(
            setting,
            every,
            rows,
            topology,
            &chemistry,
            &state.bonds,
        )?));
    }
    if let Some(every) = bonds_every {
        observables.push(Box::new(BondObservable::open(
            setting,
            every,
            particles.system,
            chemistry,
            &particles,
            &state.bonds,
            per_particle,
        )?));
    }
    Ok(observables)
}

/// A null for each pair, under the keys that every stage's summary has.
struct Blanks(Value);

impl Blanks {
    fn enter(&self, state: &mut StageState) {
        state.findings.values.extend(["swaps", "bond_lifetime"].map(|key| (key.to_owned(), self.0.clone())));
    }
}

impl Observable for Blanks {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        // The first summary comes before any checkpoint.
        if engine.step == 0 {
            self.enter(state);
        }
        Ok(())
    }

    fn flush(&mut self, _: &mut Engine, state: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        self.enter(state);
        Ok(())
    }
}
