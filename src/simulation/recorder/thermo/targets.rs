//! The warnings of a stage whose kT or pressure misses its target.
//!
//! The later half of the stage is judged, so a stage that only settles is not blamed for its start.
//! A short stage cannot measure its own slow fluctuations, so those come from theory.

use crate::config::{Barostat, PressureGroup, Stage, Thermostat, ThermostatStyle};
use crate::measure::{LateMean, LateMeans, Means, Thermo};
use crate::system::System;

/// A miss counts from this share of the target. For a pressure near zero it is a share of the ideal gas's.
const TOLERANCE: f64 = 0.02;

/// A miss also takes so many standard deviations, which chance gives about once in 2,000 stages.
const RARE: f64 = 3.5;
/// Driving is known to heat, so less evidence is needed of that: chance gives it once in 160 stages.
const RARE_IF_DRIVEN: f64 = 2.5;

/// A liquid's bulk modulus is about so many N·kT/V. However slow the piston, δP stays below √(modulus·kT/V).
const LIQUID_STIFFNESS: f64 = 100.0;

/// A quench to kT = 0 has failed if it is left with this share of its mean kT, and with this energy.
const UNQUENCHED: [f64; 2] = [0.1, 1e-6];

// The columns of the late means. The pressures of the barostat's groups of axes follow.
const EXCESS_KT: usize = 0;
const TARGET_KT: usize = 1;
const PRESSURES: usize = 2;

/// Tells whether this step must be sampled for the judgement, whatever `thermo_every` is.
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

/// Holds a stage with a thermostat against its targets.
pub struct Judge<'a> {
    pub stage: &'a Stage,
    pub thermostat: &'a Thermostat,
    pub system: &'a System,
    pub means: &'a Means,
    /// The steps that it has taken.
    pub step: u64,
    /// The greatest mass, which a Langevin thermostat is slowest to reach.
    pub heaviest: f64,
    /// Whether the means of the whole stage are results, and not just those of a stage that settles.
    pub gives_results: bool,
}

