//! The stress relaxation modulus G(t), from the fluctuations of the pressure tensor.

use serde::{Deserialize, Serialize};

use super::Thermo;
use super::correlator::Correlator;
use crate::system::PeriodicBox;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Modulus {
    correlator: Correlator,
    samples: u64,
    kt_sum: f64,
}

impl Modulus {
    pub const COLUMNS: [&str; 3] = ["time", "G", "G_shear"];

    pub fn add(&mut self, thermo: &Thermo) {
        let [xx, xy, xz, yy, yz, zz] = thermo.pressure_tensor;
        self.correlator.add([xy, xz, yz, xx - yy, xx - zz, yy - zz]);
        self.samples += 1;
        self.kt_sum += thermo.kt;
    }

    /// For samples that are `interval` apart in time. Empty if nothing ever moved, for then there
    /// is no kT to divide by.
    pub fn rows(&self, periodic_box: &PeriodicBox, interval: f64) -> Vec<[f64; 3]> {
        if self.kt_sum == 0.0 {
            return Vec::new();
        }
        let scale = periodic_box.volume() / (self.kt_sum / self.samples as f64);
        let row = |(lag, [xy, xz, yz, normal_xy, normal_xz, normal_yz]): (u64, [f64; 6])| {
            let time = lag as f64 * interval;
            if periodic_box.dimensions == 2 {
                // G = G_shear/2 + (V/8kT)·⟨N_xy·N_xy⟩
                return [time, scale * (xy / 2.0 + normal_xy / 8.0), scale * xy];
            }
            // G = (3/5)·G_shear + (V/30kT)·Σ⟨N·N⟩
            let shear = scale * (xy + xz + yz) / 3.0;
            [time, 0.6 * shear + scale * (normal_xy + normal_xz + normal_yz) / 30.0, shear]
        };
        self.correlator.correlations().map(row).collect()
    }
}
