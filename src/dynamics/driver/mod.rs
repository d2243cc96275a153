//! What moves the box: a prescribed deformation, a barostat, or both.
//!
//! The box of a step is the stage's first box under the deformation of that step. The prescribed
//! part of that is a closed function of the step, so no error adds up.

mod piston;

use serde::{Deserialize, Serialize};

use self::piston::{Load, Piston};
use super::engine::Suspects;
use super::{Coupling, Engine};
use crate::config::{Barostat, Config, DeformStyle, PressureGroup, Stage};
use crate::error::{Error, Result};
use crate::numeric::random::{Key, Purpose};
use crate::potential::ForceField;
use crate::system::{Deformation, Particle, PeriodicBox, Vector, mean_velocity};

/// A box that has grown by this factor along an axis has nothing left to hold it.
pub(super) const LARGEST_STRETCH: f64 = 1e4;

/// The limit on a bond's length is a constant of the kernels. It is set anew when the box's width has
/// changed by this share, and leaves room for that.
const WIDTH_MARGIN: f64 = 0.15;

/// Each stage starts from the default.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct DriverState {
    pub(super) first_box: Option<PeriodicBox>,
    pub(super) deformation: Deformation,
    /// How many times a has been taken from b, and from c.
    flips: [f64; 2],
    piston: Piston,
    /// The box's narrowest width when the limit on bonds was last set.
    width_for_bonds: f64,
}

/// Decides the box of each step of one stage.
pub struct Driver<'a> {
    stage: &'a Stage,
    coupling: &'a Coupling<'a>,
    groups: Vec<PressureGroup>,
    /// The steps from one kick of the piston to the next.
    interval: u64,
    key: Key,
}

impl<'a> Driver<'a> {
    pub fn new(stage: &'a Stage, coupling: &'a Coupling<'a>, dimensions: usize) -> Self {
        let mechanics = &stage.mechanics;
        let groups = mechanics.pressure_groups(dimensions);
        // A kick costs the virial and a reduction. Stiff bonds make the piston ring some hundred times faster
        // than τ.
        let interval =
            mechanics.barostat.as_ref().map_or(1, |barostat| (barostat.tau / stage.dt / 500.0) as u64);
        Self { stage, coupling, groups, interval: interval.clamp(1, 10), key: coupling.key(Purpose::Piston) }
    }

    /// Prepares the box before the stage's first output, and after a resume.
    pub fn enter(&self, engine: &mut Engine, state: &mut DriverState) -> Result<()> {
        if let Some(warning) = self.enter_quietly(engine, state)? {
            log::warn!("{warning}");
        }
        Ok(())
    }

    /// Returns a warning if the stage's first step will be violent.
    fn enter_quietly(&self, engine: &mut Engine, state: &mut DriverState) -> Result<Option<String>> {
        engine.suspects = Some(Suspects::of(self.stage));
        self.take_box(engine, state)?;
        if engine.step == 0 && self.stage.steps > 0 { engine.judge_first_step() } else { Ok(None) }
    }

    fn take_box(&self, engine: &mut Engine, state: &mut DriverState) -> Result<()> {
        engine.restore_deformation(state.deformation);
        if !self.stage.mechanics.changes_box() {
            return Ok(());
        }
        if state.first_box.is_none() {
            self.begin(engine, state)?;
        } else if !engine.field.bonds.is_empty() {
            engine.field.limit_bonds(bond_limit(state.width_for_bonds));
            engine.redistribute(engine.system.periodic_box, |_| ())?;
        }
        self.tidy(engine, state)
    }

    /// Applies a step strain, and stops the centre of mass. A flow would pump up its velocity, which
    /// passes for heat and stress under a thermostat that cannot damp it.
    fn begin(&self, engine: &mut Engine, state: &mut DriverState) -> Result<()> {
        let first_box = *state.first_box.insert(engine.system.periodic_box);
        let (strained, deformation, flips) =
            engine.world.agree(step_strain(self.stage, &first_box, &engine.field))?;
        let mut drift = [0.0; 3];
        if self.stage.stops_drift() {
            let world = engine.world;
            drift = mean_velocity(&engine.particle_view()?, |counts| world.sum(counts));
        }
        state.deformation = deformation;
        state.flips = flips;
        state.width_for_bonds = strained.narrowest_width();
        engine.field.limit_bonds(bond_limit(state.width_for_bonds));
        let centre = first_box.centre();
        engine.straining = Some(deformation.shear).filter(|&strain| strain != 0.0);
        engine.redistribute(strained, |particle| {
            particle.position[0] +=
                strained.grid.round(deformation.shear * (particle.position[1] - centre[1]));
            // A step is the limit of a short, fast shear, so velocities less the flow are mapped too.
            particle.velocity = deformation.undo([0, 1, 2].map(|axis| particle.velocity[axis] - drift[axis]));
            flip_image(particle, flips);
        })?;
        if engine.straining.is_some() {
            engine.global_sums()?;
            engine.straining = None;
        }
        engine.restore_deformation(deformation);
        Ok(())
    }

