//! How regular the spheres of each type are, if some columns are read as diameters and densities.
//!
//! `write_data` does not say in which order a hybrid's columns come. A wrong order mixes the molecule
//! ids into the masses, which then differ within a type.

use std::collections::HashMap;

/// LAMMPS writes a density that gives the mass back to within rounding.
const SAME: f64 = 1e-9;

/// How alike the spheres of each type are, under one reading of the columns.
#[derive(Default)]
pub struct Regularity {
    /// The mass and the density of each type's first sphere.
    first: HashMap<u32, [f64; 2]>,
    /// Whether each of the two differs within some type.
    varies: [bool; 2],
}

impl Regularity {
    pub fn add(&mut self, type_id: u32, mass: f64, density: f64) {
        let first = self.first.entry(type_id).or_insert([mass, density]);
        self.varies[0] |= !is_same(first[0], mass);
        self.varies[1] |= !is_same(first[1], density);
    }

    /// Returns a score that is greater for the likelier reading: one mass for each type, and then one
    /// density.
    pub fn score(&self) -> [bool; 2] {
        self.varies.map(|varies| !varies)
    }

    /// Tells whether the first sphere of each type has that type's own mass, among these `masses`.
    pub fn have(&self, masses: &HashMap<u32, f64>) -> bool {
        self.first
            .iter()
            .all(|(type_id, [mass, _])| masses.get(type_id).is_some_and(|own| is_same(*own, *mass)))
    }
}

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME * a
}
