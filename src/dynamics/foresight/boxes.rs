//! The boxes that the stages lead to, and the step at which one will be too thin.

use super::Progress;
use crate::config::{DeformStyle, Stage};
use crate::dynamics::driver::{LARGEST_STRETCH, is_overstretched, is_too_thin, prescribed};
use crate::system::{Deformation, PeriodicBox};

/// The steps of a stage, or of one cycle of its shear, whose boxes are tried before a bisection.
const TRIALS: u64 = 1024;

/// The box that the stages so far are expected to leave.
pub struct BoxForecast {
    /// At the start of the next stage to be followed.
    pub periodic_box: PeriodicBox,
    /// The most that the stages so far have lengthened any line in the sample, one after the other.
    pub stretch: f64,
    /// The product of their deformations.
    total: Deformation,
    /// Whether no barostat has had a say in the box.
    is_certain: bool,
}

impl BoxForecast {
    pub fn new(periodic_box: PeriodicBox) -> Self {
        Self { periodic_box, stretch: 1.0, total: Deformation::default(), is_certain: true }
    }

    /// Goes from its `progress` on through a `stage` that needs a box of the `least` width. A barostat is taken to
    /// keep the volume, unless that is expected to fall to `volume`. Returns why the stage will stop, if it will.
    pub fn follow(
        &mut self,
        stage: &Stage,
        progress: &Progress,
        least: f64,
        volume: Option<f64>,
    ) -> Option<String> {
        let first_box = self.periodic_box;
        let dimensions = first_box.dimensions;
        let style = stage.mechanics.deform.as_ref().map(|deform| &deform.style);
        let at_constant_volume = |step: u64| prescribed(style, step as f64 * stage.dt, dimensions, None);
        // What a barostat has done in this stage so far is known.
        let so_far = progress.driver.deformation.since(&at_constant_volume(progress.step)).stretch;
        self.is_certain &= stage.mechanics.barostat.is_none() || progress.step == stage.steps;
        let deformation =
            |step: u64| at_constant_volume(step).then(&Deformation { stretch: so_far, shear: 0.0 });
        let shears = !matches!(style, None | Some(DeformStyle::Tension { .. }));
        let flips = |step: u64| {
            let unflipped = first_box.deformed(&deformation(step), [0.0; 2], first_box.grid);
            if shears { unflipped.flips_due() } else { [0.0; 2] }
        };
        // A box flips only after the step that has tilted it too far.
        let box_of =
            |step: u64| first_box.deformed(&deformation(step), flips(step.saturating_sub(1)), first_box.grid);
        let is_barred = |step: u64| {
            is_overstretched(&deformation(step)) || is_too_thin(box_of(step).narrowest_width(), least)
        };

        let cycle = match style {
            Some(DeformStyle::Shear { rate }) => first_box.edges[0][0] / (first_box.edges[1][1] * rate.abs()),
            Some(DeformStyle::Oscillate { period, .. }) => *period,
            Some(DeformStyle::Tension { .. }) => f64::INFINITY,
            Some(DeformStyle::Step { .. }) | None => 0.0,
        };
        let last = stage.steps.min(progress.step.saturating_add((cycle / stage.dt).ceil() as u64));
        let will = if self.is_certain { "will" } else { "will probably" };
        if matches!(style, Some(DeformStyle::Step { .. })) && is_barred(0) {
            return Some(format!(
                "the step strain {will} leave the box too thin, and stop the run: {}",
                thin_cure(box_of(0).narrowest_width(), least, "lower the `strain`")
            ));
        }
        if let Some(barred) = first_where(progress.step, last, is_barred) {
            return Some(self.stop_at(stage, barred - 1, least, is_overstretched(&deformation(barred))));
        }

        let end = deformation(stage.steps);
        self.periodic_box = first_box.deformed(&end, flips(stage.steps), first_box.grid);
        let peak = match style {
            Some(&DeformStyle::Oscillate { amplitude, .. }) => Deformation { shear: amplitude, ..end },
            _ => end,
        };
        self.stretch = self.stretch.max(self.total.then(&peak).longest_stretch());
        self.total = self.total.then(&end);
        self.squeeze(volume?, least)
    }

    fn stop_at(&self, stage: &Stage, step: u64, least: f64, is_overstretched: bool) -> String {
        let when = if self.is_certain {
            format!("at step {step} of {}", stage.steps)
        } else {
            format!("at about step {step} of {}, if the barostat keeps the volume", stage.steps)
        };
        let less = format!("lower `steps` to {step}, or deform it less");
        if is_overstretched {
            return format!(
                "the run will stop {when}, since a side of the box changes by a factor of {LARGEST_STRETCH}: {less}"
            );
        }
        format!(
            "the box will get too thin for the interactions, which need a width of {least:.4}, and the run will stop \
             {when}. Start from a larger box, with `replicate` across the thin sides, or {less}"
        )
    }

    fn squeeze(&mut self, volume: f64, least: f64) -> Option<String> {
        let dimensions = self.periodic_box.dimensions;
        let mut stretch = [1.0; 3];
        stretch[..dimensions]
            .fill(libm::pow(volume / self.periodic_box.volume(), 1.0 / dimensions as f64).min(1.0));
        let squeezing = Deformation { stretch, shear: 0.0 };
        self.periodic_box = self.periodic_box.deformed(&squeezing, [0.0; 2], self.periodic_box.grid);
        let width = self.periodic_box.narrowest_width();
        is_too_thin(width, least).then(|| {
            format!(
                "the box will probably get too thin before the `barostat` reaches its pressure, and stop the run: {}",
                thin_cure(width, least, "lower the `pressure`")
            )
        })
    }
}

fn thin_cure(width: f64, least: f64, other_cure: &str) -> String {
    format!(
        "{width:.4} wide, where the interactions need {least:.4}. Start from a larger box, with `replicate`, or {other_cure}"
    )
}

/// The first step after `start`, up to `last`, that `is_barred`.
fn first_where(start: u64, last: u64, is_barred: impl Fn(u64) -> bool) -> Option<u64> {
    let stride = last.checked_sub(start).filter(|&steps| steps > 0)?.div_ceil(TRIALS);
    let mut barred =
        (1..=TRIALS).map(|trial| last.min(start + trial * stride)).find(|&step| is_barred(step))?;
    let mut allowed = barred.saturating_sub(stride).max(start);
    while barred - allowed > 1 {
        let middle = u64::midpoint(allowed, barred);
        *(if is_barred(middle) { &mut barred } else { &mut allowed }) = middle;
    }
    Some(barred)
}
