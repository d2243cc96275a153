//! A stage's `barostat`, `deform` and `force`, and which of them go together.

use serde::Serialize;

use super::model::type_index;
use super::table::{Entry, Table};
use super::trajectory::choose;
use super::{Located, Thermostat, as_map};
use crate::error::Result;
use crate::system::{System, Vector};

/// The most that a box may be strained in one step.
const LARGEST_STEP: f64 = 0.01;

/// What a stage does to the box, and the constant forces on each type.
#[derive(Debug, Serialize)]
pub struct Mechanics {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub barostat: Option<Barostat>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deform: Option<Deform>,
    /// On each particle of a type.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    force: Vec<(Located<String>, Located<Vector>)>,
}

/// A target pressure, and the time `tau` in which the box responds.
#[derive(Debug, Serialize)]
pub struct Barostat {
    pub pressure: Pressure,
    pub tau: f64,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Pressure {
    /// The box keeps its shape; under tension, its cross-section does.
    Isotropic(f64),
    ForEachAxis(Located<Vec<f64>>),
}

/// Axes that a barostat scales together, and their pressure.
pub struct PressureGroup {
    pub axes: Vec<usize>,
    pub pressure: f64,
}

/// A prescribed deformation, and how often its stress is sampled.
#[derive(Debug, Serialize)]
pub struct Deform {
    #[serde(flatten)]
    pub style: DeformStyle,
    /// Steps between the samples of the stress that the test's results come from.
    pub sample_every: u64,
}

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "style", rename_all = "lowercase")]
pub enum DeformStyle {
    /// γ = rate·t
    Shear { rate: f64 },
    /// γ = amplitude·sin(2π·t/period)
    Oscillate { amplitude: f64, period: f64 },
    /// γ = strain, from the stage's step 0 on.
    Step { strain: f64 },
    /// The length along `axis` grows as exp(rate·t), or with `engineering` as 1 + rate·t.
    Tension { rate: f64, axis: Located<Axis>, engineering: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Mechanics {
    pub(super) const KEYS: &[&str] = &["barostat", "deform", "force"];

    pub(super) fn read(stage: &Table, dt: f64, steps: u64, thermostat: Option<&Thermostat>) -> Result<Self> {
        let external_forces = stage.optional("force", Entry::table)?;
        let external = |entry: Entry| Ok((entry.locate(entry.key.to_owned()), entry.vector()?));
        let mechanics = Self {
            barostat: stage.optional("barostat", |entry| read_barostat(entry, dt, thermostat))?,
            deform: stage.optional("deform", |entry| read_deform(&entry.table()?, dt, steps))?,
            force: external_forces.iter().flat_map(Table::entries).map(external).collect::<Result<_>>()?,
        };
        if let (Some(Barostat { pressure: Pressure::ForEachAxis(list), .. }), Some(_)) =
            (&mechanics.barostat, &mechanics.deform)
        {
            return Err(list.place.error(
                "`deform` sets the shape of the box, so there can be no pressure for each axis. Give one number",
            ));
        }
        if let (Some(entry), Some(cause)) = (stage.get("stress_every"), mechanics.disturbance(thermostat)) {
            return Err(entry.error(format_args!(
                "samples G(t), which has no meaning while {cause}. Remove it, or move it to a stage at rest"
            )));
        }
        Ok(mechanics)
    }

    /// Returns what keeps a stage with this `thermostat` out of equilibrium, if anything does.
    pub fn disturbance(&self, thermostat: Option<&Thermostat>) -> Option<&'static str> {
        let causes = [
            (self.deform.is_some(), "the box is deformed"),
            (self.creep_axis().is_some(), "unequal pressures deform the box"),
            (thermostat.is_some_and(|thermostat| thermostat.final_kt.is_some()), "kT is ramped"),
            (!self.force.is_empty(), "a `force` drives the system"),
        ];
        causes.into_iter().find_map(|(acts, cause)| acts.then_some(cause))
    }

    pub fn changes_box(&self) -> bool {
        self.barostat.is_some() || self.deform.is_some()
    }

    /// Tells whether anything but a thermostat does work on the system.
    pub fn does_work(&self) -> bool {
        let moves = |deform: &Deform| !matches!(deform.style, DeformStyle::Step { .. });
        self.barostat.is_some() || self.deform.as_ref().is_some_and(moves) || !self.force.is_empty()
    }

    /// Returns what the barostat moves; nothing without one. It leaves the axis of a tension alone.
    pub fn pressure_groups(&self, dimensions: usize) -> Vec<PressureGroup> {
        let pulled = match self.deform.as_ref().map(|deform| &deform.style) {
            Some(DeformStyle::Tension { axis, .. }) => Some(axis.value as usize),
            _ => None,
        };
        match self.barostat.as_ref().map(|barostat| &barostat.pressure) {
            None => Vec::new(),
            Some(&Pressure::Isotropic(pressure)) => {
                vec![PressureGroup {
                    axes: (0..dimensions).filter(|&axis| Some(axis) != pulled).collect(),
                    pressure,
                }]
            }
            Some(Pressure::ForEachAxis(pressures)) => (0..)
                .zip(&pressures.value)
                .map(|(axis, &pressure)| PressureGroup { axes: vec![axis], pressure })
                .collect(),
        }
    }

    /// Returns the axis whose pressure is farthest from the mean, if the pressures are unequal. Of two, the
    /// lower.
    pub fn creep_axis(&self) -> Option<usize> {
        let Pressure::ForEachAxis(Located { value: pressures, .. }) = &self.barostat.as_ref()?.pressure
        else {
            return None;
        };
        let excess = |axis: usize| pressures.iter().map(|other| pressures[axis] - other).sum::<f64>();
        let order = |&a: &usize, &b: &usize| {
            excess(a).abs().total_cmp(&excess(b).abs()).then(excess(b).total_cmp(&excess(a)))
        };
        (0..pressures.len()).max_by(order).filter(|&axis| excess(axis) != 0.0)
    }

    /// Checks all against the system, and returns the force on each type; none if there is none.
    pub fn external_forces(&self, system: &System) -> Result<Vec<Vector>> {
        let dimensions = system.periodic_box.dimensions;
        if let Some(Barostat { pressure: Pressure::ForEachAxis(list), .. }) = &self.barostat
            && list.value.len() != dimensions
        {
            return Err(list.place.error(format_args!(
                "the system has {dimensions} dimensions, so `pressure` must be one number or {dimensions}"
            )));
        }
        if let Some(Deform { style: DeformStyle::Tension { axis, .. }, .. }) = &self.deform
            && axis.value as usize >= dimensions
        {
            return Err(axis.place.error("the system has two dimensions, so `axis` must be x or y"));
        }
        let mut external_forces = vec![[0.0; 3]; if self.force.is_empty() { 0 } else { system.types.len() }];
        for (name, force) in &self.force {
            let type_id = type_index(system, name)?;
            if dimensions == 2 && force.value[2] != 0.0 {
                return Err(force.place.error("the system has two dimensions, so a force's z must be 0"));
            }
            if system
                .bodies
                .iter()
                .flat_map(|bodies| &bodies.sites)
                .flatten()
                .any(|site| site.type_id as usize == type_id)
            {
                return Err(name.place.error(format_args!(
                    "`{}` is a site of a rigid body. Put the force on the body's own type",
                    name.value
                )));
            }
            external_forces[type_id] = force.value;
        }
        Ok(external_forces)
    }
}

fn read_barostat(entry: Entry, dt: f64, thermostat: Option<&Thermostat>) -> Result<Barostat> {
    let table = entry.table()?;
    table.allow(&["pressure", "tau"])?;
    let (pressure, tau) = (table.require("pressure")?, table.require("tau")?);
    let pressure = match pressure.list() {
        Ok(list) => Pressure::ForEachAxis(pressure.locate(list.map(Entry::real).collect::<Result<_>>()?)),
        Err(_) => Pressure::Isotropic(pressure.real()?),
    };
    if tau.positive()? < 10.0 * dt {
        return Err(
            tau.must_be(format_args!("at least ten time steps, {}, and is best above a thousand", 10.0 * dt))
        );
    }
    if thermostat.is_none_or(|thermostat| thermostat.kt == 0.0 || thermostat.final_kt == Some(0.0)) {
        return Err(entry.error("needs the temperature of its ensemble. Add a `thermostat` with kT above 0"));
    }
    Ok(Barostat { pressure, tau: tau.positive()? })
}

fn read_deform(table: &Table, dt: f64, steps: u64) -> Result<Deform> {
    let styles: [(_, &[_]); 4] = [
        ("shear", &["rate"]),
        ("oscillate", &["amplitude", "period"]),
        ("step", &["strain"]),
        ("tension", &["rate", "axis", "engineering"]),
    ];
    let name = table.style(&styles, &["sample_every"])?;
    let sample_every = table.optional("sample_every", Entry::interval)?.unwrap_or(10);
    let rate = || table.require("rate")?.within(-LARGEST_STEP / dt..=LARGEST_STEP / dt);
    let style = match name {
        "shear" => DeformStyle::Shear { rate: rate()? },
        "oscillate" => {
            let (amplitude, period) = (table.require("amplitude")?.positive()?, table.require("period")?);
            let shortest =
                (8.0 * sample_every as f64).max(std::f64::consts::TAU * amplitude / LARGEST_STEP) * dt;
            if period.positive()? < shortest {
                return Err(period.must_be(format_args!(
                    "at least {shortest}, for eight samples in a cycle and a strain below {LARGEST_STEP} in a step"
                )));
            }
            DeformStyle::Oscillate { amplitude, period: period.positive()? }
        }
        "step" => {
            let strain = table.require("strain")?;
            if strain.within(-10.0..=10.0)? == 0.0 {
                return Err(strain.must_be("other than 0"));
            }
            DeformStyle::Step { strain: strain.real()? }
        }
        _ => {
            let names = [("x", Axis::X), ("y", Axis::Y), ("z", Axis::Z)];
            let axis = table.optional("axis", |entry| Ok(entry.locate(choose(entry, &names)?)))?;
            let engineering = table.optional("engineering", Entry::boolean)?.unwrap_or(false);
            if engineering && rate()? * dt * steps as f64 <= -1.0 {
                return Err(table
                    .require("rate")?
                    .error("would squeeze the box to nothing. Lower it, or the `steps`"));
            }
            let axis = axis.unwrap_or(Located { value: Axis::X, place: table.place.clone() });
            DeformStyle::Tension { rate: rate()?, axis, engineering }
        }
    };
    Ok(Deform { style, sample_every })
}
