//! The test that each style's file applies to its formula.

use super::{Radial, Style};

/// From `near` to `far`, the energy must be the `expected` one, and the force its derivative.
/// A well must lie where the style says, and scale with its depth.
pub fn assert_follows(style: impl Style, expected: impl Fn(f64) -> f64, [near, far]: [f64; 2]) {
    let formula = style.formula();
    let scale = style.scales().energy;
    let is_near =
        |found: f64, wanted: f64, share: f64| (found - wanted).abs() <= share * wanted.abs().max(scale);
    for r in (0..=200).map(|point| near + (far - near) * f64::from(point) / 200.0) {
        let (energy, force) = formula.at(r, 0.25);
        assert!(is_near(energy, expected(r) - 0.25, 1e-12), "the energy at {r} is {energy}");
        // A central difference is off by h²·v‴/6 and by 1e-16·v/h. Both are below 1e-7 of v/decay here.
        let decay = style.scales().decay.min(r);
        let h = 1e-5 * decay;
        let slope = (expected(r + h) - expected(r - h)) / (2.0 * h);
        assert!(is_near(-force * decay, slope * decay, 1e-7), "the force at {r} is {force}");
    }
    assert!(is_near(formula.offset_at(far), expected(far), 1e-12));
    if let Some(well) = style.well() {
        let (energy, force) = style.with_depth(3.0 * well.depth).formula().at(well.r_min, 0.0);
        assert!(
            is_near(energy, -3.0 * well.depth, 1e-12) && is_near(force * style.scales().decay, 0.0, 1e-12)
        );
        assert!((0.24..0.26).contains(&(-expected(well.fringe) / well.depth)));
    }
}
