//! The thermodynamic quantities of one step.

use crate::backend::Sums;
use crate::numeric::exact::GridUnit;
use crate::system::System;

/// Tensors run xx, xy, xz, yy, yz, zz.
#[derive(Clone, Debug, Default)]
pub struct Thermo {
    pub kt: f64,
    /// With rigid bodies: kT of translation, and of rotation.
    pub partial_kts: Option<[f64; 2]>,
    pub pressure: f64,
    pub kinetic_energy: f64,
    pub volume: f64,
    pub pressure_tensor: [f64; 6],
    pub virial: [f64; 6],
    /// Each term of the potential energy, in the order of [`Thermo::TERMS`].
    pub terms: [f64; 5],
    pub potential_energy: f64,
    pub bond_count: f64,
}

impl Thermo {
    pub const TERMS: [&str; 5] = ["pair", "swap_pair", "swap_triplet", "bond", "angle"];

    /// Derives them from the sums of a sampled step, over all ranks, and its `volume`.
    pub fn new(
        sums: &Sums,
        grid_unit: GridUnit,
        system: &System,
        volume: f64,
        degrees_of_freedom: u64,
    ) -> Self {
        let periodic_box = &system.periodic_box;
        let halved = |count: i128| grid_unit.value(count) / 2.0;
        // P = (Σ m·v⊗v + W)/V
        let pressure_tensor: [f64; 6] =
            std::array::from_fn(|k| halved(2 * sums.kinetic[k] + sums.virial[k]) / volume);
        let translation = sums.kinetic[0] + sums.kinetic[3] + sums.kinetic[5];
        let kinetic_energy = halved(translation + sums.rotation);
        let kt = |count: i128, freedom: u64| grid_unit.value(count) / freedom.max(1) as f64;
        let axes = system.free_axes();
        Self {
            kt: kt(translation + sums.rotation, degrees_of_freedom),
            partial_kts: system
                .bodies
                .as_ref()
                .map(|_| [kt(translation, degrees_of_freedom - axes), kt(sums.rotation, axes)]),
            pressure: (pressure_tensor[0] + pressure_tensor[3] + pressure_tensor[5])
                / periodic_box.dimensions as f64,
            kinetic_energy,
            volume,
            pressure_tensor,
            virial: sums.virial.map(halved),
            terms: [sums.pair, sums.swap_pair, sums.swap_triplet, sums.bond, sums.angle].map(halved),
            potential_energy: halved(sums.pair + sums.swap_pair + sums.swap_triplet + sums.bond + sums.angle),
            bond_count: sums.swap_bonds as f64 / 2.0,
        }
    }

    /// Returns the names and values of the columns after the step and the time. `bath_energy` is what the
    /// thermostat adds to the total energy to give a conserved one.
    pub fn columns(&self, bath_energy: Option<f64>) -> Vec<(&'static str, f64)> {
        let total_energy = self.kinetic_energy + self.potential_energy;
        let mut columns = vec![
            ("kT", self.kt),
            ("pressure", self.pressure),
            ("kinetic_energy", self.kinetic_energy),
            ("potential_energy", self.potential_energy),
            ("total_energy", total_energy),
            ("volume", self.volume),
        ];
        columns.extend(["pxx", "pxy", "pxz", "pyy", "pyz", "pzz"].into_iter().zip(self.pressure_tensor));
        columns.extend(Self::TERMS.into_iter().zip(self.terms));
        columns.push(("bond_count", self.bond_count));
        columns.extend(bath_energy.map(|energy| ("conserved_energy", total_energy + energy)));
        columns.extend(
            ["kT_translational", "kT_rotational"].into_iter().zip(self.partial_kts.into_iter().flatten()),
        );
        columns
    }
}
