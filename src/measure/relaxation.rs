//! What follows from G(t): the viscosity, the relaxation time, the plateau, G′ and G″.
//!
//! G is judged by octaves of time. The mean over a long octave has little noise, so it shows a
//! plateau that is lost in the noise of single short lags.

use std::f64::consts::PI;
use std::ops::Range;

use super::transform::{first_moment, integral, seams, storage_and_loss};

/// An octave holds signal if its mean is so many standard errors above zero: noise does that to
/// about one octave in a thousand.
const SIGNAL: f64 = 3.5;
/// Or if any one value is so many from zero, since an oscillation has no mean.
const OSCILLATION: f64 = 6.0;
/// In a short run G sinks into noise without having decayed. So the first octave without signal may
/// hold at most this share of the integral, and the integral's error may be at most that one.
const LARGEST_TAIL: f64 = 0.15;
const LARGEST_ERROR: f64 = 0.25;
/// A plateau lasts for so many octaves, whose means differ by at most this factor.
const PLATEAU_OCTAVES: usize = 3;
const PLATEAU_FLATNESS: f64 = 1.25;
const FREQUENCIES_PER_DECADE: f64 = 10.0;
/// Up to here the correlator's lags are exact; a shorter table tells nothing.
const FEWEST_LAGS: usize = 16;

/// A value and its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

/// Why there is no viscosity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    FewSamples,
    /// By the last time at which G has an error bar.
    Undecayed,
    /// Too much of the integral lies in a first interval that does not resolve the fall of G.
    CoarseSamples,
    /// G sinks into its noise before it has decayed.
    Noise,
    /// G seems to have decayed, but something is known to relax later than its longest lag.
    SlowProcess,
}

/// G(t) from t = 0, with its uncertainty.
#[derive(Clone, Debug, Default)]
pub struct Relaxation {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// What each independent block of the run adds to each value. Their squares sum to its variance.
    pub deviations: Vec<Vec<f64>>,
    /// The integrals go at least this far. A slow process can hold most of the viscosity and still lie
    /// below the noise of G, so its time must come from another measurement.
    pub least_cutoff: f64,
}

impl Relaxation {
    /// Returns the standard error of the value in this row.
    pub fn error(&self, row: usize) -> Option<f64> {
        (row < self.values.len()).then(|| self.estimate(|values| values[row]).error)
    }

    /// Returns η = ∫G dt.
    pub fn viscosity(&self) -> Result<Estimate, Doubt> {
        self.decay().map(|decay| decay.area())
    }

    /// Returns the time at which the integrals end, if there is a viscosity.
    pub fn cutoff(&self) -> Option<f64> {
        self.decay().ok().map(|decay| decay.longest_time())
    }

    /// Returns each time, with ∫G dt up to it.
    pub fn running_integral(&self) -> impl Iterator<Item = (f64, Estimate)> {
        (1..=self.times.len()).map(|rows| {
            (self.times[rows - 1], self.estimate(|values| area_under(&self.times[..rows], &values[..rows])))
        })
    }

    /// Returns τ = ∫t·G dt / ∫G dt, if there is a viscosity and τ exceeds its error.
    pub fn relaxation_time(&self) -> Option<Estimate> {
        let decay = self.decay().ok()?;
        let time =
            decay.estimate(|values| first_moment(&decay.times, values) / area_under(&decay.times, values));
        (time.value > time.error).then_some(time)
    }

