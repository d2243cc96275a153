//! Arithmetic whose results depend neither on the order of the work nor on the machine.

pub mod exact;
pub mod lanes;
pub mod random;
pub mod real;
pub mod trace;

/// Returns the median of one or more values in ascending order.
pub fn median(sorted: &[f64]) -> f64 {
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

/// Gives property tests the same cases on every run, with no files left behind.
#[cfg(test)]
pub fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
