//! A number with its standard error.

use std::fmt::{self, Display};

use super::wording::{brief, exponent_of, power_of_ten};

/// What is unknown is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// Averages those among independent `estimates` whose value is known. A few may agree by chance, so the
    /// error is from their scatter or from their own errors, whichever is larger.
    pub fn mean(estimates: impl Iterator<Item = Self>) -> Self {
        let known: Vec<Self> = estimates.filter(|estimate| estimate.value.is_finite()).collect();
        if let [only] = known[..] {
            return only;
        }
        let count = known.len() as f64;
        let value = known.iter().map(|one| one.value).sum::<f64>() / count;
        // scatter² = Σ(x − mean)² / (n·(n − 1))
        let squares: f64 = known.iter().map(|one| (one.value - value).powi(2)).sum();
        let scatter = (squares / (count * (count - 1.0))).sqrt();
        // propagated² = Σ error² / n², where a run without an error is as uncertain as the others.
        let variances = known.iter().map(|one| one.error.powi(2)).filter(|variance| variance.is_finite());
        let propagated = (variances.clone().sum::<f64>() / variances.count() as f64 / count).sqrt();
        Self { value, error: scatter.max(propagated) }
    }

    /// Returns the least-squares line through these points: its value at zero, and its slope. The slope's
    /// error is from the points' errors or from their scatter, whichever is larger.
    pub fn fit_line(points: &[(f64, Self)]) -> Option<(f64, Self)> {
        let count = points.len() as f64;
        let sum = |term: &dyn Fn(f64, Self) -> f64| points.iter().map(|&(x, y)| term(x, y)).sum::<f64>();
        if points.iter().all(|(x, _)| *x == points[0].0) {
            return None;
        }
        let (mean_x, mean_y) = (sum(&|x, _| x) / count, sum(&|_, y| y.value) / count);
        let spread = sum(&|x, _| (x - mean_x).powi(2));
        // slope = Σ(x − x̄)·y / Σ(x − x̄)²
        let slope = sum(&|x, y| (x - mean_x) * y.value) / spread;
        let propagated = sum(&|x, y| ((x - mean_x) * y.error).powi(2)).sqrt() / spread;
        let residuals = sum(&|x, y| (y.value - mean_y - slope * (x - mean_x)).powi(2));
        let scatter = if count > 2.0 { (residuals / (count - 2.0) / spread).sqrt() } else { f64::NAN };
        Some((mean_y - slope * mean_x, Self { value: slope, error: propagated.max(scatter) }))
    }
}

/// To the second digit of the error, as in `124.3 ± 5.1` or `(1.24 ± 0.13) × 10⁶`.
impl Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, error } = *self;
        if !(error.is_finite() && value.is_finite() && error > 1e-9 * value.abs()) {
            return formatter.write_str(&brief(value));
        }
        let leading = exponent_of(value.abs().max(error));
        let shift = if (-4..6).contains(&leading) { 0 } else { leading };
        let last = exponent_of(error) - 1;
        let digits = |number: f64| {
            let rounded = (number / 10f64.powi(last)).round() * 10f64.powi(last - shift) + 0.0;
            format!("{rounded:.*}", (shift - last).max(0) as usize).replace('-', "−")
        };
        match shift {
            0 => write!(formatter, "{} ± {}", digits(value), digits(error)),
            _ => write!(formatter, "({} ± {}) × {}", digits(value), digits(error), power_of_ten(shift)),
        }
    }
}
