//! The `[[stage]]` tables.

use serde::Serialize;

use super::swap_changes::SwapChange;
use super::table::{Entry, MOST_STEPS, Table};
use super::terms::TermConfig;
use super::{BondSampling, Mechanics, Place, StructureSampling, Thermostat};
use crate::error::Result;

#[derive(Debug, Serialize)]
pub struct Stage {
    /// Also the name of its folder.
    pub name: String,
    #[serde(skip)]
    pub place: Place,
    pub steps: u64,
    pub dt: f64,
    pub thermostat: Option<Thermostat>,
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
    /// The thermostat's kT at the start.
    pub fn kt(&self) -> Option<f64> {
        self.kt_at(0)
    }

    pub fn kt_at(&self, step: u64) -> Option<f64> {
        let Thermostat { kt, final_kt, .. } = self.thermostat?;
        Some(final_kt.map_or(kt, |last| kt + (last - kt) * (step as f64 / self.steps.max(1) as f64)))
    }

    pub fn highest_kt(&self) -> Option<f64> {
        self.thermostat.map(|Thermostat { kt, final_kt, .. }| kt.max(final_kt.unwrap_or(kt)))
    }

    /// As far as the thermostat goes.
    pub fn conserves_momentum(&self) -> bool {
        self.thermostat.as_ref().is_none_or(Thermostat::conserves_momentum)
    }
}

const KEYS: &[&str] = &[
    "name",
    "steps",
    "dt",
    "thermostat",
    "swap",
    "thermo_every",
    "trajectory_every",
    "trajectory",
    "stress_every",
];

pub fn read(top: &Table, swaps: &[TermConfig]) -> Result<Vec<Stage>> {
    let mut stages = Vec::new();
    for table in top.tables("stage")? {
        table.allow(&[KEYS, Mechanics::KEYS, BondSampling::KEYS, StructureSampling::KEYS].concat())?;
        let dt = table.require("dt")?.positive()?;
        let (name, steps) =
            (read_name(table.require("name")?, &stages)?, table.require("steps")?.whole(0..=MOST_STEPS)?);
        let thermostat = table.optional("thermostat", |entry| Thermostat::read(&entry.table()?, dt))?;
        stages.push(Stage {
            name,
            place: table.place.clone(),
            steps,
            dt,
            thermostat,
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

fn read_name(entry: Entry, earlier: &[Stage]) -> Result<String> {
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
    if earlier.iter().any(|stage| stage.name.to_lowercase() == lower) {
        return Err(
            entry.error(format_args!("is {name:?}, which an earlier stage has already. Give each its own"))
        );
    }
    Ok(name.to_owned())
}
