//! Exact integrals of a G(t) that is linear between the points of a table.

/// Each interval's two times and two values.
fn intervals<'a>(times: &'a [f64], values: &'a [f64]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> + 'a {
    times.windows(2).zip(values.windows(2)).map(|(t, g)| ([t[0], t[1]], [g[0], g[1]]))
}

/// Returns ∫G dt.
pub fn integral(times: &[f64], values: &[f64]) -> f64 {
    intervals(times, values).map(|([a, b], [g, h])| (b - a) * (g + h) / 2.0).sum()
}

/// Returns ∫t·G dt.
pub fn first_moment(times: &[f64], values: &[f64]) -> f64 {
    intervals(times, values)
        .map(|([a, b], [g, h])| (b - a) * (g * (2.0 * a + b) + h * (a + 2.0 * b)) / 6.0)
        .sum()
}

/// Returns G′ and G″, for a table from t = 0 whose last value lasts for ever.
pub fn storage_and_loss(times: &[f64], values: &[f64], omega: f64) -> [f64; 2] {
    // G′ + iG″ = iω∫G·exp(−iωt) dt = G(0) + Σ ΔG·sinc(ω·Δt/2)·exp(−iω·t_middle)
    intervals(times, values).fold([values[0], 0.0], |[storage, loss], ([a, b], [g, h])| {
        let half = omega * (b - a) / 2.0;
        let change = (h - g) * libm::sin(half) / half;
        let (sin, cos) = libm::sincos(omega * a + half);
        [storage + change * cos, loss - change * sin]
    })
}

/// A place where the spacing of the correlator's lags doubles, and block averages take over.
pub struct Seam {
    time: f64,
    /// What straight lines miss of ∫G dt. The first block average reaches back over the interval
    /// before it, so the sum of all lags is kept only if it stands for that interval too. This matters
    /// where G rings: the ringing is cut off at some phase, and leaves a false area.
    pub area: f64,
    /// The area of the last finer lag's departure from the line of the coarser ones.
    roughness: f64,
}

pub fn seams(times: &[f64], values: &[f64]) -> Vec<Seam> {
    let triples = times.array_windows().zip(values.array_windows());
    let seam = |(&[a, b, _], &[f, g, h]): (&[f64; 3], &[f64; 3])| Seam {
        time: b,
        area: (b - a) * (g - f) / 2.0,
        roughness: (b - a) * (f - g + (h - g) / 2.0) / 2.0,
    };
    triples.filter(|([a, b, c], _)| ((c - b) / (b - a) - 2.0).abs() < 1e-6).map(seam).collect()
}

impl Seam {
    /// The share of its area that acts as one, at this frequency.
    fn coherence(&self, omega: f64) -> f64 {
        1.0 / (1.0 + (omega * self.time).powi(2))
    }

    /// Returns what its area adds to G′ and G″.
    pub fn moduli(&self, omega: f64) -> [f64; 2] {
        let size = omega * self.area * self.coherence(omega);
        let (sin, cos) = libm::sincos(omega * self.time);
        [size * sin, size * cos]
    }

    /// Returns how far off it may leave them. Its interval is a sixteenth of its time.
    pub fn doubt(&self, omega: f64) -> f64 {
        self.roughness * omega.min(32.0 / self.time) * (1.0 - self.coherence(omega))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_gives_maxwells_moduli() {
        let modulus = 3.0;
        let tau = 7.0;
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
    fn ringing_leaves_no_area_at_the_seams() {
        // The mean of a correlation between blocks of m samples weighs the lags around it as a triangle.
        let exact = |lag: i32| libm::cos(0.43 * f64::from(lag)) * libm::exp(-f64::from(lag.abs()) / 60.0);
        let averaged = |lag: i32, m: i32| {
            (1 - m..m).map(|shift| f64::from(m - shift.abs()) * exact(lag + shift)).sum::<f64>()
                / f64::from(m * m)
        };
        let lags = (0..8)
            .map(|lag| (lag, 1))
            .chain((0..8).flat_map(|level| (8..16).map(move |k| (k << level, 1 << level))));
        let (times, values): (Vec<_>, Vec<_>) =
            lags.map(|(lag, m)| (f64::from(lag), averaged(lag, m))).unzip();
        let error = integral(&times, &values) - ((0..3000).map(exact).sum::<f64>() - 0.5);
        assert!(error.abs() > 0.01);
        assert!((error + seams(&times, &values).iter().map(|seam| seam.area).sum::<f64>()).abs() < 1e-10);
    }

    #[test]
    fn a_plateau_only_stores() {
        assert_eq!(storage_and_loss(&[0.0, 1.0, 5.0], &[2.0; 3], 0.7), [2.0, 0.0]);
    }
}
