//! The velocities that a stage starts with: those of the stage before, corrected, or new ones.

use crate::config::{Config, Stage};
use crate::domain::World;
use crate::numeric::random::{Key, Purpose};
use crate::system::{Particle, System, draw_spins, draw_velocities, mean_velocity};

/// Tells whether the seed gives this start its velocities, as it does if they are asked for or all zero.
pub fn draws_at_start(world: &World, particles: &[Particle], first: &Stage) -> bool {
    let moving = world.any(particles.iter().any(|particle| particle.velocity != [0.0; 3]));
    first.kt().is_some() && (first.draw_velocities || !moving)
}

/// Gives the start the `first` stage's temperature, if it is at rest or that stage asks for it.
pub fn warm(world: &World, system: &System, particles: &mut Vec<Particle>, seed: u64, first: &Stage) {
    if draws_at_start(world, particles, first) {
        let spinning = world.any(particles.iter().any(|particle| particle.spin.momentum != [0.0; 3]));
        let key = |purpose| Key::new(seed, 0, purpose);
        draw(world, system, particles, first, key, first.draw_velocities || !spinning);
    }
}

/// Readies the velocities for step 0 of the stage at `index`. The first stage's are [`warm`]'s.
pub fn hand_over(
    world: &World,
    config: &Config,
    index: usize,
    system: &System,
    particles: &mut Vec<Particle>,
) {
    let [.., previous, stage] = &config.stages[..=index] else { return };
    if stage.draw_velocities {
        draw(world, system, particles, stage, |purpose| Key::new(config.seed, index, purpose), true);
    } else if stage.conserves_momentum() && !previous.conserves_momentum() && !stage.stops_drift() {
        // Langevin noise leaves a total momentum, which this stage would keep and G(t) take for a stress.
        let drift = mean_velocity(particles, |counts| world.sum(counts));
        for particle in particles {
            particle.velocity = [0, 1, 2].map(|axis| particle.velocity[axis] - drift[axis]);
        }
    }
}

/// At exactly the stage's first kT.
fn draw(
    world: &World,
    system: &System,
    particles: &mut Vec<Particle>,
    stage: &Stage,
    key: impl Fn(Purpose) -> Key,
    with_spins: bool,
) {
    let kt = stage.kt().expect("only a stage with a thermostat draws velocities");
    let energy_of = |freedom: u64| kt * freedom as f64 / 2.0;
    let axes = system.free_axes();
    let translations = system.degrees_of_freedom(stage.conserves_momentum()) - axes;
    let sum = |counts: &mut [i128]| world.sum(counts);
    draw_velocities(system, particles, key(Purpose::Velocities), energy_of(translations), sum);
    if with_spins && axes > 0 {
        draw_spins(particles, key(Purpose::Spins), energy_of(axes), sum);
    }
}
