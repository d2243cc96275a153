//! Exact integrals of a G(t) that is linear between the points of a table.

/// Each interval's two times and two values.
fn intervals<'a>(times: &'a [f64], values: &'a [f64]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> + 'a {
    times.windows(2).zip(values.windows(2)).map(|(t, g)| ([t[0], t[1]], [g[0], g[1]]))
}

/// ∫G dt
pub fn integral(times: &[f64], values: &[f64]) -> f64 {
    intervals(times, values).map(|([a, b], [g, h])| (b - a) * (g + h) / 2.0).sum()
}

/// ∫t·G dt
pub fn first_moment(times: &[f64], values: &[f64]) -> f64 {
    intervals(times, values)
        .map(|([a, b], [g, h])| (b - a) * (g * (2.0 * a + b) + h * (a + 2.0 * b)) / 6.0)
        .sum()
}

/// G′ and G″, for a table from t = 0 whose last value lasts for ever.
pub fn storage_and_loss(times: &[f64], values: &[f64], omega: f64) -> [f64; 2] {
    // G′ + iG″ = iω∫G·exp(−iωt) dt = G(0) + Σ ΔG·sinc(ω·Δt/2)·exp(−iω·t_middle)
    intervals(times, values).fold([values[0], 0.0], |[storage, loss], ([a, b], [g, h])| {
        let half = omega * (b - a) / 2.0;
        let (change, (sin, cos)) = ((h - g) * libm::sin(half) / half, libm::sincos(omega * a + half));
        [storage + change * cos, loss - change * sin]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_gives_maxwells_moduli() {
        let (modulus, tau) = (3.0, 7.0);
        let times: Vec<f64> = (0..1100).map(|point| tau * libm::expm1(f64::from(point) / 300.0)).collect();
        let values: Vec<f64> = times.iter().map(|time| modulus * libm::exp(-time / tau)).collect();
        // A chord lies (Δt/τ)²/12 above the curve: 1e-5 where it matters, and 1e-6·(1 + t/τ)² beyond.
        let is_near = |found: f64, expected: f64| (found / expected - 1.0).abs() < 1e-4;
        assert!(is_near(integral(&times, &values), modulus * tau));
        assert!(is_near(first_moment(&times, &values), modulus * tau * tau));
        for x in [0.01, 0.3, 1.0, 4.0, 30.0] {
            let [storage, loss] = storage_and_loss(&times, &values, x / tau);
            assert!(is_near(storage, modulus * x * x / (1.0 + x * x)), "G′ at ωτ = {x}");
            // The chords' kinks take (ω·Δt)²/12 off the loss.
            assert!(
                (loss / (modulus * x / (1.0 + x * x)) - 1.0).abs() < 1e-4 + 2e-6 * x * x,
                "G″ at ωτ = {x}"
            );
        }
    }

    #[test]
    fn a_plateau_only_stores() {
        assert_eq!(storage_and_loss(&[0.0, 1.0, 5.0], &[2.0; 3], 0.7), [2.0, 0.0]);
    }
}
