//! Which time origins and lags the displacement is measured at, counted in samples.
//!
//! The stage's start is an origin for ever. Three more are renewed with periods that double as the
//! run does, so that at most four are held, and ever fewer samples are taken. All of it is a function
//! of the sample's number, and so needs no state and no knowledge of the stage's length.

/// Shortest first.
fn periods(sample: u64) -> [u64; 3] {
    let doubling = 1 << sample.max(1).ilog2();
    [32, 8, 2].map(|parts: u64| (doubling / parts).max(1))
}

/// 1 to 8, and then four in each octave.
fn is_lag(lag: u64) -> bool {
    lag >> lag.trailing_zeros() < 8
}

/// The origins that are held once this sample has been taken, earliest first.
pub fn origins_after(sample: u64) -> Vec<u64> {
    let mut origins = vec![0];
    origins.extend(periods(sample).into_iter().rev().map(|period| sample - sample % period));
    origins.dedup();
    origins
}

/// The origins from which this sample is measured. Each has a weight: the stretch of the run that it
/// stands for at this lag, so that the close origins of early times do not dominate a mean.
pub fn due_at(sample: u64) -> Vec<(u64, u64)> {
    let held = sample.checked_sub(1).map(origins_after).unwrap_or_default();
    let due = |origin: u64| {
        let lag = sample - origin;
        is_lag(lag)
            .then(|| (origin, periods(origin).into_iter().find(|&period| period >= lag).unwrap_or(lag)))
    };
    held.into_iter().filter_map(due).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_origins_are_held_and_none_is_taken_from_the_past() {
        for sample in 1..20_000 {
            let (before, after) = (origins_after(sample - 1), origins_after(sample));
            assert!(after.len() <= 4 && after.is_sorted());
            assert!(after.iter().all(|origin| *origin == sample || before.contains(origin)));
        }
    }

    #[test]
    fn long_runs_skip_most_samples_and_weigh_all_times_alike() {
        let late = (1 << 19) + 1..=1 << 20;
        assert!(late.clone().filter(|&sample| !due_at(sample).is_empty()).count() < 2000);
        for lag in [1, 7, 640, 20_480, 1 << 18] {
            let at_lag =
                |sample| due_at(sample).into_iter().filter(move |(origin, _)| sample - origin == lag);
            assert_eq!(late.clone().flat_map(at_lag).map(|(_, weight)| weight).sum::<u64>(), 1 << 19);
        }
    }
}
