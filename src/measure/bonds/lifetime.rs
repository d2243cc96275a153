//! The time at which C(t) falls to 1/e, its error, and the reasons to doubt it.

use super::history::{Block, PairHistory, jackknife};

const DECAYED: f64 = 1.0 / std::f64::consts::E;

/// A stage must last so many lifetimes, so that at least half of its origins have seen the decay.
const SHORTEST_STAGE: f64 = 2.0;

/// The error needs so many stretches of origins, each of so many lifetimes. For bonds that end at
/// random, the correlation that is then left between stretches makes it at most a tenth too small.
const FEWEST_STRETCHES: usize = 4;
const SHORTEST_STRETCH: f64 = 1.5;

/// With so many samples in a lifetime, about one swap in twenty is followed by another unseen.
const FEWEST_SAMPLES: f64 = 10.0;

/// The lifetime of a pair's bonds, in samples.
#[derive(Default)]
pub struct Lifetime {
    pub value: Option<f64>,
    pub error: Option<f64>,
    pub warnings: Vec<String>,
    /// Whether the sampling is at fault, and not just the length of the run.
    pub is_coarse: bool,
}

impl Lifetime {
    /// Estimates the lifetime of the `pair` of this name, sampled `every` so many steps.
    pub fn of(history: &PairHistory, pair: &str, every: u64) -> Self {
        let unknown = |reason: String| Self {
            warnings: vec![format!("No lifetime is given for {pair} bonds: {reason}.")],
            ..Self::default()
        };
        let total = Block::sum(history.blocks());
        let Some(lowest) = total.correlation().map(|(_, share)| share).reduce(f64::min) else {
            return unknown("no sample found any".to_owned());
        };
        if total.correlation_at(1) == Some(0.0) {
            let reason =
                "the sampling is too coarse, and none lasted to the next sample. Lower `bonds_every`";
            return Self { is_coarse: true, ..unknown(reason.into()) };
        }
        let Some(value) = decay_time(&total) else {
            return unknown(format!(
                "the run is too short, and C(t) has only fallen to {lowest:.2}, not to 1/e"
            ));
        };
        let span = (history.samples - 1) as f64;
        if span < SHORTEST_STAGE * value {
            return unknown(
                "the run is too short, and C(t) reaches 1/e only at lags beyond half of it".into(),
            );
        }

        let error = standard_error(history, value);
        let mut warnings = Vec::new();
        if value < FEWEST_SAMPLES {
            let enough = (value * every as f64 / FEWEST_SAMPLES).floor().max(1.0);
            let cure =
                if every > 1 { format!(" Lower `bonds_every` to {enough} or less.") } else { String::new() };
            warnings.push(format!(
                "The sampling is too coarse for {pair} bonds: their lifetime is {value:.1} samples, \
                 so swaps are missed and breaks pass for swaps.{cure}"
            ));
        }
        if error.is_none() {
            warnings.push(format!(
                "The lifetime of {pair} bonds has no error bar: the stage lasted {:.1} lifetimes, \
                 and it takes about 8 with bonds throughout.",
                span / value
            ));
        }
        Self { value: Some(value), error, warnings, is_coarse: value < FEWEST_SAMPLES }
    }
}

/// Where C first falls to 1/e. Between two lags it is taken to be exponential, or straight if it ends at 0.
fn decay_time(block: &Block) -> Option<f64> {
    let mut neighbours = block.correlation().zip(block.correlation().skip(1));
    let ((early, high), (late, low)) = neighbours.find(|(_, (_, share))| *share <= DECAYED)?;
    let part =
        if low > 0.0 { libm::log(high / DECAYED) / libm::log(high / low) } else { (high - DECAYED) / high };
    Some(early as f64 + part * (late - early) as f64)
}

