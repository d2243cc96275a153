//! The kicks, the thermostat and the drift of velocity Verlet.

pub mod drift;
mod flow;
pub mod stepper;
