//! The velocities that a run starts with.

use crate::config::Stage;
use crate::domain::World;
use crate::system::{Particle, System, draw_spins, draw_velocities};

/// Gives a start that is at rest the `first` stage's temperature.
pub fn warm(world: &World, system: &System, particles: &mut Vec<Particle>, seed: u64, first: &Stage) {
    let moving = world.any(particles.iter().any(|particle| particle.velocity != [0.0; 3]));
    let Some(kt) = first.kt().filter(|_| !moving) else { return };
    let (freedom, axes) = (system.degrees_of_freedom(first.conserves_momentum()), system.free_axes());
    draw_velocities(system, particles, seed, kt * (freedom - axes) as f64 / 2.0, |counts| world.sum(counts));
    if axes > 0 && !world.any(particles.iter().any(|particle| particle.spin.momentum != [0.0; 3])) {
        draw_spins(particles, seed, kt * axes as f64 / 2.0, |counts| world.sum(counts));
    }
}