    /// Tells whether this step's virial will be needed.
    pub fn samples(&self, step: u64) -> bool {
        !self.groups.is_empty() && step.is_multiple_of(self.interval)
    }

    /// Tells the engine the box of its next step. If the system would not fit in that, it changes
    /// nothing and returns why. All ranks find the same.
    pub fn plan(&self, engine: &mut Engine, state: &mut DriverState) -> Result<Option<Error>> {
        let Some(first_box) = state.first_box else { return Ok(None) };
        let mut piston = state.piston;
        if let Some(barostat) = self.stage.mechanics.barostat.as_ref().filter(|_| self.samples(engine.step)) {
            piston.kick(&self.groups, &self.load(engine, barostat)?, &mut self.key.stream(engine.step));
        }
        let deformation = self.deformation_at(engine.step + 1, state, &piston, first_box.dimensions);
        if deformation != state.deformation {
            let next = first_box.deformed(&deformation, state.flips, engine.system.periodic_box.grid);
            if let Some(error) = self.obstacle(engine, &next, &deformation) {
                return Ok(Some(error));
            }
            engine.reshape_next(next, deformation, first_box.centre());
        }
        state.piston = piston;
        state.deformation = deformation;
        Ok(None)
    }

    /// Flips a box whose tilt has passed a half after a step, and gives one that has outgrown its grid a
    /// coarser one.
    pub fn tidy(&self, engine: &mut Engine, state: &mut DriverState) -> Result<()> {
        let (Some(first_box), present) = (state.first_box, engine.system.periodic_box) else { return Ok(()) };
        let shears = !matches!(self.style(), None | Some(DeformStyle::Tension { .. }));
        let flips = if shears { present.flips_due() } else { [0.0; 2] };
        let grid = present.fitting_grid();
        let width = present.narrowest_width();
        let outgrown =
            !engine.field.bonds.is_empty() && (width / state.width_for_bonds - 1.0).abs() > WIDTH_MARGIN;
        if outgrown {
            state.width_for_bonds = width;
            engine.field.limit_bonds(bond_limit(width));
        } else if flips == [0.0; 2] && grid == present.grid {
            return engine.redistribute_if_stretched();
        }
        state.flips = [0, 1].map(|edge| state.flips[edge] + flips[edge]);
        engine.redistribute(first_box.deformed(&state.deformation, state.flips, grid), |particle| {
            flip_image(particle, flips);
            particle.position = particle.position.map(|x| grid.round(x));
        })
    }

    fn style(&self) -> Option<&DeformStyle> {
        self.stage.mechanics.deform.as_ref().map(|deform| &deform.style)
    }

    fn deformation_at(
        &self,
        step: u64,
        state: &DriverState,
        piston: &Piston,
        dimensions: usize,
    ) -> Deformation {
        let time = step as f64 * self.stage.dt;
        let dt = self.stage.dt;
        let by_piston =
            [0, 1, 2].map(|axis| state.deformation.stretch[axis] * libm::exp(piston.rates[axis] * dt));
        prescribed(self.style(), time, dimensions, (!self.groups.is_empty()).then_some(by_piston))
    }

    fn load(&self, engine: &mut Engine, barostat: &Barostat) -> Result<Load> {
        let sums = engine.global_sums()?;
        let periodic_box = engine.system.periodic_box;
        let kt = self.stage.kt_at(engine.step).unwrap_or_default();
        let dimensions = periodic_box.dimensions as f64;
        Ok(Load {
            push: [0, 3, 5]
                .map(|part| engine.field.grid_unit.value(2 * sums.kinetic[part] + sums.virial[part]) / 2.0),
            volume: periodic_box.volume(),
            kt,
            extra_particles: if self.stage.conserves_momentum() { 2.0 } else { 1.0 },
            mass: (self.coupling.degrees_of_freedom as f64 / dimensions + 1.0)
                * kt
                * barostat.tau
                * barostat.tau,
            tau: barostat.tau,
            dt: self.stage.dt,
            interval: self.interval as f64 * self.stage.dt,
        })
    }

