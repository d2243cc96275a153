//! The `[[stage]]` tables.

use std::collections::HashSet;

use serde::Serialize;

use super::swap_changes::SwapChange;
use super::table::{Entry, MOST_STEPS, Table};
use super::terms::TermConfig;
use super::{BondSampling, Mechanics, Place, StructureSampling, Thermostat};
use crate::error::Result;

/// A number of steps with one time step, thermostat and set of outputs.
#[derive(Debug, Serialize)]
pub struct Stage {
    /// Also the name of its folder.
    pub name: String,
    #[serde(skip)]
    pub place: Place,
    pub steps: u64,
    pub dt: f64,
    pub thermostat: Option<Thermostat>,
    /// Only with a thermostat.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub draw_velocities: bool,
    #[serde(flatten)]
    pub mechanics: Mechanics,
    pub swap: Option<Vec<SwapChange>>,
    pub thermo_every: u64,
    pub trajectory_every: Option<u64>,
    /// Present whenever frames are written.
    pub trajectory: Option<super::Trajectory>,
    pub stress_every: Option<u64>,
    #[serde(flatten)]
    pub bonds: BondSampling,
    #[serde(flatten)]
    pub structure: StructureSampling,
}

impl Stage {
    /// Returns the thermostat's kT at the start.
    pub fn kt(&self) -> Option<f64> {
        self.kt_at(0)
    }

    /// Returns the thermostat's target at a `step`, which follows a linear ramp if there is a final one.
    pub fn kt_at(&self, step: u64) -> Option<f64> {
        let Thermostat { kt, final_kt, .. } = self.thermostat?;
        Some(final_kt.map_or(kt, |last| kt + (last - kt) * (step as f64 / self.steps.max(1) as f64)))
    }

    pub fn highest_kt(&self) -> Option<f64> {
        self.thermostat.map(|Thermostat { kt, final_kt, .. }| kt.max(final_kt.unwrap_or(kt)))
    }

    /// Tells whether the thermostat conserves momentum. It does not look at external forces.
    pub fn conserves_momentum(&self) -> bool {
        self.thermostat.as_ref().is_none_or(Thermostat::conserves_momentum)
    }

    /// Tells whether what moves the box begins by stopping the centre of mass.
    pub fn stops_drift(&self) -> bool {
        self.mechanics.changes_box() && self.thermostat.as_ref().is_some_and(Thermostat::conserves_momentum)
    }
}

const KEYS: &[&str] = &[
    "name",
    "steps",
    "dt",
    "thermostat",
    "draw_velocities",
    "swap",
    "thermo_every",
    "trajectory_every",
    "trajectory",
    "stress_every",
];

pub fn read(top: &Table, swaps: &[TermConfig]) -> Result<Vec<Stage>> {
    let mut stages = Vec::new();
    let mut taken = HashSet::new();
    for table in top.tables("stage")? {
        table.allow(&[KEYS, Mechanics::KEYS, BondSampling::KEYS, StructureSampling::KEYS].concat())?;
        let dt = table.require("dt")?.positive()?;
        let name = read_name(table.require("name")?, &mut taken)?;
        let steps = table.require("steps")?.whole(0..=MOST_STEPS)?;
        let thermostat = table.optional("thermostat", |entry| Thermostat::read(&entry.table()?, dt))?;
        stages.push(Stage {
            name,
            place: table.place.clone(),
            steps,
            dt,
            thermostat,
            draw_velocities: read_draw(&table, thermostat.is_some())?,
            mechanics: Mechanics::read(&table, dt, steps, thermostat.as_ref())?,
            swap: table.optional("swap", |entry| SwapChange::read_all(entry, swaps))?,
            thermo_every: table.optional("thermo_every", Entry::interval)?.unwrap_or(1000),
            trajectory_every: table.optional("trajectory_every", Entry::interval)?,
            trajectory: super::Trajectory::read(&table)?,
            stress_every: table.optional("stress_every", Entry::interval)?,
            bonds: BondSampling::read(&table, top)?,
            structure: StructureSampling::read(&table, top)?,
        });
    }
    if stages.is_empty() {
        return Err(top.place.error("the config has no [[stage]]. Add one with a `name`, `steps` and `dt`"));
    }
    Ok(stages)
}

fn read_draw(stage: &Table, has_thermostat: bool) -> Result<bool> {
    let Some(entry) = stage.get("draw_velocities") else { return Ok(false) };
    let draws = entry.boolean()?;
    if draws && !has_thermostat {
        return Err(entry.error(
            "needs a kT to draw at, and this stage has no `thermostat`. Give it one, or draw in a stage \
             before this one that has a thermostat and `steps = 0`",
        ));
    }
    Ok(draws)
}

/// Adds the name, in lower case, to those that are `taken`.
fn read_name(entry: Entry, taken: &mut HashSet<String>) -> Result<String> {
    let name = entry.text()?;
    let foreign = |letter: char| letter.is_control() || "/\\:".contains(letter);
    if name.trim().is_empty() || name.len() > 100 || name.starts_with('.') || name.contains(foreign) {
        return Err(entry.must_be(r"a short folder name and not a path: without / \ : or a dot in front"));
    }
    // Some file systems ignore case.
    let lower = name.to_lowercase();
    if ["summary.json", "checkpoint.h5", "checkpoint.previous.h5", "report.html"]
        .iter()
        .any(|file| lower.starts_with(file))
    {
        return Err(entry.error(format_args!("is {name:?}, which is taken by a result file. Choose another")));
    }
    if !taken.insert(lower) {
        return Err(
            entry.error(format_args!("is {name:?}, which an earlier stage has already. Give each its own"))
        );
    }
    Ok(name.to_owned())
}
