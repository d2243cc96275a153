//! Stochastic velocity rescaling (Bussi, Donadio and Parrinello, J. Chem. Phys. 126, 014101, 2007).

use super::Target;
use crate::numeric::random::Stream;

/// Returns the factor for the velocities after `time` in the bath; exact for any `time`.
pub(super) fn scale(target: Target, kinetic: f64, time: f64, random: &mut Stream) -> f64 {
    // α² = (√c + R·√b)² + b·χ²(N − 1), with c = exp(−t/τ) and b = (1 − c)·kT/2K
    let memory = libm::exp(-time / target.tau);
    let noise = (1.0 - memory) * target.kt / (2.0 * kinetic);
    let along = memory.sqrt() + random.normal() * noise.sqrt();
    let across = noise * random.chi_squared(target.degrees_of_freedom - 1);
    (along * along + across).sqrt().copysign(along)
}
