//! The warning that the system drifts as a whole while G(t) is sampled.

use crate::config::{Config, Stage};
use crate::domain::World;
use crate::simulation::motion::Motion;
use crate::system::{Particles, System};

/// Of M·u²/kT. The false plateau is then about 10^-7 of kT/V, below the noise of the longest run.
const LARGEST_DRIFT: f64 = 1e-3;

/// Tells whether a drift that the `stage` begins with would last, and enter its G(t).
pub fn suffers_from_drift(stage: &Stage) -> bool {
    stage.stress_every.is_some() && stage.conserves_momentum() && !stage.stops_drift()
}

/// Warns a stage that samples G(t) if its `drift`, which is M·u²/kT, is too large.
pub fn drift_warning(drift: f64, system: &System) -> Option<String> {
    // The stress has the constant part M·u⊗u/V, whose traceless square G(t) never forgets.
    let plateau = drift * drift / if system.periodic_box.dimensions == 2 { 8.0 } else { 15.0 };
    (drift > LARGEST_DRIFT).then(|| {
        format!(
            "The system drifts as a whole, with a kinetic energy of {:.1e} kT, which gives G(t) a false plateau \
             of about {plateau:.1e} kT/V. Set `draw_velocities = true` in this stage or an earlier one with a \
             thermostat, or remove the total momentum from the start file.",
            drift / 2.0
        )
    })
}

/// Returns that warning ahead of time, if the drift of a start's `particles` will last until G(t) is sampled.
pub fn start_drift_warning(
    world: &World,
    config: &Config,
    system: &System,
    particles: &dyn Particles,
) -> Option<String> {
    let keeps_drift =
        |stage: &&Stage| stage.conserves_momentum() && !stage.stops_drift() && !stage.draw_velocities;
    let stage = config.stages.iter().take_while(keeps_drift).find(|stage| suffers_from_drift(stage))?;
    let warning = drift_warning(Motion::of(world, system, particles).drift_in_kt(), system)?;
    Some(format!("{}: stage {} samples G(t). {warning}", stage.place, stage.name))
}
