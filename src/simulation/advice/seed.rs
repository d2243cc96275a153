//! The warning that a run has nothing random in it.

use crate::config::{Config, Stage, ThermostatStyle};

const DEFAULT_SEED: u64 = 1;

/// Warns if the seed changes nothing, in a run whose start, velocities included, is all from a file. Of
/// several seeds at most one is the default, so leaving that one in peace spares ordinary runs and still
/// tells whoever varies the seed.
pub fn seed_warning(config: &Config) -> Option<String> {
    (config.seed != DEFAULT_SEED && !config.stages.iter().any(is_random)).then(|| {
        format!(
            "`seed` = {} changes nothing: the start file gives the positions and the velocities, and no stage \
             draws a random number, so every seed is the same run. For independent runs, set \
             `draw_velocities = true` in an early stage with a thermostat, and let them part before measuring",
            config.seed
        )
    })
}

fn is_random(stage: &Stage) -> bool {
    let has_noise = stage.thermostat.is_some_and(|thermostat| {
        stage.mechanics.barostat.is_some() || !matches!(thermostat.style, ThermostatStyle::NoseHoover { .. })
    });
    let is_warm = stage.highest_kt().is_some_and(|kt| kt > 0.0);
    is_warm && (stage.draw_velocities || (has_noise && stage.steps > 0))
}
