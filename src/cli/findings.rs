//! The last lines of a run: where the time went, where the files are, and what was found.

use std::time::Duration;

use log::{info, warn};
use serde_json::{Map, Value};

use super::terminal::brief;
use crate::config::Config;
use crate::domain::{World, nanoseconds_since};
use crate::report::{AXES, how_often};
use crate::simulation::Outcome;
use crate::system::System;
use crate::timing::PHASE_NAMES;
use crate::wording::counted;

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
    let can_swap = state.has_swap_terms();
    info!("\nMeans of each stage:");
    for (stage, state) in config.stages.iter().zip(state.stages()) {
        let mean = |column| brief(state.means.of(column).unwrap_or_default());
        let bonds = if can_swap { format!(", swap bonds {}", mean("bond_count")) } else { String::new() };
        info!(
            "  {}: kT {}, pressure {}, potential energy {}{bonds}",
            stage.name,
            mean("kT"),
            mean("pressure"),
            mean("potential_energy")
        );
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
    for (stage, state) in config.stages.iter().zip(state.stages()) {
        let (warnings, notes) = (&state.findings.warnings, &state.findings.notes);
        let results = results(&state.findings.values, system);
        if warnings.len() + notes.len() + results.len() > 0 {
            info!("\nFound in stage {}:", stage.name);
        }
        for warning in warnings {
            warn!("{warning}");
        }
        for line in notes.iter().chain(&results) {
            info!("  {line}");
        }
    }
}

/// A line for each of a stage's findings that has a number. The bond lifetimes come last.
fn results(findings: &Map<String, Value>, system: &System) -> Vec<String> {
    let found = |key: &str| findings.get(key).unwrap_or(&Value::Null);
    let error_of = |key: &str| found(&format!("{key}_error"));
    let by_pair = |key: &str| found(key).as_object().into_iter().flatten();
    let mut lines = Vec::new();
    for (key, label) in [
        ("radius_of_gyration", "radius of gyration"),
        ("end_to_end", "end-to-end distance"),
        ("plateau", "plateau of G(t)"),
        ("relaxation_time", "relaxation time"),
        ("molecule_relaxation_time", "relaxation time of the molecules"),
        ("end_to_end_time", "end-to-end relaxation time"),
        ("viscosity", "viscosity"),
        ("shear_viscosity", "viscosity in shear"),
        ("storage_modulus", "storage modulus"),
        ("loss_modulus", "loss modulus"),
        ("youngs_modulus", "Young's modulus"),
        ("creep_rate", "creep rate"),
    ] {
        lines.extend(with_error(found(key), error_of(key)).map(|value| format!("{label}: {value}")));
    }
    lines.extend(describe_network(found("network"), system, by_pair("swaps").next().is_some()));
    for (pair, swaps) in by_pair("swaps") {
        let Some((swaps, breaks)) = swaps.as_u64().zip(found("breaks")[pair].as_u64()) else { continue };
        let rate = with_error(&found("swap_rate")[pair], &error_of("swap_rate")[pair]).filter(|_| swaps > 0);
        let rate = rate.map(|rate| format!(" ({rate} per unit time)")).unwrap_or_default();
        lines.push(format!(
            "{pair} bonds: {}{rate} and {}",
            counted(swaps, "swap"),
            counted(breaks, "break")
        ));
    }
    for (pair, lifetime) in by_pair("bond_lifetime") {
        let lifetime = with_error(lifetime, &error_of("bond_lifetime")[pair]);
        lines.extend(lifetime.map(|lifetime| format!("bond lifetime of {pair}: {lifetime}")));
    }
    lines
}

/// Defects are those of reversible bonds, so only a system that `binds` has any.
fn describe_network(means: &Value, system: &System, binds: bool) -> Option<String> {
    let mean = |column: &str| means[column].as_f64();
    let along = |&(column, axis): &(&str, &str)| Some(format!("along {axis} {}", how_often(mean(column)?)));
    let spans: Vec<_> = AXES[..system.periodic_box.dimensions].iter().map(along).collect::<Option<_>>()?;
    // A lone bead can neither bind itself nor bind another twice.
    let has_molecules = !system.bond_types.is_empty() || system.longest_arm() > 0.0;
    let defects = match (binds, has_molecules) {
        (false, _) => String::new(),
        (true, false) => format!("; {:.1} dangling sites", mean("dangling")?),
        (true, true) => format!(
            "; {:.1} loops, {:.1} double links and {:.1} dangling sites",
            mean("loops")?,
            mean("double_links")?,
            mean("dangling")?
        ),
    };
    Some(format!(
        "network: spans the box {}; {:.1}% of the particles are in its largest cluster{defects}",
        spans.join(", "),
        100.0 * mean("largest_cluster")?
    ))
}

/// The error, if it is known, gets two digits, and the value ends at the same place.
fn with_error(value: &Value, error: &Value) -> Option<String> {
    let value = value.as_f64()?;
    let Some(error) = error.as_f64().filter(|&error| error > 0.0) else { return Some(brief(value)) };
    let decimals = (1.0 - error.log10().floor()).max(0.0) as usize;
    Some(if decimals <= 6 && value.abs() < 1e6 {
        format!("{value:.decimals$} ± {error:.decimals$}")
    } else {
        format!("{} ± {error:.1e}", brief(value))
    })
}

fn tell_timing(world: &World) {
    let nanoseconds = nanoseconds_since(world, Default::default());
    let seconds = nanoseconds.map(|sum| sum as f64 / 1e9 / world.size() as f64);
    let total: f64 = seconds.iter().sum();
    info!("\nWhere the time went, as a mean over ranks:");
    for (name, seconds) in PHASE_NAMES.iter().zip(seconds) {
        info!("  {name:<14}{seconds:>10.2} s{:>7.1}%", 100.0 * seconds / total);
    }
}
