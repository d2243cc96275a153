//! The last lines of a run: where the time went, what was found, and where the files are.

use std::time::Duration;

use log::info;

use super::terminal::{brief, counted};
use crate::config::Config;
use crate::domain::World;
use crate::simulation::Outcome;
use crate::timing::PHASE_NAMES;

/// `stepping` is the time spent in stages.
pub fn tell(world: &World, config: &Config, outcome: &Outcome, stepping: Duration) {
    let Outcome { system, state, steps_taken, files } = outcome;
    if *steps_taken > 0 {
        tell_timing(world);
        let each = stepping.as_secs_f64() / *steps_taken as f64;
        info!(
            "  {} at {} steps/s, or {} ns for a particle and step",
            counted(*steps_taken, "step"),
            brief(1.0 / each),
            brief(1e9 * each / system.particle_count as f64)
        );
    }
    info!("\nMeans of each stage:");
    for (stage, state) in config.stages.iter().zip(state.stages()) {
        let mean = |column| brief(state.means.of(column).unwrap_or_default());
        info!(
            "  {}: kT {}, pressure {}, potential energy {}, swap bonds {}",
            stage.name,
            mean("kT"),
            mean("pressure"),
            mean("potential_energy"),
            mean("bond_count")
        );
        let modulus =
            state.modulus.rows(&system.periodic_box, stage.stress_every.unwrap_or(0) as f64 * stage.dt);
        if let (Some([_, first, _]), Some([longest, ..])) = (modulus.first(), modulus.last()) {
            info!("    G(0) = {}, and G(t) up to t = {}", brief(*first), brief(*longest));
        }
    }
    if state.is_finished(config) {
        info!("\nThe run is finished. Its files:");
    } else {
        let stage = &config.stages[state.stage_index()].name;
        info!(
            "\nStopped at step {} of stage {stage}; --resume continues. The files so far:",
            state.current.step
        );
    }
    for file in files {
        info!("  {}", file.display());
    }
}

fn tell_timing(world: &World) {
    let mut nanoseconds = world.clock.seconds().map(|seconds| (seconds * 1e9) as i128);
    world.sum(&mut nanoseconds);
    let seconds = nanoseconds.map(|sum| sum as f64 / 1e9 / world.size() as f64);
    let total: f64 = seconds.iter().sum();
    info!("\nWhere the time went, as a mean over ranks:");
    for (name, seconds) in PHASE_NAMES.iter().zip(seconds) {
        info!("  {name:<14}{seconds:>10.2} s{:>7.1}%", 100.0 * seconds / total);
    }
}
