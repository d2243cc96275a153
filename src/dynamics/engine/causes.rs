//! Finding the likely cause of a blow-up among what a stage does. All ranks find the same.

use std::collections::HashMap;

use super::Engine;
use crate::config::{DeformStyle, Pressure, Stage};
use crate::error::Result;
use crate::system::{Particle, Particles};

/// Above this ω·dt of the model's hardest usual collision, the time step alone can blow a run up.
const RISKY_STEP: f64 = 0.7;

/// A force on a mass m that moves it by this share of the steepest wall's width in dt, as f·dt²/m, or a
/// velocity that moves it by a whole width, is beyond what the time step can follow.
const VIOLENT_FORCE: f64 = 0.25;

/// A thermostat has taken up the violence of a stage's start after so many steps.
const AFTERMATH: u64 = 2000;

/// A deformation that changes lengths by less than this share has harmed nothing.
const HARMLESS_STRAIN: f64 = 0.05;

/// The P·V/N, in kT, from which a barostat presses far harder than any liquid's heat does.
const CRUSHING: f64 = 30.0;

const TIME_STEP: &str = "a time step too long for the stiffest potential or the lightest mass, or a start far from \
    equilibrium: lower `dt`";

/// What a stage does that could blow it up.
pub struct Suspects {
    /// The name of the stage.
    pub stage: String,
    dt: f64,
    kt: Option<f64>,
    deform: Option<DeformStyle>,
    /// The barostat's largest, in size.
    pressure: Option<f64>,
    /// What was too violent at the stage's step 0.
    violence: Option<String>,
}

impl Suspects {
    /// Notes what a `stage` does that could blow it up.
    pub fn of(stage: &Stage) -> Self {
        let mechanics = &stage.mechanics;
        let pressure = mechanics.barostat.as_ref().map(|barostat| match &barostat.pressure {
            Pressure::Isotropic(pressure) => pressure.abs(),
            Pressure::ForEachAxis(each) => {
                each.value.iter().fold(0.0, |most, pressure| pressure.abs().max(most))
            }
        });
        let deform = mechanics.deform.as_ref().map(|deform| deform.style.clone());
        Self {
            stage: stage.name.clone(),
            dt: stage.dt,
            kt: stage.highest_kt(),
            deform,
            pressure,
            violence: None,
        }
    }

    fn step_strain(&self) -> Option<f64> {
        if let Some(DeformStyle::Step { strain }) = self.deform { Some(strain) } else { None }
    }

    fn cure_of_violence(&self) -> &'static str {
        if self.step_strain().is_some() {
            "Such a strain presses particles into each other and stretches their bonds. Lower `strain`, or reach it by a `shear`"
        } else {
            "Particles overlap, lie too far apart for their bonds, or are far too fast. Check the start against the model's \
             lengths, or relax it first in a `langevin` stage with much shorter steps and a strong drag"
        }
    }
}

