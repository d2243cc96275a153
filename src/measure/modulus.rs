//! The stress relaxation modulus G(t), from the fluctuations of the pressure tensor.

use serde::{Deserialize, Serialize};

use super::correlator::{Correlator, Sample};
use super::{Relaxation, Thermo};
use crate::system::PeriodicBox;

/// The run is cut into at least so many blocks in time. At twice as many they merge in pairs.
const BLOCKS: usize = 16;

/// The running correlation of the stress, with the kT and the volume that scale it to G(t).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Modulus {
    correlator: Correlator,
    samples: u64,
    kt_sum: f64,
    /// The first volume, and the sum of the samples' excess over it: a constant one stays exact.
    #[serde(default)]
    volume: Option<(f64, f64)>,
    /// Equally spaced; a block lies between two. After a checkpoint without any, they begin there.
    #[serde(default)]
    marks: Vec<Mark>,
}

/// The correlator's state after so many samples.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mark {
    samples: u64,
    /// For each lag seen by then, the count of origins and the sum of G·kT/V over them.
    sums: Vec<(u64, f64)>,
}

/// G and `G_shear` from the correlations of the six channels, where `scale` is V/kT.
fn moduli([xy, xz, yz, normal_xy, normal_xz, normal_yz]: Sample, scale: f64, dimensions: usize) -> [f64; 2] {
    if dimensions == 2 {
        // G = G_shear/2 + (V/8kT)·⟨N_xy·N_xy⟩
        return [scale * (xy / 2.0 + normal_xy / 8.0), scale * xy];
    }
    // G = (3/5)·G_shear + (V/30kT)·Σ⟨N·N⟩
    let shear = scale * (xy + xz + yz) / 3.0;
    [0.6 * shear + scale * (normal_xy + normal_xz + normal_yz) / 30.0, shear]
}

impl Modulus {
    pub fn add(&mut self, thermo: &Thermo, dimensions: usize) {
        if self.marks.is_empty() {
            self.mark(dimensions);
        }
        let [xx, xy, xz, yy, yz, zz] = thermo.pressure_tensor;
        self.correlator.add([xy, xz, yz, xx - yy, xx - zz, yy - zz]);
        self.samples += 1;
        self.kt_sum += thermo.kt;
        let (first, excess) = self.volume.get_or_insert((thermo.volume, 0.0));
        *excess += thermo.volume - *first;
        if self.marks.last().is_some_and(|last| self.samples == last.samples + self.block_length()) {
            self.mark(dimensions);
        }
    }

    /// In samples.
    fn block_length(&self) -> u64 {
        if let [first, second, ..] = &self.marks[..] { second.samples - first.samples } else { 1 }
    }

    fn mark(&mut self, dimensions: usize) {
        let sums =
            self.correlator.sums().map(|(_, origins, sums)| (origins, moduli(sums, 1.0, dimensions)[0]));
        self.marks.push(Mark { samples: self.samples, sums: sums.collect() });
        if self.marks.len() > 2 * BLOCKS {
            self.marks = std::mem::take(&mut self.marks).into_iter().step_by(2).collect();
        }
    }

    /// V/kT, from the means of both. None if nothing ever moved.
    fn scale(&self, periodic_box: &PeriodicBox) -> Option<f64> {
        let samples = self.samples as f64;
        let volume = self.volume.map_or(periodic_box.volume(), |(first, excess)| first + excess / samples);
        (self.kt_sum > 0.0).then(|| volume / (self.kt_sum / samples))
    }

    /// Returns the time, G and `G_shear`, for samples that are `interval` apart. Empty if nothing ever moved.
    pub fn rows(&self, periodic_box: &PeriodicBox, interval: f64) -> Vec<[f64; 3]> {
        let Some(scale) = self.scale(periodic_box) else { return Vec::new() };
        let row = |(lag, correlations)| {
            let [modulus, shear] = moduli(correlations, scale, periodic_box.dimensions);
            [lag as f64 * interval, modulus, shear]
        };
        self.correlator.correlations().map(row).collect()
    }