    /// Returns G where it is flattest, if it levels off.
    pub fn plateau(&self) -> Option<f64> {
        let means: Vec<Estimate> = self.octaves().map(|octave| self.mean_over(octave)).collect();
        let level = |window: &[Estimate]| {
            let values = || window.iter().map(|mean| mean.value);
            let (low, high) = (values().reduce(f64::min)?, values().reduce(f64::max)?);
            let height = values().sum::<f64>() / window.len() as f64;
            // G is also flat before it starts to fall, but there its fall so far is less than its spread.
            let fallen = self.values[0] - height > 2.0 * (high - low);
            let clear = window.iter().all(|mean| mean.value > SIGNAL * mean.error);
            (clear && fallen && high <= PLATEAU_FLATNESS * low).then_some((high / low, height))
        };
        let levels = means.windows(PLATEAU_OCTAVES).filter_map(level);
        levels.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, height)| height)
    }

    /// Returns ω, with G′ and G″, at the frequencies that the table supports. All runs share their grid.
    pub fn dynamic_moduli(&self) -> Vec<(f64, [Estimate; 2])> {
        let decay = self.decay();
        let (table, lowest) = match &decay {
            // Nothing is left to relax, so the terminal regime is known too.
            Ok(decay) => (decay, 0.1 / decay.longest_time()),
            Err(Doubt::Undecayed | Doubt::Noise | Doubt::SlowProcess) => {
                (self, 2.0 * PI / self.longest_time())
            }
            Err(Doubt::FewSamples | Doubt::CoarseSamples) => return Vec::new(),
        };
        // Here straight lines between the samples are 2% off.
        let highest = 0.5 / self.times[1];
        let place = |omega: f64| FREQUENCIES_PER_DECADE * libm::log10(omega);
        let row = |index: i32| {
            let omega = libm::exp10(f64::from(index) / FREQUENCIES_PER_DECADE);
            let doubt: f64 =
                seams(&table.times, &table.values).iter().map(|seam| seam.doubt(omega).powi(2)).sum();
            let modulus = |part: usize| {
                let Estimate { value, error } = table.estimate(|values| {
                    let at_seams: f64 =
                        seams(&table.times, values).iter().map(|seam| seam.moduli(omega)[part]).sum();
                    storage_and_loss(&table.times, values, omega)[part] + at_seams
                });
                Estimate { value, error: (error * error + doubt).sqrt() }
            };
            (omega, [0, 1].map(modulus))
        };
        (place(lowest).ceil() as i32..=place(highest).floor() as i32).map(row).collect()
    }

    /// The table up to one octave past its last signal, or past the least cutoff if that is later. There
    /// it is brought to zero.
    fn decay(&self) -> Result<Self, Doubt> {
        if self.times.len() < FEWEST_LAGS {
            return Err(Doubt::FewSamples);
        }
        let octaves: Vec<_> = self.octaves().collect();
        let quiet =
            octaves.iter().rposition(|octave| self.has_signal(octave.clone())).map_or(0, |last| last + 1);
        let quiet = octaves.get(quiet).ok_or(Doubt::Undecayed)?;
        let least_rows =
            1 + self.times.iter().position(|&time| time >= self.least_cutoff).ok_or(Doubt::SlowProcess)?;
        let rows = quiet.end.max(least_rows);
        let cut = |values: &Vec<f64>| [&values[..rows - 1], &[0.0]].concat();
        let decay = Self {
            times: self.times[..rows].to_vec(),
            values: cut(&self.values),
            deviations: self.deviations.iter().map(cut).collect(),
            least_cutoff: self.least_cutoff,
        };
        let Estimate { value: area, error } = decay.area();
        // An integral that goes on to a time known from elsewhere has the tail inside it.
        let ends_by_noise = rows == quiet.end;
        let tail = integral(&self.times[quiet.clone()], &self.values[quiet.clone()]);
        let unresolved = self.values[1] < self.values[0] / 2.0;
        if unresolved && self.values[0] * self.times[1] / 2.0 > area.abs() / 10.0 {
            Err(Doubt::CoarseSamples)
        } else if (ends_by_noise && tail > LARGEST_TAIL * area) || error > LARGEST_ERROR * area {
            Err(Doubt::Noise)
        } else {
            Ok(decay)
        }
    }

    fn area(&self) -> Estimate {
        self.estimate(|values| area_under(&self.times, values))
    }

    /// Returns the longest lag with an error bar; zero if there is none.
    pub fn longest_time(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    /// The rows from t to 2t, for t = 1, 2, 4, … samples.
    fn octaves(&self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 1;
        std::iter::from_fn(move || {
            let twice = 2.0 * self.times.get(start)?;
            let end = self.times.iter().position(|&time| time >= twice)?;
            Some(std::mem::replace(&mut start, end)..end + 1)
        })
    }

    fn has_signal(&self, mut rows: Range<usize>) -> bool {
        let mean = self.mean_over(rows.clone());
        mean.value > SIGNAL * mean.error
            || rows
                .any(|row| self.error(row).is_some_and(|error| self.values[row].abs() > OSCILLATION * error))
    }

    fn mean_over(&self, rows: Range<usize>) -> Estimate {
        let times = &self.times[rows.clone()];
        self.estimate(|values| integral(times, &values[rows.clone()]) / (times[times.len() - 1] - times[0]))
    }

    /// Any smooth function of the values, with the error that the blocks give it: a jackknife.
    fn estimate(&self, function: impl Fn(&[f64]) -> f64) -> Estimate {
        let value = function(&self.values);
        let square = |deviations: &Vec<f64>| {
            let without: Vec<f64> =
                self.values.iter().zip(deviations).map(|(value, part)| value - part).collect();
            let change = function(&without) - value;
            change * change
        };
        Estimate { value, error: self.deviations.iter().map(square).sum::<f64>().sqrt() }
    }
}

/// ∫G dt, corrected where the spacing of the lags doubles.
fn area_under(times: &[f64], values: &[f64]) -> f64 {
    integral(times, values) + seams(times, values).iter().map(|seam| seam.area).sum::<f64>()
}
