//! The step loop, the thermostats and what moves the box, written once for every back end.

mod driver;
mod engine;
mod push_off;
mod relax;
mod schedule;
mod thermostat;

pub use driver::{Driver, DriverState, step_strain};
pub use engine::{Engine, Votes};
pub use push_off::PushOff;
pub use relax::remove_overlaps;
pub use schedule::wide_skin;
pub use thermostat::{Coupling, ThermostatState};
