//! Thermostats. Each acts on the velocities at the start of a step, so forces depend on
//! positions alone.

mod bussi;
mod nose_hoover;

use serde::{Deserialize, Serialize};

use self::nose_hoover::Chain;
use super::Engine;
use crate::backend::{Bath, Noise, Sums};
use crate::config::{Stage, Thermostat, ThermostatStyle};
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
pub struct Coupling<'a> {
    stage: &'a Stage,
    seed: u64,
    stage_index: usize,
    pub degrees_of_freedom: u64,
}

impl<'a> Coupling<'a> {
    pub fn new(system: &System, seed: u64, stage_index: usize, stage: &'a Stage) -> Self {
        Self {
            stage,
            seed,
            stage_index,
            degrees_of_freedom: system.degrees_of_freedom(stage.conserves_momentum()),
        }
    }

    /// Returns the key of this stage's random numbers for one `purpose`.
    pub fn key(&self, purpose: Purpose) -> Key {
        Key::new(self.seed, self.stage_index, purpose)
    }

    /// Returns what to do to the velocities in the engine's next step.
    pub fn bath(&self, engine: &mut Engine, state: &mut ThermostatState) -> Result<Bath> {
        let (Some(thermostat), Some(kt), dt) =
            (self.stage.thermostat, self.stage.kt_at(engine.step), self.stage.dt)
        else {
            return Ok(Bath::Scale(1.0));
        };
        let tau = match thermostat.style {
            ThermostatStyle::Langevin { gamma, gamma_r } => {
                let dimensions = engine.system.periodic_box.dimensions;
                let key = self.key(Purpose::Langevin);
                let drags = [gamma, gamma_r.unwrap_or(gamma / 3.0)];
                return Ok(Bath::Langevin(Noise::new(drags, kt, dt, dimensions, key, engine.step)));
            }
            ThermostatStyle::NoseHoover { tau } | ThermostatStyle::Bussi { tau } => tau,
        };
        // Coupling costs a reduction over all ranks, and 50 times within tau is plenty.
        let interval = ((tau / dt / 50.0) as u64).clamp(1, 20);
        if !engine.step.is_multiple_of(interval) {
            return Ok(Bath::Scale(1.0));
        }
        let Sums { kinetic: [xx, _, _, yy, _, zz], rotation, .. } = engine.global_sums()?;
        let kinetic = engine.field.grid_unit.value(xx + yy + zz + rotation) / 2.0;
        if kinetic == 0.0 || self.degrees_of_freedom == 0 {
            return Ok(Bath::Scale(1.0));
        }
        let target = Target { kt, tau, degrees_of_freedom: self.degrees_of_freedom };
        let time = interval as f64 * dt;
        if matches!(thermostat.style, ThermostatStyle::NoseHoover { .. }) {
            return Ok(Bath::Scale(state.chain.advance(target, kinetic, time)));
        }
        let scale = bussi::scale(target, kinetic, time, &mut self.key(Purpose::Bussi).stream(engine.step));
        state.heat_removed += kinetic * (1.0 - scale * scale);
        Ok(Bath::Scale(scale))
    }

    /// Returns what must be added to the total energy to give a conserved quantity, if there is one.
    pub fn bath_energy(&self, state: &ThermostatState) -> Option<f64> {
        if self.stage.mechanics.does_work() {
            return None;
        }
        let Some(Thermostat { style, kt, final_kt }) = self.stage.thermostat else { return Some(0.0) };
        match style {
            ThermostatStyle::NoseHoover { tau } if final_kt.is_none() => {
                Some(state.chain.energy(Target { kt, tau, degrees_of_freedom: self.degrees_of_freedom }))
            }
            ThermostatStyle::Bussi { .. } => Some(state.heat_removed),
            _ => None,
        }
    }
}
