//! How the particles really move when a stage begins, whatever its thermostat aims for.

use crate::config::{Config, Stage};
use crate::domain::World;
use crate::error::Result;
use crate::numeric::exact::GridUnit;
use crate::system::{Particle, Particles, System};

/// The force grid holds collisions of some 10^4 of the energy that it was made for. Up to this factor
/// above that energy, kT leaves room for the hardest collision of any run, so the grid can stay.
const TOLERATED_HEAT: f64 = 256.0;

/// A thermostat will cool the system, and the grid must then still resolve its forces. So it gives
/// up at most 12 of its 35 bits for the heat at the start.
const MOST_HEAT_UNDER_THERMOSTAT: f64 = 4096.0;

/// The same on all ranks, and on any layout.
pub struct Motion {
    /// As a stage that conserves momentum measures it, with the drift taken for heat.
    kt: f64,
    /// M·u² for the total mass M and its velocity u.
    drift: f64,
    top_speed: f64,
}

impl Motion {
    /// Measures the motion of all ranks' `particles`.
    pub fn of(world: &World, system: &System, particles: &dyn Particles) -> Self {
        let square = |vector: [f64; 3]| vector.iter().map(|part| part * part).sum::<f64>();
        let twice_kinetic = |particle: &Particle| {
            particle.mass * square(particle.velocity) + 2.0 * particle.spin.kinetic_energy()
        };
        let largest = particles.each().fold([0.0f64; 3], |[energy, speed, mass], particle| {
            [
                energy.max(twice_kinetic(&particle)),
                speed.max(square(particle.velocity).sqrt()),
                mass.max(particle.mass),
            ]
        });
        let [most_energy, top_speed, most_mass] = world.max(largest);
        // Each sum is counted in a grid unit that suits its largest term, so that any units will do.
        let scales = [most_energy, most_mass].into_iter().chain([most_mass * top_speed; 3]);
        let quanta: Vec<GridUnit> = scales.map(GridUnit::for_scale).collect();
        let mut counts = [0; 5];
        for particle in particles.each() {
            let momentum = particle.velocity.map(|v| particle.mass * v);
            let terms = [twice_kinetic(&particle), particle.mass].into_iter().chain(momentum);
            for ((count, grid_unit), term) in counts.iter_mut().zip(&quanta).zip(terms) {
                *count += if term.is_finite() { grid_unit.count(term) } else { 0 };
            }
        }
        world.sum(&mut counts);
        let [energy, mass, momentum @ ..]: [f64; 5] = std::array::from_fn(|k| quanta[k].value(counts[k]));
        let kt = energy / system.degrees_of_freedom(true).max(1) as f64;
        Self { kt, drift: square(momentum) / mass, top_speed }
    }

    /// Returns M·u²/kT. Langevin noise gives it a mean of one for each dimension.
    pub fn drift_in_kt(&self) -> f64 {
        if self.kt > 0.0 { self.drift / self.kt } else { 0.0 }
    }

    /// Returns the thermal energy that the `stage`'s grids must be made for, if collisions at this kT could
    /// overflow those that its terms and its thermostat give.
    pub fn excess_heat(&self, config: &Config, system: &System, stage: &Stage) -> Result<Option<f64>> {
        let usual = config.field(system, stage)?;
        // Speeds that no step can follow are a mistake, which the usual grids refuse by name.
        if self.top_speed * stage.dt > usual.shortest_cutoff().unwrap_or(f64::INFINITY) {
            return Ok(None);
        }
        let most = stage.kt().map_or(f64::INFINITY, |_| MOST_HEAT_UNDER_THERMOSTAT * usual.typical_energy);
        let thermal = self.kt.min(most).max(stage.highest_kt().unwrap_or(0.0));
        let hot = config.field_at(system, stage, Some(thermal))?;
        let excess = (hot.typical_force / usual.typical_force).max(hot.typical_energy / usual.typical_energy);
        Ok((excess > TOLERATED_HEAT).then_some(thermal))
    }
}
