//! The step loop, the thermostats and what moves the box, written once for every back end.

mod driver;
mod engine;
mod fillers;
mod foresight;
mod push_off;
mod relax;
mod schedule;
mod thermostat;
mod tuner;

pub use driver::{Driver, DriverState, rehearse, step_strain};
#[cfg(feature = "kernel-benchmarks")]
pub use engine::kernels::KERNELS;
pub use engine::{Engine, Votes};
pub use fillers::{Fillers, Ingredient};
pub use foresight::{Forewarnings, Progress, box_forewarnings, forewarnings};
pub use push_off::PushOff;
pub use relax::remove_overlaps;
pub use schedule::wide_skins;
pub use thermostat::{Coupling, ThermostatState};
pub use tuner::ListHistory;
