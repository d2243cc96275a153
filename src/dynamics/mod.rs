//! The step loop and the thermostats, written once for every back end.

mod engine;
mod push_off;
mod relax;
mod schedule;
mod thermostat;

pub use engine::{Engine, Votes};
pub use push_off::PushOff;
pub use relax::remove_overlaps;
pub use schedule::wide_skin;
pub use thermostat::{Coupling, ThermostatState};
