//! Where the time of all ranks has gone.

use super::World;
use crate::timing::PHASE_NAMES;

/// Returns, for each phase, the nanoseconds of all ranks together since their clocks showed these `seconds`.
pub fn nanoseconds_since(world: &World, seconds: [f64; PHASE_NAMES.len()]) -> [i128; PHASE_NAMES.len()] {
    let now = world.clock.seconds();
    let mut nanoseconds = std::array::from_fn(|phase| ((now[phase] - seconds[phase]) * 1e9) as i128);
    world.sum(&mut nanoseconds);
    nanoseconds
}
