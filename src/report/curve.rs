//! A line of points with a band around it, and its average over seeds.

use super::estimate::Estimate;

/// A missing value, or a missing band, is NaN.
#[derive(Clone, Copy)]
pub struct DataPoint {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

impl DataPoint {
    pub fn new(x: f64, y: f64) -> Self {
        Self::with_error(x, y, f64::NAN)
    }

    pub fn with_error(x: f64, y: f64, error: f64) -> Self {
        Self { x, y, low: y - error, high: y + error }
    }
}

/// What a curve's band means.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Band {
    /// From the least to the largest of the rows behind each point.
    #[default]
    Range,
    /// One run's standard error.
    Error,
    /// The standard error of the mean over seeds, and no less than their own errors give.
    Seeds,
}

/// Points in order, each with a lower and an upper bound.
#[derive(Clone, Default)]
pub struct Curve {
    pub points: Vec<DataPoint>,
    pub band: Band,
}

impl Curve {
    /// Makes a curve through these `points`, with no width to its band.
    pub fn through(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { points: points.into_iter().map(|(x, y)| DataPoint::new(x, y)).collect(), band: Band::Range }
    }

    pub fn is_empty(&self) -> bool {
        !self.points.iter().any(|point| point.y.is_finite())
    }

    pub fn has_band(&self) -> bool {
        self.points.iter().any(|point| point.high > point.low)
    }

    pub fn is_zero(&self) -> bool {
        !self.points.iter().any(|point| point.y.abs() > 0.0)
    }

    /// Applies a `change`, which must not be decreasing, to each value.
    pub fn map(mut self, change: impl Fn(f64) -> f64) -> Self {
        for point in &mut self.points {
            [point.y, point.low, point.high] = [point.y, point.low, point.high].map(&change);
        }
        self
    }

    /// Returns the means of neighbouring points, so that at most so many remain.
    pub fn coarsened(&self, most: usize) -> Self {
        let merge = |points: &[DataPoint]| {
            let known = |part: fn(&DataPoint) -> f64| points.iter().map(part).filter(|value| !value.is_nan());
            let mean = |part| known(part).sum::<f64>() / known(part).count() as f64;
            let (x, y) = (mean(|point| point.x), mean(|point| point.y));
            if self.band == Band::Range {
                let low = known(|point| point.low).fold(f64::NAN, f64::min);
                DataPoint { x, y, low, high: known(|point| point.high).fold(f64::NAN, f64::max) }
            } else {
                DataPoint { x, y, low: mean(|point| point.low), high: mean(|point| point.high) }
            }
        };
        let width = self.points.len().div_ceil(most).max(1);
        Self { points: self.points.chunks(width).map(merge).collect(), band: self.band }
    }

    /// Returns dy/dx between neighbouring points.
    pub fn slope(&self) -> Self {
        let steps = self.points.array_windows().filter(|[a, b]| b.x > a.x);
        Self::through(steps.map(|[a, b]| (f64::midpoint(a.x, b.x), (b.y - a.y) / (b.x - a.x))))
    }

    /// Interpolated, and NaN beyond the ends. x must ascend.
    fn at(&self, x: f64) -> Estimate {
        let next = self.points.partition_point(|point| point.x < x);
        match (self.points[..next].last(), self.points.get(next)) {
            (_, Some(b)) if b.x == x => self.estimate(next),
            (Some(a), Some(b)) => Estimate {
                value: a.y + (b.y - a.y) * (x - a.x) / (b.x - a.x),
                error: self.estimate(next - 1).error.max(self.estimate(next).error),
            },
            _ => Estimate { value: f64::NAN, error: f64::NAN },
        }
    }

    /// The value at this `index`, with the least error that it can have. One that is too uncertain to
    /// have an error is no better than the last that has one.
    fn estimate(&self, index: usize) -> Estimate {
        let errors = self.points[..=index].iter().rev().map(|point| (point.high - point.low) / 2.0);
        let error = errors.take_while(|_| self.band != Band::Range).find(|error| error.is_finite());
        Estimate { value: self.points[index].y, error: error.unwrap_or(f64::NAN) }
    }

    /// Returns the mean of functions of an ascending x, at the points of the one that reaches farthest. Each
    /// point has the seeds that got that far.
    pub fn mean(curves: Vec<Self>) -> Self {
        Self::combine(curves, |curves| {
            let end = |curve: &Self| curve.points.last().map_or(f64::NEG_INFINITY, |point| point.x);
            let longest = curves.iter().max_by(|a, b| end(a).total_cmp(&end(b))).expect("there are some");
            let at = |point: &DataPoint| {
                let estimates = curves.iter().map(|curve| curve.at(point.x));
                let is_alone = estimates.clone().filter(|estimate| estimate.value.is_finite()).count() == 1;
                if is_alone && longest.band == Band::Error && point.y.is_finite() {
                    *point
                } else {
                    over_seeds(point.x, estimates)
                }
            };
            longest.points.iter().map(at).collect()
        })
    }

    /// Returns the mean of paths whose x is measured too, point by point.
    pub fn mean_of_paths(mut curves: Vec<Self>) -> Self {
        // The points of a seed that has not got as far stand for other times.
        let longest = curves.iter().map(|curve| curve.points.len()).max();
        curves.retain(|curve| Some(curve.points.len()) == longest);
        Self::combine(curves, |curves| {
            let at = |index: usize| {
                let x = curves.iter().map(|curve| curve.points[index].x).sum::<f64>() / curves.len() as f64;
                over_seeds(x, curves.iter().map(|curve| curve.estimate(index)))
            };
            (0..curves[0].points.len()).map(at).collect()
        })
    }

    /// Sums the counts from each x on, for a histogram with an ascending x.
    pub fn tail_sums(&self) -> Self {
        let add = |sum: &mut f64, point: &DataPoint| {
            *sum += point.y;
            Some((point.x, *sum))
        };
        let mut sums = Self::through(self.points.iter().rev().scan(0.0, add));
        sums.points.reverse();
        sums
    }

    /// Returns the mean of [`Curve::tail_sums`], which are steps and end at zero.
    pub fn mean_of_tails(curves: Vec<Self>) -> Self {
        Self::combine(curves, |curves| {
            let mut all: Vec<f64> = curves.iter().flat_map(|curve| &curve.points).map(|at| at.x).collect();
            all.sort_by(f64::total_cmp);
            all.dedup_by(|later, earlier| *later < 1.05 * *earlier);
            let sum = |curve: &Self, x| {
                let value = curve.points.iter().find(|at| at.x >= x).map_or(0.0, |at| at.y);
                Estimate { value, error: f64::NAN }
            };
            all.into_iter().map(|x| over_seeds(x, curves.iter().map(|curve| sum(curve, x)))).collect()
        })
    }

    fn combine(mut curves: Vec<Self>, mean: impl FnOnce(&[Self]) -> Vec<DataPoint>) -> Self {
        curves.retain(|curve| !curve.is_empty());
        if curves.len() < 2 {
            return curves.pop().unwrap_or_default();
        }
        Self { points: mean(&curves), band: Band::Seeds }
    }
}

fn over_seeds(x: f64, values: impl Iterator<Item = Estimate>) -> DataPoint {
    let Estimate { value, error } = Estimate::mean(values);
    DataPoint::with_error(x, value, error)
}