    fn obstacle(&self, engine: &Engine, next: &PeriodicBox, deformation: &Deformation) -> Option<Error> {
        let width = next.narrowest_width();
        let least = engine.field.least_width();
        let problem = if is_too_thin(width, least) {
            too_thin(width, least)
        } else if is_overstretched(deformation) {
            format!(
                "a side of the box has changed by a factor of {LARGEST_STRETCH}. The sample has come apart, \
                 or nothing balances the pressure: check `barostat` and `deform`"
            )
        } else {
            return None;
        };
        Some(Error::run(format!("stage {} stops at step {}, since {problem}", self.stage.name, engine.step)))
    }
}

/// Does to the start what a run does before its first step, and fails as that would. Returns its warning.
pub fn rehearse(config: &Config, engine: &mut Engine) -> Result<Option<String>> {
    for (index, stage) in config.stages.iter().enumerate() {
        let coupling = Coupling::new(&engine.system, config.seed, index, stage);
        let driver = Driver::new(stage, &coupling, engine.system.periodic_box.dimensions);
        let warning =
            driver.enter_quietly(engine, &mut DriverState::default()).map_err(Error::blame_input)?;
        if stage.steps > 0 {
            return Ok(warning);
        }
    }
    Ok(None)
}

/// Returns the deformation at this `time` of a stage. A barostat gives the stretches `by_piston`; without one
/// the volume stays.
pub(super) fn prescribed(
    style: Option<&DeformStyle>,
    time: f64,
    dimensions: usize,
    by_piston: Option<Vector>,
) -> Deformation {
    let mut stretch = by_piston.unwrap_or([1.0; 3]);
    let strain = match style {
        None => 0.0,
        Some(DeformStyle::Shear { rate }) => rate * time,
        Some(DeformStyle::Oscillate { amplitude, period }) => {
            amplitude * libm::sin(std::f64::consts::TAU * time / period)
        }
        Some(DeformStyle::Step { strain }) => *strain,
        Some(DeformStyle::Tension { rate, axis, engineering }) => {
            let length = if *engineering { 1.0 + rate * time } else { libm::exp(rate * time) };
            if by_piston.is_none() {
                stretch[..dimensions].fill(libm::pow(length, -1.0 / (dimensions - 1) as f64));
            }
            stretch[axis.value as usize] = length;
            0.0
        }
    };
    Deformation { stretch, shear: strain * stretch[0] }
}

/// The margin forgives the rounding of the box to its grid.
pub(super) fn is_too_thin(width: f64, least: f64) -> bool {
    width < least * (1.0 - 1e-12)
}

pub(super) fn is_overstretched(deformation: &Deformation) -> bool {
    deformation.stretch.iter().any(|stretch| !(1.0 / LARGEST_STRETCH..LARGEST_STRETCH).contains(stretch))
}

fn bond_limit(width: f64) -> f64 {
    PeriodicBox::LONGEST_BOND * (1.0 - WIDTH_MARGIN) * width
}

fn too_thin(width: f64, least: f64) -> String {
    format!(
        "the box would get too thin: {width:.4} wide, where the interactions need {least:.4}. \
         Start from a larger box, with `replicate`, or deform or compress it less"
    )
}

/// Returns the box after the `stage`'s step strain, if it has one, with its deformation and its flips.
pub fn step_strain(
    stage: &Stage,
    first_box: &PeriodicBox,
    field: &ForceField,
) -> Result<(PeriodicBox, Deformation, [f64; 2])> {
    let Some(&DeformStyle::Step { strain }) = stage.mechanics.deform.as_ref().map(|deform| &deform.style)
    else {
        return Ok((*first_box, Deformation::default(), [0.0; 2]));
    };
    let deformation = Deformation { shear: strain, ..Deformation::default() };
    let flips = first_box.deformed(&deformation, [0.0; 2], first_box.grid).flips_due();
    let strained = first_box.deformed(&deformation, flips, first_box.grid);
    if strained.narrowest_width() < field.least_width() {
        let problem = too_thin(strained.narrowest_width(), field.least_width());
        return Err(stage.place.error(format_args!("in the step strain of stage {}, {problem}", stage.name)));
    }
    Ok((strained, deformation, flips))
}

/// Keeps the unwrapped position when a is taken so many times from b and c: n·b = n·(b − k·a) + n·k·a.
fn flip_image(particle: &mut Particle, flips: [f64; 2]) {
    let [_, b, c] = particle.image.map(f64::from);
    particle.add_turns([b * flips[0] + c * flips[1], 0.0, 0.0]);
}
