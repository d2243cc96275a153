//! `vitrimd check`: all that can be known before a run.

use std::path::Path;

use super::terminal::{brief, describe, print};
use crate::backend::Backend;
use crate::config::Config;
use crate::domain::{World, memory_available};
use crate::dynamics::{Engine, box_forewarnings, forewarnings, rehearse};
use crate::error::{Result, printable};
use crate::potential::Model;
use crate::simulation::{Blueprint, advice, with_start};
use crate::wording::counted;

/// Prints what a run of this `config` would be, and its warnings.
pub fn check(world: &World, config: &Config, backend: &mut dyn Backend) -> Result<()> {
    let blueprint = Blueprint::new(world, config)?;
    let system = &blueprint.system;
    let mut lines = vec![format!("System: {}", describe(system))];
    let census = &blueprint.census;
    let mut warnings = world.agree(blueprint.warnings())?;
    warnings.extend(advice::disk_warning(config, system, Path::new(".")));
    lines.extend(system.types.iter().zip(census.types.iter().zip(system.with_sites(&census.types))).map(
        |(name, (&count, points))| match (count, points - count) {
            (_, 0) => format!("Type {name}: {}", counted(count, "particle")),
            (0, sites) => format!("Type {name}: {}", counted(sites, "site")),
            (_, sites) => {
                format!("Type {name}: {} and {}", counted(count, "particle"), counted(sites, "site"))
            }
        },
    ));
    lines.push(format!(
        "Topology: {}, {}",
        counted(census.groups[0], "bond"),
        counted(census.groups[1], "angle")
    ));
    lines.extend(config.terms_in_words().map(|term| format!("Term: {term}")));
    let counts = system.with_sites(&census.types);
    lines.extend(unlisted_pairs(&world.agree(config.model_with(system, &[]))?, &system.types, &counts));
    for stage in &config.stages {
        let bath = stage.kt().map_or("constant energy".to_owned(), |kt| format!("kT = {kt}"));
        lines.push(format!(
            "Stage {}: {} of dt = {}, at {bath}",
            stage.name,
            counted(stage.steps, "step"),
            stage.dt
        ));
    }

    // A login node may be too small to hold a system that the job's nodes can.
    let memory = blueprint.memory_needed(world.size());
    if world.any(memory > memory_available(world) / 2.0) {
        lines.push(
            "Start: too large to build here, so its overlaps, bonds and loads were not checked".to_owned(),
        );
        warnings.extend(world.agree(box_forewarnings(config, system))?);
    } else {
        let swaps = !world.agree(config.binding_pairs(system))?.is_empty();
        let thermo = with_start(world, backend, blueprint, |thermo, engine| {
            warnings.extend(judge_start(config, engine)?);
            Ok(thermo)
        })?;
        let [kt, pressure, energy] = [thermo.kt, thermo.pressure, thermo.potential_energy].map(brief);
        let bonds = if swaps { format!(", swap bonds {}", thermo.bond_count) } else { String::new() };
        lines.push(format!("Start: kT {kt}, pressure {pressure}, potential energy {energy}{bonds}"));
    }
    lines.push(format!(
        "Memory: about {:.0} MB for each rank, on {}",
        memory / 1e6,
        counted(world.size() as u64, "rank")
    ));

    lines.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    lines.push(format!("The config is valid, with {}.", counted(warnings.len() as u64, "warning")));
    if world.is_root() {
        // A name with a line break must not pass for two lines.
        print(&lines.iter().fold(String::new(), |text, line| text + &printable(line) + "\n"));
    }
    Ok(())
}

/// The warnings that a run gives once it has its particles, and the error if it cannot take a first step.
fn judge_start(config: &Config, engine: &mut Engine) -> Result<Vec<String>> {
    let world = engine.world;
    let topology = engine.topology;
    let mut warnings = {
        let start = engine.particle_view()?;
        let found = forewarnings(world, config, start.system, &start, topology, None)?;
        let mut warnings = [found.of_start, found.of_stages].concat();
        warnings.extend(advice::start_drift_warning(world, config, start.system, &start));
        warnings
    };
    warnings.extend(rehearse(config, engine)?);
    Ok(warnings)
}

/// A pair that was forgotten passes through itself, and nothing else would show it.
fn unlisted_pairs(model: &Model, types: &[String], counts: &[u64]) -> Option<String> {
    const LISTED: usize = 20;
    let present = || (0..types.len()).filter(|&type_id| counts[type_id] > 0);
    let pairs = present().flat_map(|a| present().filter(move |&b| b >= a).map(move |b| [a, b]));
    let mut names = pairs
        .filter(|&pair| model.between(pair).next().is_none())
        .map(|[a, b]| format!("{}-{}", types[a], types[b]));
    let shown: Vec<_> = names.by_ref().take(LISTED).collect();
    let more = if names.next().is_some() { ", …" } else { "" };
    (!shown.is_empty()).then(|| format!("No term between: {}{more}", shown.join(", ")))
}
