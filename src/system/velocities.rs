//! Thermal velocities, and the velocity of the centre of mass.

use super::{Particle, Particles, Spin, System, Vector};
use crate::numeric::exact::GridUnit;
use crate::numeric::random::Key;

/// Draws Maxwell velocities with no total momentum and with exactly the `kinetic_energy` given.
/// `sum_over_ranks` adds up counts from all who hold a share of the particles.
pub fn draw_velocities(
    system: &System,
    particles: &mut Vec<Particle>,
    key: Key,
    kinetic_energy: f64,
    sum_over_ranks: impl Fn(&mut [i128]),
) {
    if system.particle_count == 1 {
        for particle in particles {
            particle.velocity = [0.0; 3];
        }
        return;
    }
    let dimensions = system.periodic_box.dimensions;
    for particle in &mut *particles {
        let mut stream = key.stream(particle.id);
        let spread = 1.0 / particle.mass.sqrt();
        particle.velocity[..dimensions].fill_with(|| spread * stream.normal());
    }
    let drift = mean_velocity(particles, &sum_over_ranks);
    for particle in &mut *particles {
        particle.velocity = [0, 1, 2].map(|axis| particle.velocity[axis] - drift[axis]);
    }
    let drawn = total(
        particles,
        &|particle| particle.mass * particle.velocity.iter().map(|v| v * v).sum::<f64>() / 2.0,
        &sum_over_ranks,
    );
    let scale = (kinetic_energy / drawn).sqrt();
    for particle in particles {
        particle.velocity = particle.velocity.map(|v| v * scale);
    }
}

/// Draws angular momenta about the free axes, with exactly this rotational energy.
pub fn draw_spins(
    particles: &mut Vec<Particle>,
    key: Key,
    kinetic_energy: f64,
    sum_over_ranks: impl Fn(&mut [i128]),
) {
    for Particle { id, spin, .. } in &mut *particles {
        let mut stream = key.stream(*id);
        spin.momentum =
            spin.inertia.map(|moment| if moment > 0.0 { moment.sqrt() * stream.normal() } else { 0.0 });
    }
    let scale = (kinetic_energy
        / total(particles, &|particle| particle.spin.kinetic_energy(), &sum_over_ranks))
    .sqrt();
    for particle in particles {
        particle.spin.momentum = particle.spin.momentum.map(|momentum| momentum * scale);
    }
}

impl Spin {
    /// Returns the kinetic energy about the free axes.
    pub fn kinetic_energy(&self) -> f64 {
        let free = self.momentum.iter().zip(self.inertia).filter(|(_, moment)| *moment > 0.0);
        free.map(|(momentum, moment)| momentum * momentum / moment / 2.0).sum()
    }
}

/// Returns the velocity of the centre of mass.
pub fn mean_velocity(particles: &dyn Particles, sum_over_ranks: impl Fn(&mut [i128])) -> Vector {
    let mass = total(particles, &|particle| particle.mass, &sum_over_ranks);
    [0, 1, 2].map(|axis| {
        total(particles, &|particle| particle.mass * particle.velocity[axis], &sum_over_ranks) / mass
    })
}

fn total(
    particles: &dyn Particles,
    term: &dyn Fn(&Particle) -> f64,
    sum_over_ranks: impl Fn(&mut [i128]),
) -> f64 {
    // Leaves 2^40 particles room for masses from 10^-9 to 10^9.
    let grid_unit = GridUnit::for_scale(1.0 / 256.0);
    let mut count = [particles.each().map(|particle| grid_unit.count(term(&particle))).sum()];
    sum_over_ranks(&mut count);
    grid_unit.value(count[0])
}
