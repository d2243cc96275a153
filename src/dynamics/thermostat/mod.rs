//! Thermostats. Each acts on the velocities at the start of a step, so forces depend on
//! positions alone.

mod bussi;
mod nose_hoover;

use serde::{Deserialize, Serialize};

use self::nose_hoover::Chain;
use super::Engine;
use crate::backend::{Bath, Noise};
use crate::config::{Stage, Thermostat};
use crate::error::Result;
use crate::numeric::random::{Key, Purpose};
use crate::system::System;

/// What a thermostat remembers. Each stage starts from the default.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ThermostatState {
    chain: Chain,
    /// The kinetic energy that Bussi's thermostat has taken out.
    heat_removed: f64,
}

/// What a global thermostat aims for.
#[derive(Clone, Copy)]
struct Target {
    kt: f64,
    tau: f64,
    degrees_of_freedom: u64,
}

/// A stage's thermostat, or its lack of one.
pub struct Coupling {
    thermostat: Option<Thermostat>,
    dt: f64,
    seed: u64,
    stage_index: usize,
    pub degrees_of_freedom: u64,
}

impl Coupling {
    pub fn new(system: &System, seed: u64, stage_index: usize, stage: &Stage) -> Self {
        let momentum_conserved = !matches!(stage.thermostat, Some(Thermostat::Langevin { .. }));
        let degrees_of_freedom = system.degrees_of_freedom(momentum_conserved);
        Self { thermostat: stage.thermostat, dt: stage.dt, seed, stage_index, degrees_of_freedom }
    }

    /// What to do to the velocities in the engine's next step.
    pub fn bath(&self, engine: &mut Engine, state: &mut ThermostatState) -> Result<Bath> {
        let key = |purpose| Key::new(self.seed, self.stage_index, purpose);
        let (kt, tau) = match self.thermostat {
            None => return Ok(Bath::Scale(1.0)),
            Some(Thermostat::Langevin { kt, gamma }) => {
                let (dimensions, key) = (engine.system.periodic_box.dimensions, key(Purpose::Langevin));
                return Ok(Bath::Langevin(Noise::new(gamma, kt, self.dt, dimensions, key, engine.step)));
            }
            Some(Thermostat::NoseHoover { kt, tau } | Thermostat::Bussi { kt, tau }) => (kt, tau),
        };
        // Coupling costs a reduction over all ranks, and 50 times within tau is plenty.
        let interval = ((tau / self.dt / 50.0) as u64).clamp(1, 20);
        if !engine.step.is_multiple_of(interval) {
            return Ok(Bath::Scale(1.0));
        }
        let [xx, _, _, yy, _, zz] = engine.global_sums()?.kinetic;
        let kinetic = engine.field.quantum.value(xx + yy + zz) / 2.0;
        if kinetic == 0.0 || self.degrees_of_freedom == 0 {
            return Ok(Bath::Scale(1.0));
        }
        let (target, time) =
            (Target { kt, tau, degrees_of_freedom: self.degrees_of_freedom }, interval as f64 * self.dt);
        if matches!(self.thermostat, Some(Thermostat::NoseHoover { .. })) {
            return Ok(Bath::Scale(state.chain.advance(target, kinetic, time)));
        }
        let scale = bussi::scale(target, kinetic, time, &mut key(Purpose::Bussi).stream(engine.step));
        state.heat_removed += kinetic * (1.0 - scale * scale);
        Ok(Bath::Scale(scale))
    }

    /// What must be added to the total energy to give a conserved quantity, if there is one.
    pub fn bath_energy(&self, state: &ThermostatState) -> Option<f64> {
        match self.thermostat {
            None => Some(0.0),
            Some(Thermostat::NoseHoover { kt, tau }) => {
                Some(state.chain.energy(Target { kt, tau, degrees_of_freedom: self.degrees_of_freedom }))
            }
            Some(Thermostat::Bussi { .. }) => Some(state.heat_removed),
            Some(Thermostat::Langevin { .. }) => None,
        }
    }
}
