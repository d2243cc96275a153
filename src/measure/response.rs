//! What a mechanical test finds: each test's strain and stress, and the figures that follow.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::{Series, Thermo};
use crate::config::{DeformStyle, Mechanics};
use crate::system::Deformation;

/// Young's modulus is the slope of the stress up to this strain, through so many bins.
pub const LINEAR_STRAIN: f64 = 0.1;
const STRAIN_BINS: usize = 10;

/// A value and its standard error.
pub type Estimate = (f64, Option<f64>);

/// Which strain and stress a stage has.
#[derive(Clone, Copy)]
pub enum Gauge {
    Shear,
    Stretch { axis: usize, engineering: bool },
}

impl Gauge {
    /// Returns the test that a stage's `mechanics` amount to, if any.
    pub fn of(mechanics: &Mechanics) -> Option<Self> {
        match mechanics.deform.as_ref().map(|deform| &deform.style) {
            Some(DeformStyle::Tension { axis, engineering, .. }) => {
                Some(Self::Stretch { axis: axis.value as usize, engineering: *engineering })
            }
            Some(_) => Some(Self::Shear),
            None => mechanics.creep_axis().map(|axis| Self::Stretch { axis, engineering: false }),
        }
    }

    /// Returns this test's measure of strain for a `deformation`.
    pub fn strain(self, deformation: &Deformation) -> f64 {
        match self {
            Self::Shear => deformation.shear / deformation.stretch[0],
            Self::Stretch { axis, engineering: true } => deformation.stretch[axis] - 1.0,
            Self::Stretch { axis, .. } => libm::log(deformation.stretch[axis]),
        }
    }

    /// Returns −`P_xy`, or the true tensile stress: the mean pressure on the sides less that along the axis.
    pub fn stress(self, thermo: &Thermo, dimensions: usize) -> f64 {
        let [xx, xy, _, yy, _, zz] = thermo.pressure_tensor;
        let Self::Stretch { axis, .. } = self else { return -xy };
        let along = [xx, yy, zz][axis];
        (xx + yy + zz - along) / (dimensions - 1) as f64 - along
    }
}

/// A stage fills the one part that its test needs.
#[derive(Default, Serialize, Deserialize)]
pub struct Response {
    /// The stress in steady shear, or the strain rate in creep.
    pub steady: Tail,
    pub last_strain: f64,
    pub cycles: Cycles,
    pub stretching: Stretching,
    pub relaxation: Decay,
    pub window: BlockMeans,
    /// The length of `stress_strain.csv`.
    pub curve_bytes: u64,
}

/// Means of consecutive samples. Fast vibrations make a single stress far noisier than a test's signal.
#[derive(Default, Serialize, Deserialize)]
pub struct BlockMeans {
    count: u64,
    sums: [f64; 3],
}

impl BlockMeans {
    /// Returns the means, and starts afresh, once it has so many samples.
    pub fn add(&mut self, sample: [f64; 3], length: u64) -> Option<[f64; 3]> {
        self.count += 1;
        self.sums = [0, 1, 2].map(|k| self.sums[k] + sample[k]);
        (self.count >= length).then(|| std::mem::take(self).sums.map(|sum| sum / length as f64))
    }
}

/// The last half to three quarters of a series, wherever it ends.
#[derive(Default, Serialize, Deserialize)]
pub struct Tail {
    count: u64,
    older: Series,
    newer: Series,
}

impl Tail {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        if self.count.is_power_of_two() {
            self.older = std::mem::take(&mut self.newer);
        }
        self.older.add(value);
        self.newer.add(value);
    }

    /// Returns the mean, or `None` while it drifts or is too short to tell.
    pub fn mean(&self) -> Option<Estimate> {
        Some((self.older.mean()?, Some(self.older.error()?)))
    }
}

/// Fits σ = c + a·sin ωt + b·cos ωt to each whole cycle but the first.
#[derive(Default, Serialize, Deserialize)]
pub struct Cycles {
    current: u64,
    /// The sums of the products of 1, sin, cos and σ in the current cycle.
    moments: [[f64; 4]; 4],
    /// Of a and b, over cycles: the sums of their powers 0, 1 and 2.
    fits: [[f64; 3]; 2],
}

