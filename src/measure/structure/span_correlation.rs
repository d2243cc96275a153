//! C(t) = ⟨R(t)·R(0)⟩/⟨R²⟩ for the [`super::Spans`] R of molecules, and the times of its decay.

use serde::{Deserialize, Serialize};

use super::LagMeans;
use super::spans::GROUPS;

/// With fewer groups that hold a molecule, the error would itself be uncertain by over a quarter.
const FEWEST_GROUPS: usize = 8;

/// What is kept of a measurement of spans.
#[derive(Default, Serialize, Deserialize)]
pub struct SpanCorrelation {
    /// The step of sample 0. It is later than 0 after a checkpoint that had no such measurement.
    pub first_step: Option<u64>,
    /// Of [`super::Spans::products`].
    pub products: LagMeans,
}

/// One class's C(t). Its times are in samples.
pub struct Decay {
    /// Each lag, with the two sums of each group.
    rows: Vec<(u64, Vec<f64>)>,
    /// Longer lags rest on one origin, so no time is read from them.
    longest_lag: u64,
}

impl SpanCorrelation {
    /// Returns the decay of C(t) for one `class` of molecules.
    pub fn of_class(&self, class: usize) -> Decay {
        let sums = |lag| self.products.at(lag).skip(2 * GROUPS * class).take(2 * GROUPS).collect();
        let longest_lag = self.products.lags().last().unwrap_or(0) / 2;
        Decay { rows: self.products.lags().map(|lag| (lag, sums(lag))).collect(), longest_lag }
    }
}

impl Decay {
    /// Returns each lag from 0 on, with its C.
    pub fn points(&self) -> impl Iterator<Item = (u64, f64)> {
        self.points_without(None)
    }

    /// Returns when C first falls to this `level`, if it does.
    pub fn time_to(&self, level: f64) -> Option<f64> {
        self.crossing(level, None)
    }

    /// Returns the standard error of that time, by a jackknife over the groups of molecules.
    pub fn error_of_time_to(&self, level: f64) -> Option<f64> {
        let (_, sums) = self.rows.first()?;
        let groups = (0..GROUPS).filter(|group| sums[2 * group + 1] > 0.0);
        let times: Vec<f64> = groups.map(|group| self.crossing(level, Some(group))).collect::<Option<_>>()?;
        let count = times.len() as f64;
        let mean = times.iter().sum::<f64>() / count;
        // error² = (n − 1)/n·Σ(t − mean)²
        let squares: f64 = times.iter().map(|time| (time - mean).powi(2)).sum();
        (times.len() >= FEWEST_GROUPS).then(|| (squares * (count - 1.0) / count).sqrt())
    }

    fn points_without(&self, left_out: Option<usize>) -> impl Iterator<Item = (u64, f64)> {
        let ratio = move |sums: &[f64]| {
            let kept = || (0..GROUPS).filter(|&group| Some(group) != left_out);
            let [products, squares] =
                [0, 1].map(|part| kept().map(|group| sums[2 * group + part]).sum::<f64>());
            products / squares
        };
        std::iter::once((0, 1.0)).chain(self.rows.iter().map(move |(lag, sums)| (*lag, ratio(sums))))
    }

    /// Between two lags C is taken to be exponential, or straight if it ends at or below 0.
    fn crossing(&self, level: f64, left_out: Option<usize>) -> Option<f64> {
        let points = || self.points_without(left_out).take_while(|&(lag, _)| lag <= self.longest_lag);
        let ((early, high), (late, low)) =
            points().zip(points().skip(1)).find(|(_, (_, low))| *low <= level)?;
        let part = if low > 0.0 {
            libm::log(high / level) / libm::log(high / low)
        } else {
            (high - level) / (high - low)
        };
        Some(early as f64 + part * (late - early) as f64)
    }
}
