//! The `[[stage]]` tables.

use serde::Serialize;

use super::swap_changes::SwapChange;
use super::table::{Entry, MOST_STEPS, Table};
use super::terms::TermConfig;
use super::{BondSampling, StructureSampling};
use crate::error::Result;

#[derive(Debug, Serialize)]
pub struct Stage {
    /// Also the name of its folder.
    pub name: String,
    pub steps: u64,
    pub dt: f64,
    pub thermostat: Option<Thermostat>,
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

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "style", rename_all = "kebab-case")]
pub enum Thermostat {
    NoseHoover {
        #[serde(rename = "kT")]
        kt: f64,
        tau: f64,
    },
    Bussi {
        #[serde(rename = "kT")]
        kt: f64,
        tau: f64,
    },
    Langevin {
        #[serde(rename = "kT")]
        kt: f64,
        gamma: f64,
    },
}

impl Stage {
    /// The thermostat's kT.
    pub fn kt(&self) -> Option<f64> {
        use Thermostat::{Bussi, Langevin, NoseHoover};
        self.thermostat.map(|(NoseHoover { kt, .. } | Bussi { kt, .. } | Langevin { kt, .. })| kt)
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
        table
            .allow(&[KEYS, BondSampling::KEYS, StructureSampling::KEYS].concat(), &["barostat", "deform"])?;
        let dt = table.require("dt")?.positive()?;
        stages.push(Stage {
            name: read_name(table.require("name")?, &stages)?,
            steps: table.require("steps")?.whole(0..=MOST_STEPS)?,
            dt,
            thermostat: table.optional("thermostat", |entry| read_thermostat(&entry.table()?, dt))?,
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
    if ["summary.json", "checkpoint.h5", "report.html"].iter().any(|file| lower.starts_with(file)) {
        return Err(entry.error(format_args!("is {name:?}, which is taken by a result file. Choose another")));
    }
    if earlier.iter().any(|stage| stage.name.to_lowercase() == lower) {
        return Err(
            entry.error(format_args!("is {name:?}, which an earlier stage has already. Give each its own"))
        );
    }
    Ok(name.to_owned())
}

fn read_thermostat(table: &Table, dt: f64) -> Result<Thermostat> {
    let styles: [(_, &[_]); 3] = [("nose-hoover", &["tau"]), ("bussi", &["tau"]), ("langevin", &["gamma"])];
    let style = table.style(&styles, &["kT"], &["gamma_r"])?;
    let kt = table.require("kT")?;
    if style == "langevin" {
        return Ok(Thermostat::Langevin {
            kt: kt.not_negative()?,
            gamma: table.require("gamma")?.positive()?,
        });
    }
    let (kt, tau) = (kt.positive()?, table.require("tau")?);
    if style == "bussi" {
        return Ok(Thermostat::Bussi { kt, tau: tau.positive()? });
    }
    if tau.positive()? < 2.0 * dt {
        return Err(
            tau.must_be(format_args!("at least two time steps, {}, and is best above a hundred", 2.0 * dt))
        );
    }
    Ok(Thermostat::NoseHoover { kt, tau: tau.positive()? })
}