impl Engine<'_> {
    /// Looks, at a stage's step 0, for a force or a velocity that the time step cannot follow, and returns a
    /// warning.
    pub fn judge_first_step(&mut self) -> Result<Option<String>> {
        let (Some(dt), Some(wall)) =
            (self.suspects.as_ref().map(|suspects| suspects.dt), self.field.steepest_wall)
        else {
            return Ok(None);
        };
        let lightest =
            self.particle_view()?.each().map(|particle| particle.mass).fold(f64::INFINITY, f64::min);
        // A time step that does not suit the model has a warning of its own.
        if self.is_risky(dt, lightest) {
            return Ok(None);
        }
        let violence = |force: f64, mass: f64| force * dt * dt / (mass * VIOLENT_FORCE * wall);
        let forces = self.forces()?.into_iter().map(|force| (force.id, norm(force.force)));
        let large: HashMap<u64, f64> = forces.filter(|&(_, force)| violence(force, lightest) > 1.0).collect();
        let judge = |particle: Particle| {
            let force = large.get(&particle.id).copied().unwrap_or(0.0);
            let (by_force, by_speed) = (violence(force, particle.mass), norm(particle.velocity) * dt / wall);
            let worse = by_force.max(by_speed);
            (worse > 1.0).then_some((worse, particle, (by_force > by_speed).then_some(force)))
        };
        let mut worst: Vec<_> = self.particle_view()?.each().filter_map(judge).collect();
        self.keep_greatest(&mut worst, |(violence, ..)| *violence);
        self.keep_greatest(&mut worst, |(_, particle, _)| -(particle.id as f64));
        let found = worst.pop().map_or([-1.0; 4], |(_, particle, force)| {
            [particle.id as f64, particle.type_id.into(), force.unwrap_or(0.0), norm(particle.velocity)]
        });
        let [id, type_id, force, speed] = self.world.max(found);
        let (Some(suspects), true) = (&mut self.suspects, id >= 0.0) else { return Ok(None) };
        let sign = if force > 0.0 {
            format!("feels a force of {force:.2e}")
        } else {
            format!("has a speed of {speed:.2e}")
        };
        let violence = format!("particle {id} (type {}) {sign}", self.system.types[type_id as usize]);
        let warning = format!(
            "at step 0 of stage {}, {violence}, which will heat the system or blow the run up. {}",
            suspects.stage,
            suspects.cure_of_violence()
        );
        suspects.violence = Some(violence);
        Ok(Some(warning))
    }

    /// `lightest` is the least mass on this rank.
    fn is_risky(&self, dt: f64, lightest: f64) -> bool {
        let [inverse_mass] = self.world.max([lightest.recip()]);
        (2.0 * self.field.stiffness * inverse_mass).sqrt() * dt > RISKY_STEP
    }

    /// Sentences that say why the run blew up, and the cure. `rows` are this rank's particles.
    pub(super) fn likely_cause(&self, rows: &[Particle]) -> String {
        let lightest = rows.iter().map(|particle| particle.mass).fold(f64::INFINITY, f64::min);
        let Some(suspects) = &self.suspects else { return format!("The likely cause is {TIME_STEP}") };
        let others = self.other_causes(suspects).join(". Another is ");
        if others.is_empty() {
            format!("The likely cause is {TIME_STEP}")
        } else if self.is_risky(suspects.dt, lightest) {
            format!("The likely cause is {TIME_STEP}. Another is {others}")
        } else {
            format!("The likely cause is {others}")
        }
    }

    /// All but the time step, the likeliest first.
    fn other_causes(&self, suspects: &Suspects) -> Vec<String> {
        let is_early = self.step < AFTERMATH || suspects.kt.is_none();
        let start = match (suspects.step_strain(), &suspects.violence) {
            (Some(strain), violence) if violence.is_some() || strain.abs() > HARMLESS_STRAIN => {
                Some(format!("the step strain of {strain}"))
            }
            (_, Some(violence)) => Some(format!("the stage's start, where {violence}")),
            _ => None,
        };
        let start =
            start.filter(|_| is_early).map(|cause| format!("{cause}. {}", suspects.cure_of_violence()));
        [start, self.steady_deformation(suspects), self.constant_force(), self.barostat(suspects)]
            .into_iter()
            .flatten()
            .collect()
    }

    fn steady_deformation(&self, suspects: &Suspects) -> Option<String> {
        let (name, strain, cure) = match suspects.deform.as_ref()? {
            DeformStyle::Step { .. } => return None,
            DeformStyle::Shear { .. } => {
                ("shear", self.deformation.shear, "Lower its `rate`, or the `steps`")
            }
            DeformStyle::Oscillate { amplitude, .. } => {
                ("oscillation", *amplitude, "Lower its `amplitude`, or lengthen its `period`")
            }
            DeformStyle::Tension { axis, engineering, .. } => {
                let length = self.deformation.stretch[axis.value as usize];
                let strain = if *engineering { length - 1.0 } else { libm::log(length) };
                ("tension", strain, "Lower its `rate`, or the `steps`")
            }
        };
        let tearing = if self.field.bonds.is_empty() {
            ""
        } else {
            "Permanent bonds cannot break, so they are overstretched where a network is strained too far, or chains too fast. "
        };
        let heating = if suspects.kt.is_some() {
            "A fast flow outruns the thermostat, and heats"
        } else {
            "Without a `thermostat` its work heats without end"
        };
        (strain.abs() > HARMLESS_STRAIN).then(|| {
            format!("the {name} of `deform`, at a strain of {strain:.3}. {tearing}{heating}. {cure}")
        })
    }

    fn constant_force(&self) -> Option<String> {
        let largest = self.field.external_forces.iter().map(|&external| norm(external)).fold(0.0, f64::max);
        (largest > 0.0).then(|| {
            format!(
                "the constant `force` of {largest:.3e}, which pulls harder than the bonds bear, or drives particles too \
                 fast. Lower the `force`, or raise the drag of a `langevin` thermostat"
            )
        })
    }

    fn barostat(&self, suspects: &Suspects) -> Option<String> {
        let pressure = suspects.pressure?;
        let kt = suspects.kt?;
        let work = pressure * self.system.periodic_box.volume() / self.system.particle_count as f64;
        let growth: f64 = self.deformation.stretch.iter().product();
        let has_moved = if suspects.deform.is_some() {
            (growth - 1.0).abs() > 3.0 * HARMLESS_STRAIN
        } else {
            self.deformation.size() > HARMLESS_STRAIN
        };
        (has_moved || work > CRUSHING * kt).then(|| {
            format!(
                "the `barostat`, which has taken the box to {growth:.3} of its volume, and squeezes or pulls harder or \
                 faster than the sample bears. Check its `pressure`, which is an energy over a volume in the model's \
                 units, or lengthen its `tau`"
            )
        })
    }
}

fn norm(vector: [f64; 3]) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}
