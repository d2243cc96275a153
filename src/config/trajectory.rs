//! A stage's `trajectory` table: when frames are taken, and how they are stored.

use serde::Serialize;

use super::table::{Entry, Table, suggest};
use crate::error::Result;
use crate::system::System;

/// How a stage spaces its frames and stores them.
#[derive(Debug, Default, Serialize)]
pub struct Trajectory {
    /// Frames to each factor of ten in the step.
    pub per_decade: Option<u64>,
    #[serde(flatten)]
    pub storage: Storage,
}

/// Which fields a frame has, and their precision and compression.
#[derive(Clone, Debug, Serialize)]
pub struct Storage {
    /// In the order of their definition, and always with the position.
    pub fields: Vec<Field>,
    pub precision: Precision,
    /// The level of deflate, or 0 for none.
    pub compression: u8,
}

/// A per-particle quantity that a frame can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    Position,
    Image,
    Velocity,
    /// These two are never named: see [`Storage::for_system`].
    Orientation,
    AngularMomentum,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    Single,
    Double,
}

impl Field {
    const ALL: [Self; 3] = [Self::Position, Self::Image, Self::Velocity];

    /// Returns its name, in configs and in H5MD alike.
    pub fn name(self) -> &'static str {
        match self {
            Self::Position => "position",
            Self::Image => "image",
            Self::Velocity => "velocity",
            Self::Orientation => "orientation",
            Self::AngularMomentum => "angular_momentum",
        }
    }

    /// Returns how many numbers it has for each particle.
    pub fn columns(self) -> usize {
        if self == Self::Orientation { 4 } else { 3 }
    }
}

/// Loses nothing.
impl Default for Storage {
    fn default() -> Self {
        Self { fields: Field::ALL.to_vec(), precision: Precision::Double, compression: 0 }
    }
}

impl Storage {
    /// Rigid bodies have orientations beside their positions, and angular momenta beside their velocities.
    pub fn for_system(&self, system: &System) -> Self {
        let mut fields = self.fields.clone();
        if system.bodies.is_some() {
            fields.push(Field::Orientation);
            fields.extend(fields.contains(&Field::Velocity).then_some(Field::AngularMomentum));
        }
        Self { fields, ..*self }
    }

    /// Returns the bytes of one of a field's numbers.
    pub fn element_size(&self, field: Field) -> usize {
        if field == Field::Image || self.precision == Precision::Single { 4 } else { 8 }
    }

    /// Returns the bytes of a particle in one frame, before any compression.
    pub fn bytes_a_particle(&self) -> usize {
        self.fields.iter().map(|&field| field.columns() * self.element_size(field)).sum()
    }
}

impl Trajectory {
    /// Reads the table. Returns `None` if the `stage` writes no frames.
    pub(super) fn read(stage: &Table) -> Result<Option<Self>> {
        let periodic = stage.get("trajectory_every").is_some();
        let Some(entry) = stage.get("trajectory") else { return Ok(periodic.then(Self::default)) };
        let table = entry.table()?;
        let default = Storage::default();
        table.allow(&["per_decade", "fields", "precision", "compression"])?;
        let precision =
            |entry| choose(entry, &[("single", Precision::Single), ("double", Precision::Double)]);
        let storage = Storage {
            fields: table.optional("fields", read_fields)?.unwrap_or(default.fields),
            precision: table.optional("precision", precision)?.unwrap_or(default.precision),
            compression: table
                .optional("compression", |entry| Ok(entry.whole(0..=9)? as u8))?
                .unwrap_or(default.compression),
        };
        let per_decade = table.optional("per_decade", |entry| entry.whole(1..=1000))?;
        if per_decade.is_none() && !periodic {
            return Err(entry
                .error("does not say when to write frames. Add `per_decade` to it, or `trajectory_every` to the stage"));
        }
        Ok(Some(Self { per_decade, storage }))
    }

    /// Returns about how many frames a stage of so many `steps` has.
    pub fn frames(&self, period: Option<u64>, steps: u64) -> f64 {
        let span = period.unwrap_or(steps).min(steps).max(1) as f64;
        let in_period = (self.per_decade.unwrap_or(0) as f64 * libm::log10(span)).min(span - 1.0);
        1.0 + steps as f64 / span * (1.0 + in_period)
    }

    /// Tells whether a frame is taken at `step`. The logarithmic steps start afresh with each `period`.
    pub fn is_due(&self, period: Option<u64>, step: u64) -> bool {
        let lag = period.map_or(step, |period| step % period);
        lag == 0 || self.per_decade.is_some_and(|per_decade| is_rounded_power(lag as f64, per_decade as f64))
    }
}

/// Whether `lag` is 10^(k / `per_decade`), rounded, for some whole k.
fn is_rounded_power(lag: f64, per_decade: f64) -> bool {
    // If any power rounds to it, so does the nearest from below or the nearest from above.
    let below = (per_decade * libm::log10(lag)).floor();
    [below, below + 1.0].iter().any(|k| libm::pow(10.0, k / per_decade).round() == lag)
}

fn read_fields(entry: Entry) -> Result<Vec<Field>> {
    let named = Field::ALL.map(|field| (field.name(), field));
    let chosen = entry.list()?.map(|item| choose(item, &named)).collect::<Result<Vec<_>>>()?;
    if !chosen.contains(&Field::Position) {
        return Err(entry.error("must include \"position\", which every frame needs. Add it"));
    }
    Ok(Field::ALL.into_iter().filter(|field| chosen.contains(field)).collect())
}

/// Reads an `entry` that must be the name of one of these `choices`.
pub(super) fn choose<T: Copy>(entry: Entry, choices: &[(&str, T)]) -> Result<T> {
    let written = entry.text()?;
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(written.trim()));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        entry.error(format_args!("cannot be `{written}`; {}", suggest(written, &names)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn due(per_decade: u64, period: Option<u64>, steps: std::ops::RangeInclusive<u64>) -> Vec<u64> {
        let trajectory = Trajectory { per_decade: Some(per_decade), ..Trajectory::default() };
        steps.filter(|&step| trajectory.is_due(period, step)).collect()
    }

    #[test]
    fn ten_to_a_decade_are_the_decibel_ratios() {
        assert_eq!(
            due(10, None, 0..=100),
            [0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 63, 79, 100]
        );
    }

    #[test]
    fn the_spacing_starts_afresh_with_each_period() {
        assert_eq!(due(2, Some(30), 0..=61), [0, 1, 3, 10, 30, 31, 33, 40, 60, 61]);
    }

    #[test]
    fn a_late_decade_has_just_so_many_frames() {
        for per_decade in [1, 7, 1000] {
            assert_eq!(due(per_decade, None, 10_001..=100_000).len() as u64, per_decade);
            assert_eq!(due(per_decade, None, 999_999_999_990..=1_000_000_000_010), [1_000_000_000_000]);
        }
    }
}