    /// Returns the first of the [`Modulus::rows`], with their uncertainty: those with lags of at most a
    /// block. At longer lags the blocks share their samples, and would agree too well.
    pub fn relaxation(&self, periodic_box: &PeriodicBox, interval: f64) -> Relaxation {
        let blocks = self.marks.len().saturating_sub(1);
        let Some(scale) = self.scale(periodic_box).filter(|_| blocks >= BLOCKS) else {
            return Relaxation::default();
        };
        let mut relaxation = Relaxation { deviations: vec![Vec::new(); blocks], ..Relaxation::default() };
        let lags = self.correlator.sums().take_while(|&(lag, ..)| lag <= self.block_length());
        for (index, ((_, origins, _), [time, modulus, _])) in
            lags.zip(self.rows(periodic_box, interval)).enumerate()
        {
            let between = |from: usize, to: usize| {
                let [from, to] =
                    [from, to].map(|mark| self.marks[mark].sums.get(index).copied().unwrap_or_default());
                ((to.0 - from.0) as f64, to.1 - from.1)
            };
            // With S_b the sum over block b's n_b origins, m of them in all K blocks, and n in the run:
            // var G = K/(K − 1)·Σ(S_b − n_b·ΣS/m)²/(m·n)
            let (covered, total) = between(0, blocks);
            let weight = scale * (blocks as f64 / (blocks - 1) as f64 / (covered * origins as f64)).sqrt();
            for (block, deviations) in relaxation.deviations.iter_mut().enumerate() {
                let (count, sum) = between(block, block + 1);
                deviations.push(weight * (sum - count * total / covered));
            }
            relaxation.times.push(time);
            relaxation.values.push(modulus);
        }
        relaxation
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{Doubt, Estimate};
    use crate::numeric::random::{Key, Purpose};

    /// Isotropic Gaussian stress with G(t) = exp(−t/τ) + frozen², sampled at unit times, with V = kT.
    fn maxwell(tau: f64, frozen: f64, samples: usize, seed: u64) -> Relaxation {
        let mut stream = Key::new(seed, 0, Purpose::Bussi).stream(0);
        let mut modulus = Modulus::default();
        let memory = libm::exp(-1.0 / tau);
        let mut stress = [stream.normal(), stream.normal()];
        for _ in 0..samples {
            stress = stress.map(|old| memory * old + (1.0 - memory * memory).sqrt() * stream.normal());
            let [shear, normal] = stress.map(|part| part + frozen);
            let pressure_tensor = [normal, shear, 0.0, -normal, 0.0, 0.0];
            modulus.add(&Thermo { kt: 2.0, volume: 2.0, pressure_tensor, ..Thermo::default() }, 2);
        }
        assert!(modulus.marks.len() <= 2 * BLOCKS);
        modulus.relaxation(&PeriodicBox::tilted(2, [7.0; 3], [0.0; 3]), 1.0)
    }

    #[test]
    fn error_bars_match_the_scatter_about_maxwells_values() {
        let runs: Vec<_> = (0..100).map(|seed| maxwell(10.0, 0.0, 50_000, seed)).collect();
        let require = |name: &str, expected: f64, estimate: &dyn Fn(&Relaxation) -> Option<Estimate>| {
            let misses: Vec<f64> = runs
                .iter()
                .filter_map(estimate)
                .map(|found| (found.value - expected) / found.error)
                .collect();
            let spread = (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt();
            // Student's t for 24 blocks has the spread 1.05, and 100 runs tell that to 0.08.
            assert!(misses.len() >= 95 && (0.75..1.35).contains(&spread), "{name}: {spread}, {misses:?}");
        };
        require("G(τ)", libm::exp(-1.0), &|run| {
            Some(Estimate { value: run.values[10], error: run.error(10)? })
        });
        require("viscosity", 10.0, &|run| run.viscosity().ok());
        require("relaxation time", 10.0, &|run| run.relaxation_time());
        let at_crossover = |run: &Relaxation, part: usize| {
            run.dynamic_moduli()
                .into_iter()
                .find(|(omega, _)| (omega - 0.1).abs() < 1e-9)
                .map(|row| row.1[part])
        };
        require("storage", 0.5, &|run| at_crossover(run, 0));
        require("loss", 0.5, &|run| at_crossover(run, 1));
        assert!(runs.iter().all(|run| run.plateau().is_none()));
    }

    #[test]
    fn a_plateau_below_the_noise_of_short_lags_leaves_no_viscosity() {
        for seed in 0..5 {
            let run = maxwell(3.0, 0.05, 500_000, seed);
            assert!(run.error(10).is_some_and(|error| 3.0 * error > 0.0025));
            assert!(matches!(run.viscosity(), Err(Doubt::Undecayed)));
            // The mean stress is known to √(2τ/n)/√2 = 0.0025, and so its square to 10%.
            assert!(run.plateau().is_some_and(|plateau| (plateau / 0.0025 - 1.0).abs() < 0.4));
        }
    }

    #[test]
    fn short_runs_and_coarse_samples_give_no_viscosity() {
        assert!((0..50).all(|seed| maxwell(100.0, 0.0, 2000, seed).viscosity().is_err()));
        assert_eq!(maxwell(1.0, 0.0, 100, 1).viscosity(), Err(Doubt::FewSamples));
        assert_eq!(maxwell(0.3, 0.0, 50_000, 1).viscosity(), Err(Doubt::CoarseSamples));
    }
}