impl Cycles {
    /// `turns` is the time in periods.
    pub fn add(&mut self, turns: f64, stress: f64) {
        // The margin keeps a sample at the end of a cycle from falling before it.
        let cycle = (turns * (1.0 + 1e-12)) as u64;
        if std::mem::replace(&mut self.current, cycle) != cycle {
            let sums = std::mem::take(&mut self.moments);
            let covariance = |i: usize, j: usize| sums[i][j] - sums[0][i] * sums[0][j] / sums[0][0];
            let determinant = covariance(1, 1) * covariance(2, 2) - covariance(1, 2) * covariance(1, 2);
            for (fit, (own, other)) in self.fits.iter_mut().zip([(1, 2), (2, 1)]).filter(|_| cycle > 1) {
                let value = (covariance(own, 3) * covariance(other, other)
                    - covariance(other, 3) * covariance(1, 2))
                    / determinant;
                *fit = [fit[0] + 1.0, fit[1] + value, fit[2] + value * value];
            }
        }
        let (sine, cosine) = libm::sincos(TAU * turns);
        let terms = [1.0, sine, cosine, stress];
        for (row, first) in self.moments.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(sum, second)| *sum += first * second);
        }
    }

    /// Returns a and b. Their errors take the cycles to be independent.
    pub fn amplitudes(&self) -> [Option<Estimate>; 2] {
        self.fits.map(|[count, sum, squares]| {
            let error = || ((squares - sum * sum / count).max(0.0) / (count * (count - 1.0))).sqrt();
            (count > 0.0).then(|| (sum / count, (count >= 4.0).then(error)))
        })
    }
}

/// The start of a stress-strain curve.
#[derive(Default, Serialize, Deserialize)]
pub struct Stretching {
    /// The count of samples, and the sums of their strains and stresses.
    bins: [[f64; 3]; STRAIN_BINS],
    complete: bool,
}

impl Stretching {
    pub fn add(&mut self, strain: f64, stress: f64) {
        match self.bins.get_mut((strain.abs() / LINEAR_STRAIN * STRAIN_BINS as f64 + 1e-9) as usize) {
            Some(bin) => *bin = [bin[0] + 1.0, bin[1] + strain, bin[2] + stress],
            None => self.complete = true,
        }
    }

    /// Returns the slope of a line through the bins, with its error from their scatter.
    pub fn slope(&self) -> Option<Estimate> {
        let filled = self.bins.iter().filter(|bin| bin[0] > 0.0);
        let points: Vec<[f64; 2]> =
            filled.map(|[count, strain, stress]| [strain / count, stress / count]).collect();
        let count = points.len() as f64;
        let means = [0, 1].map(|k| points.iter().map(|point| point[k]).sum::<f64>() / count);
        let moment =
            |i: usize, j: usize| points.iter().map(|p| (p[i] - means[i]) * (p[j] - means[j])).sum::<f64>();
        let slope = moment(0, 1) / moment(0, 0);
        let variance = (moment(1, 1) - slope * moment(0, 1)).max(0.0) / (count - 2.0) / moment(0, 0);
        (self.complete && points.len() > 3).then(|| (slope, Some(variance.sqrt())))
    }
}

/// A quantity against time, averaged in eight bins for each doubling.
#[derive(Default, Serialize, Deserialize)]
pub struct Decay {
    /// The first step of each bin, its count of samples, and the sums of their steps and values.
    bins: Vec<(u64, [f64; 3])>,
}

impl Decay {
    pub fn add(&mut self, step: u64, value: f64) {
        let dropped = (step | 8).ilog2() - 3;
        let first = step >> dropped << dropped;
        let step = step as f64;
        match self.bins.last_mut() {
            Some((start, sums)) if *start == first => {
                *sums = [sums[0] + 1.0, sums[1] + step, sums[2] + value];
            }
            _ => self.bins.push((first, [1.0, step, value])),
        }
    }

    /// Returns each bin's mean step and value.
    pub fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.bins.iter().map(|(_, [count, steps, values])| [steps / count, values / count])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_is_found_whatever_the_samples_and_the_first_cycle() {
        let mut cycles = Cycles::default();
        for sample in 0..70 {
            let turns = f64::from(sample) / 9.37;
            let transient = if turns < 1.0 { 5.0 * turns } else { 0.0 };
            cycles.add(turns, 0.7 + 2.0 * (TAU * turns).sin() - 0.3 * (TAU * turns).cos() + transient);
        }
        let [a, b] = cycles.amplitudes().map(|found| found.expect("there are whole cycles").0);
        assert!((a - 2.0).abs() < 1e-12 && (b + 0.3).abs() < 1e-12, "{a} {b}");
    }

    #[test]
    fn a_slope_waits_for_its_whole_range_and_ignores_the_rest() {
        let mut stretching = Stretching::default();
        for sample in 0..300 {
            assert_eq!(stretching.slope().is_some(), sample > 100);
            let strain = -f64::from(sample) / 1000.0;
            stretching.add(strain, 0.5 + 3.0 * strain.max(-LINEAR_STRAIN));
        }
        assert!(stretching.slope().is_some_and(|(slope, _)| (slope - 3.0).abs() < 1e-12));
    }
}