impl Judge<'_> {
    /// Returns the warnings for a stage that has come to this `step`.
    pub fn warnings(&self) -> Vec<String> {
        let Some((excess, target)) = self.late(EXCESS_KT).zip(self.late(TARGET_KT)) else {
            return Vec::new();
        };
        let groups = self.stage.mechanics.pressure_groups(self.system.periodic_box.dimensions);
        let pressures =
            groups.iter().enumerate().map(|(index, group)| self.pressure(index, group, target.value));
        std::iter::once(self.kt(target.value, excess)).chain(pressures).flatten().collect()
    }

    fn late(&self, column: usize) -> Option<LateMean> {
        self.means.late.mean(self.step, column)
    }

    fn is_pushed(&self) -> bool {
        self.stage.mechanics.disturbance(None).is_some()
    }

    fn kt(&self, target: f64, excess: LateMean) -> Option<String> {
        let found = target + excess.value;
        if target == 0.0 {
            let [share, least] = UNQUENCHED;
            let is_warm = found > (share * self.means.of("kT")?).max(least) && !self.is_pushed();
            return is_warm.then(|| self.missed_kt(target, found));
        }
        let rare = if self.is_pushed() && found > target { RARE_IF_DRIVEN } else { RARE };
        let tolerance = TOLERANCE * target;
        if excess.value.abs() > tolerance.max(rare * self.kt_noise(target, excess.steps, excess.samples)) {
            return Some(self.missed_kt(target, found));
        }
        let margin = tolerance.max(RARE * self.kt_noise(target, self.step, self.means.rows()));
        self.unsettled("kT", target, margin, "thermostat").filter(|_| self.thermostat.final_kt.is_none())
    }

    /// The standard deviation in equilibrium of a mean of so many `samples` of kT, over so many `steps`.
    fn kt_noise(&self, kt: f64, steps: u64, samples: u64) -> f64 {
        let memory = match self.thermostat.style {
            ThermostatStyle::Langevin { gamma, .. } => self.heaviest / (2.0 * gamma),
            ThermostatStyle::NoseHoover { tau } | ThermostatStyle::Bussi { tau } => tau,
        };
        // One sample has the variance 2·kT²/N_f, and a mean over a time t has 2τ/t of that.
        let share = 2.0 * memory / (steps as f64 * self.stage.dt) + 1.0 / samples as f64;
        let freedom = self.system.degrees_of_freedom(self.stage.conserves_momentum()) as f64;
        kt * (2.0 / freedom * share.min(1.0)).sqrt()
    }

    fn pressure(&self, index: usize, group: &PressureGroup, kt: f64) -> Option<String> {
        let barostat = self.stage.mechanics.barostat.as_ref()?;
        let late = self.late(PRESSURES + index)?;
        let (count, periodic_box) = (self.system.particle_count as f64, &self.system.periodic_box);
        let ideal = count * kt / periodic_box.volume();
        // The piston's equation, summed over a time t, leaves a mean pressure that is off by its bath's
        // noise and by its changes of speed and place: δP = (N·kT/V)·x·√((2/x + 4)/(g·N)), with x = τ/t.
        let margin = |steps: u64, fast_error: f64| {
            let x = barostat.tau / (steps as f64 * self.stage.dt);
            let swing = x * ((2.0 / x + 4.0) / group.axes.len() as f64).sqrt();
            let slow_error = ideal * swing.min(LIQUID_STIFFNESS.sqrt()) / count.sqrt();
            (TOLERANCE * group.pressure.abs().max(ideal)).max(RARE * libm::hypot(slow_error, fast_error))
        };
        let is_whole = group.axes.len() == periodic_box.dimensions;
        if (late.value - group.pressure).abs() > margin(late.steps, late.fast_error) {
            let axes = if is_whole { &[][..] } else { &group.axes };
            return Some(self.missed_pressure(barostat, axes, group.pressure, late.value));
        }
        let error_of_rows = late.fast_error * (late.samples as f64 / self.means.rows() as f64).sqrt();
        let margin = margin(self.step, error_of_rows.max(late.fast_error));
        self.unsettled("pressure", group.pressure, margin, "barostat").filter(|_| is_whole)
    }

    fn missed_kt(&self, target: f64, found: f64) -> String {
        let couple = match self.thermostat.style {
            ThermostatStyle::Langevin { gamma, .. } => format!("Raise the thermostat's `gamma` from {gamma}"),
            ThermostatStyle::NoseHoover { tau } | ThermostatStyle::Bussi { tau } => {
                format!("Shorten the thermostat's `tau` from {tau}")
            }
        };
        let cure = if self.is_pushed() && found > target {
            format!(
                "The work done on the system heats it faster than the thermostat cools it. {couple}, or drive it more gently"
            )
        } else if self.thermostat.final_kt.is_some() {
            format!("The system lags behind the ramp. {couple}, or give the stage more `steps`")
        } else if self.stage.mechanics.barostat.is_some() {
            format!(
                "A volume that is still changing heats or cools. {couple}, or give the stage more `steps` to settle"
            )
        } else {
            format!("{couple}, or give the stage more `steps` to settle. If the miss stays, lower `dt`")
        };
        let share = if target > 0.0 {
            format!("{:.1}% ", 100.0 * (found / target - 1.0).abs())
        } else {
            String::new()
        };
        format!(
            "kT misses its target: in the later half of the stage it was {}, {share}{} the thermostat's {}. {cure}.",
            brief(found),
            if found > target { "above" } else { "below" },
            brief(target)
        )
    }

    /// Of the mean pressure along these `axes`, or with none, of the whole.
    fn missed_pressure(&self, barostat: &Barostat, axes: &[usize], target: f64, found: f64) -> String {
        let names: Vec<_> = axes.iter().map(|&axis| ["x", "y", "z"][axis]).collect();
        let along = if names.is_empty() { String::new() } else { format!(" along {}", names.join(" and ")) };
        let other = if self.stage.mechanics.disturbance(Some(self.thermostat)).is_some() {
            "drive the system more slowly"
        } else {
            "give the stage more `steps` to settle"
        };
        format!(
            "The pressure{along} misses its target: in the later half of the stage it was {}, and the barostat's is \
             {target}. Shorten the barostat's `tau` from {}, or {other}. If the volume keeps growing, the system cannot \
             bear this pressure.",
            brief(found),
            barostat.tau
        )
    }

    /// For a `column` whose mean over the whole stage is off, though its later half is not.
    fn unsettled(&self, column: &str, target: f64, margin: f64, controller: &str) -> Option<String> {
        let mean = self.means.of(column)?;
        let key = match self.thermostat.style {
            ThermostatStyle::Langevin { .. } if column == "kT" => "a higher `gamma`",
            _ => "a shorter `tau`",
        };
        (self.gives_results && (mean - target).abs() > margin).then(|| {
            format!(
                "The stage began away from its target: its mean {column} is {}, for the {controller}'s {target}, and its \
                 results include the approach. Let the system settle in an earlier stage; {key} hastens that.",
                brief(mean)
            )
        })
    }
}

/// With four significant digits.
fn brief(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