fn standard_error(history: &PairHistory, lifetime: f64) -> Option<f64> {
    // Origins before the first bond, and those that are younger than a lifetime, say nothing of it.
    let blocks = history.blocks();
    let length = history.block_length() as f64;
    let first = blocks.iter().position(|block| block.correlation_at(0).is_some())?;
    let end = (history.samples as f64 - lifetime) / length;
    let blocks = blocks.get(first..end.ceil() as usize)?;
    let stretches =
        blocks.len().min(((end - first as f64) * length / (SHORTEST_STRETCH * lifetime)) as usize);
    (stretches >= FEWEST_STRETCHES).then(|| jackknife(blocks, stretches, decay_time))?
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{RngAlgorithm, TestRng};

    use super::super::history::PairSample;
    use super::super::origins::{Origins, comparisons};
    use super::super::partners::Tie;
    use super::*;

    /// Of bonds that are each replaced at random, with the chance that gives this `lifetime`.
    fn history(seed: u8, lifetime: f64, samples: u64) -> PairHistory {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut bonds: Vec<_> = (0..50).map(|site| Tie { site, partner: 100, pair: 0 }).collect();
        let (mut origins, mut history) = (Origins::default(), PairHistory::default());
        for sample in 0..samples {
            let mut swaps = 0;
            for bond in &mut bonds {
                if sample > 0
                    && f64::from(random.next_u32()) / f64::from(u32::MAX) > libm::exp(-1.0 / lifetime)
                {
                    bond.partner += 1;
                    swaps += 1;
                }
            }
            let due = comparisons(sample);
            let newcomers = origins.update(sample, &bonds, 1, &due);
            history.add(&PairSample { bonds: 50, swaps, breaks: 0, newcomers: &newcomers }, &due);
        }
        history
    }

    /// The mean of the values must be the `truth`, and their scatter the error that they claim.
    fn assert_honest(estimates: &[(f64, f64)], truth: f64) {
        let count = estimates.len() as f64;
        let mean = |of: &dyn Fn(&(f64, f64)) -> f64| estimates.iter().map(of).sum::<f64>() / count;
        let centre = mean(&|(value, _)| *value);
        let scatter = mean(&|(value, _)| (value - centre).powi(2)).sqrt();
        let claimed = mean(&|(_, error)| error * error).sqrt();
        assert!((centre - truth).abs() < 4.0 * scatter / count.sqrt(), "{centre} for {truth}");
        // A tenth for correlation between stretches, and three standard errors of the scatter.
        let tolerance = 0.1 + 3.0 / (2.0 * count).sqrt();
        assert!((claimed / scatter - 1.0).abs() < tolerance, "{claimed} for {scatter}");
    }

    #[test]
    fn values_and_errors_match_an_ensemble_of_runs() {
        let (lifetime, mut lifetimes, mut rates) = (40.0, Vec::new(), Vec::new());
        for history in (0..=255).map(|seed| history(seed, lifetime, 700)) {
            let found = Lifetime::of(&history, "A-B", 1);
            assert_eq!(found.warnings, [""; 0]);
            lifetimes.extend(found.value.zip(found.error));
            rates.extend(history.swap_rate().zip(history.swap_rate_error()));
        }
        assert_eq!((lifetimes.len(), rates.len()), (256, 256));
        assert_honest(&lifetimes, lifetime);
        assert_honest(&rates, 50.0 * (1.0 - libm::exp(-1.0 / lifetime)));
    }

    #[test]
    fn each_doubt_is_told() {
        for (lifetime, samples, has_value, has_error, words) in [
            (1000.0, 100, false, false, "only fallen"),
            (100.0, 150, false, false, "beyond half"),
            (100.0, 400, true, false, "no error bar"),
            (3.0, 400, true, true, "Lower `bonds_every` to"),
            (0.01, 400, false, false, "none lasted"),
        ] {
            let Lifetime { value, error, warnings, .. } =
                Lifetime::of(&history(1, lifetime, samples), "A-B", 100);
            assert_eq!((value.is_some(), error.is_some()), (has_value, has_error), "{warnings:?}");
            assert!(matches!(&warnings[..], [warning] if warning.contains(words)), "{warnings:?}");
        }
    }
}
