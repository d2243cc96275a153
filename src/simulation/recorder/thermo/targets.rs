//! The warnings of a stage whose kT or pressure misses its target.
//!
//! The later half of the stage is judged, so a stage that only settles is not blamed for its start.

use crate::config::{Barostat, PressureGroup, Stage, Thermostat, ThermostatStyle};
use crate::measure::{LateMean, LateMeans, Means, Thermo};
use crate::simulation::recorder::measures_something;
use crate::system::System;

/// A miss counts from this share of the target. For a pressure near zero it is a share of the ideal gas's.
const TOLERANCE: f64 = 0.02;

/// One sample of kT is so many standard deviations from its target about once in 16,000 times.
const RARE_DEVIATION: f64 = 4.0;

// The columns of the late means. The pressures of the barostat's groups of axes follow.
const EXCESS_KT: usize = 0;
const TARGET_KT: usize = 1;
const PRESSURES: usize = 2;

/// Whether this step must be sampled for the judgement, whatever `thermo_every` is.
pub fn samples(stage: &Stage, step: u64) -> bool {
    stage.thermostat.is_some() && LateMeans::ends_block(step)
}

/// Adds a `step` of a stage with a thermostat to the late means.
pub fn add(stage: &Stage, step: u64, thermo: &Thermo, dimensions: usize, late: &mut LateMeans) {
    let Some(target) = stage.kt_at(step).filter(|_| step > 0) else { return };
    let [xx, _, _, yy, _, zz] = thermo.pressure_tensor;
    let pressure = |PressureGroup { axes, .. }| {
        axes.iter().map(|&axis| [xx, yy, zz][axis]).sum::<f64>() / axes.len() as f64
    };
    let mut columns = vec![thermo.kt - target, target];
    columns.extend(stage.mechanics.pressure_groups(dimensions).into_iter().map(pressure));
    late.add(step, &columns);
}

/// For a stage that has come to this `step`.
pub fn warnings(stage: &Stage, step: u64, system: &System, means: &Means) -> Vec<String> {
    let late = |column| means.late.mean(step, column);
    let (Some(thermostat), Some(excess), Some(LateMean { value: kt, .. })) =
        (&stage.thermostat, late(EXCESS_KT), late(TARGET_KT))
    else {
        return Vec::new();
    };
    let mut warnings = Vec::new();
    // The mean of any count of samples scatters no more than one does: δkT = kT·√(2/N_f).
    let freedom = system.degrees_of_freedom(stage.conserves_momentum()) as f64;
    let rare_kt = RARE_DEVIATION * kt * (2.0 / freedom).sqrt();
    let is_driven = stage.mechanics.disturbance(Some(thermostat)).is_some();
    // Driving is known to heat, so less evidence is needed of it.
    let margin = excess.margin.min(rare_kt) / if is_driven && excess.value > 0.0 { 2.0 } else { 1.0 };
    if kt > 0.0 && excess.value.abs() > margin.max(TOLERANCE * kt) {
        warnings.push(missed_kt(stage, thermostat, kt, excess.value));
    } else if kt > 0.0 && !is_driven {
        warnings.extend(unsettled(stage, means, "kT", kt, TOLERANCE * kt, rare_kt));
    }

    let Some(barostat) = &stage.mechanics.barostat else { return warnings };
    let ideal = kt * system.particle_count as f64 / system.periodic_box.volume();
    let groups = stage.mechanics.pressure_groups(system.periodic_box.dimensions);
    for (index, PressureGroup { axes, pressure: target }) in groups.iter().enumerate() {
        let Some(LateMean { value, margin }) = late(PRESSURES + index) else { continue };
        let tolerance = TOLERANCE * target.abs().max(ideal);
        if (value - target).abs() > margin.max(tolerance) {
            let is_whole = axes.len() == system.periodic_box.dimensions;
            warnings.push(missed_pressure(
                stage,
                barostat,
                if is_whole { &[] } else { axes },
                *target,
                value,
            ));
        } else if groups.len() == 1 && !is_driven {
            warnings.extend(unsettled(stage, means, "pressure", *target, tolerance, 2.0 * margin));
        }
    }
    warnings
}

fn missed_kt(stage: &Stage, thermostat: &Thermostat, target: f64, excess: f64) -> String {
    let couple = match thermostat.style {
        ThermostatStyle::Langevin { gamma, .. } => format!("Raise the thermostat's `gamma` from {gamma}"),
        ThermostatStyle::NoseHoover { tau } | ThermostatStyle::Bussi { tau } => {
            format!("Shorten the thermostat's `tau` from {tau}")
        }
    };
    let is_pushed = stage.mechanics.disturbance(None).is_some();
    let cure = if is_pushed && excess > 0.0 {
        format!(
            "The work done on the system heats it faster than the thermostat cools it. {couple}, or drive it more gently"
        )
    } else if thermostat.final_kt.is_some() {
        format!("The system lags behind the ramp. {couple}, or give the stage more `steps`")
    } else {
        format!("{couple}, or give the stage more `steps` to settle. If the miss stays, lower `dt`")
    };
    format!(
        "kT misses its target: in the later half of the stage it was {:.4}, {:.1}% {} the thermostat's {target:.4}. {cure}.",
        target + excess,
        100.0 * excess.abs() / target,
        if excess > 0.0 { "above" } else { "below" }
    )
}

/// Of the mean pressure along these `axes`, or with none, of the whole.
fn missed_pressure(stage: &Stage, barostat: &Barostat, axes: &[usize], target: f64, found: f64) -> String {
    let names: Vec<_> = axes.iter().map(|&axis| ["x", "y", "z"][axis]).collect();
    let along = if names.is_empty() { String::new() } else { format!(" along {}", names.join(" and ")) };
    let other = if stage.mechanics.disturbance(stage.thermostat.as_ref()).is_some() {
        "drive the system more slowly"
    } else {
        "give the stage more `steps` to settle"
    };
    format!(
        "The pressure{along} misses its target: in the later half of the stage it was {found:.4}, and the barostat's is \
         {target}. Shorten the barostat's `tau` from {}, or {other}. If the volume keeps growing, the system cannot \
         bear this pressure.",
        barostat.tau
    )
}

/// For a column that has reached its `target`, but so late that the stage's results include the approach.
/// Without an error bar, its mean must be off by more than is `rare` for noise.
fn unsettled(
    stage: &Stage,
    means: &Means,
    column: &str,
    target: f64,
    tolerance: f64,
    rare: f64,
) -> Option<String> {
    let mean = means.of(column)?;
    let error = means.errors().find_map(|(name, error)| error.filter(|_| name == column));
    let margin = error.map_or(rare, |error| RARE_DEVIATION * error);
    (measures_something(stage) && (mean - target).abs() > margin.max(tolerance)).then(|| {
        format!(
            "The stage began away from its target: its mean {column} is {mean:.4}, for {target}, and its results include \
             the approach. Let the system settle in an earlier stage."
        )
    })
}
