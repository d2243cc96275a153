//! Removing the overlaps of molecules that were drawn as phantom walks.
//!
//! They move at their temperature, with springs for bonds, while a soft repulsion hardens in
//! stages. That takes too little time for a long chain to change its size. Fillers grow from
//! the size of a bead meanwhile, and so push the chains aside whole.

use std::collections::BTreeMap;

use super::{Engine, Fillers, Votes};
use crate::backend::{Backend, Bath, Noise};
use crate::domain::World;
use crate::error::Result;
use crate::numeric::random::{Key, Purpose};
use crate::potential::radial::harmonic::Harmonic;
use crate::potential::radial::overlap::Overlap;
use crate::potential::{Bond, Distribution, Interaction, Model, Potential, Swap, Truncated};
use crate::system::{Particle, System, Topology};

/// Energies are in kT, and times in a bead's own, σ/√kT.
#[derive(Clone, Copy)]
struct Stage {
    /// The energy of two beads on one spot.
    hardness: f64,
    time: f64,
    /// The rate of the bath's drag.
    drag: f64,
    /// The most that a spring's k·r0² may be. Softer springs allow longer steps.
    stiffest: f64,
}

/// Parting the beads swells a chain over some ten bonds. The long second stage lets that relax,
/// with cores soft enough for chains to cross and hard enough to give them a melt's stiffness. The
/// last is as hard as a Lennard-Jones core, with the springs of a Kremer-Grest chain.
const STAGES: [Stage; 6] = [
    Stage { hardness: 5.0, time: 1.0, drag: 2.0, stiffest: 100.0 },
    Stage { hardness: 13.0, time: 20.0, drag: 0.5, stiffest: 100.0 },
    Stage { hardness: 25.0, time: 1.0, drag: 2.0, stiffest: 300.0 },
    Stage { hardness: 60.0, time: 1.0, drag: 2.0, stiffest: 600.0 },
    Stage { hardness: 150.0, time: 1.0, drag: 2.0, stiffest: 1000.0 },
    Stage { hardness: 400.0, time: 1.0, drag: 2.0, stiffest: 1000.0 },
];

/// Fillers grow between the first two stages: by so many beads, and then the chains have this to give way.
const GROWTH: (f64, Stage) = (0.5, Stage { hardness: 13.0, time: 2.0, drag: 1.0, stiffest: 100.0 });

/// Then the model's own bonds take over, under a drag that takes up whatever energy that releases:
/// the time step in radians of the fastest vibration, and the number of steps.
const LANDING: [(f64, u64); 2] = [(0.1, 100), (0.6, 150)];

/// Beads that are left with more repulsion than this, in kT each, do not fit.
const CROWDED: f64 = 30.0;

/// Binding sites are kept apart only while that takes less than this share of the volume.
const STICKER_PACKING: f64 = 0.2;

/// The pairs of types that are to keep each distance, by its bits, which order as it does.
type Ranges = BTreeMap<u64, Vec<[usize; 2]>>;

/// What the removal of overlaps needs to know of a newly built system.
pub struct PushOff<'a> {
    pub system: &'a System,
    pub topology: &'a Topology,
    pub model: &'a Model,
    pub fillers: &'a Fillers,
    /// The particles of each type.
    pub counts: &'a [u64],
    /// For each bond type that is in use, its lengths.
    pub lengths: Vec<Option<&'a Distribution>>,
    /// The most bonds that meet in one bead.
    pub functionality: usize,
    pub kt: f64,
    pub seed: u64,
}

/// The stages, each with the farthest that a filler's core reaches in it.
fn schedule(bead_size: f64, filler_cores: &[(f64, Vec<[usize; 2]>)]) -> impl Iterator<Item = (Stage, f64)> {
    let full = filler_cores.iter().map(|&(range, _)| range).fold(0.0, f64::max);
    let [first, later @ ..] = STAGES;
    let (gain, growing) = GROWTH;
    let radii = (1..).map(move |step| bead_size * (1.0 + gain * f64::from(step)));
    std::iter::once((first, bead_size))
        .chain(radii.take_while(move |&radius| radius < full).map(move |radius| (growing, radius)))
        .chain(later.map(|stage| (stage, full)))
}

impl PushOff<'_> {
    /// Takes beads of unit mass and fillers that are held still, and returns them at rest, or none if they do
    /// not fit.
    pub fn run(
        &self,
        world: &World,
        backend: &mut dyn Backend,
        mut beads: Vec<Particle>,
    ) -> Result<Option<Vec<Particle>>> {
        let system = self.system;
        let kt = self.kt;
        let ranges = self.ranges();
        let shortest = ranges.keys().map(|&bits| f64::from_bits(bits)).fold(self.fillers.bead_size, f64::min);
        if shortest.is_infinite() {
            return Ok(Some(beads));
        }
        let bead_time = shortest / kt.sqrt();
        let mut rounds = 0..;
        // Returns the pair energy of each bead at the end.
        let mut shake = |model: &Model, dt: f64, steps: u64, drag: f64| {
            let field = system.field(model, Some(kt));
            let start = std::mem::take(&mut beads);
            let mut engine = Engine::new(world, backend, system, self.topology, field, start, 0)?;
            let key = Key::new(self.seed, rounds.next().unwrap_or_default(), Purpose::PushOff);
            for step in 1..=steps {
                let drags = [drag, drag * system.longest_arm().powi(2)];
                let noise = Noise::new(drags, kt, dt, system.periodic_box.dimensions, key, step);
                engine.advance(dt, Bath::Langevin(noise), step == steps, Votes::default())?;
            }
            let energy = engine.pair_energy()?;
            beads = engine.unload()?;
            Result::Ok(energy / system.particle_count as f64)
        };

        let mut repulsion = 0.0;
        let filler_cores = self.filler_cores();
        for (Stage { hardness, time, drag, stiffest }, radius) in schedule(shortest, &filler_cores) {
            let springs = self.springs(stiffest);
            let contact = 2.0 * hardness * kt / (shortest * shortest);
            let dt = 0.7 / self.fastest_frequency(&springs, contact, shortest);
            // A filler's surface is as stiff as a bead's, whatever its size.
            let grown = filler_cores.iter().map(|(range, between)| {
                let range = range.min(radius);
                let potential = Potential::pair(Overlap { force: contact * range, range });
                Interaction { potential, between: between.clone() }
            });
            let model = Model {
                bond_distances: Vec::new(),
                interactions: self.soft_cores(&ranges, hardness, |_| true).into_iter().chain(grown).collect(),
                bonds: springs.iter().map(|spring| spring.map(|spring| Bond(spring.into()))).collect(),
                angles: self.model.angles.clone(),
                // The springs stand for the bond and the pair term together.
                excluding: vec![true; springs.len()],
            };
            repulsion = shake(&model, dt, (time * bead_time / dt).ceil() as u64, drag / bead_time)?;
        }
        if repulsion > CROWDED * kt {
            return Ok(None);
        }

        // A few kT up its wall, a core's curvature is about 30·ε·(n/σ)².
        let walls = self.model.interactions.iter().map(|interaction| interaction.potential.scales());
        let contact = walls.fold(0.0, |most, wall| {
            (30.0 * wall.energy.min(30.0 * kt).max(kt) / (wall.decay * wall.decay)).max(most)
        });
        let frequency = self.fastest_frequency(&self.springs(f64::INFINITY), contact, shortest);
        let landing = self.landing_model(&ranges);
        for (phase, steps) in LANDING {
            shake(&landing, phase / frequency, steps, 0.5 * frequency)?;
        }
        Ok(Some(beads.into_iter().map(Particle::at_rest).collect()))
    }

    /// For each bond type, a spring with about its lengths, and a k·r0² of at most `stiffest` kT.
    fn springs(&self, stiffest: f64) -> Vec<Option<Harmonic>> {
        let kt = self.kt;
        let spring = |(lengths, bond): (Option<&Distribution>, &Option<Bond>)| {
            let (median, spread) = (lengths?.quantile(0.5), lengths?.spread());
            // Unlike a FENE bond a spring has no limit, so keep that ten deviations away.
            let spread = bond
                .and_then(|bond| bond.limit())
                .map_or(spread, |limit| spread.min((limit - median) / 10.0));
            let k = (kt / (spread * spread)).min(stiffest * kt / (median * median));
            // A spring's median lies about 2kT/(k·r) beyond its rest length, since longer bonds have more room.
            Some(Harmonic { k, r0: (median - 2.0 * kt / (k * median)).max(median / 2.0) })
        };
        self.lengths.iter().copied().zip(&self.model.bonds).map(spring).collect()
    }

    /// Repulsions of `hardness` kT, between those pairs of types that are `wanted`.
    fn soft_cores(
        &self,
        ranges: &Ranges,
        hardness: f64,
        wanted: impl Fn(&[usize; 2]) -> bool,
    ) -> Vec<Interaction> {
        let core = |(&bits, pairs): (&u64, &Vec<[usize; 2]>)| {
            let range = f64::from_bits(bits);
            let potential = Potential::pair(Overlap { force: 2.0 * hardness * self.kt / range, range });
            Interaction { potential, between: pairs.iter().copied().filter(&wanted).collect() }
        };
        ranges.iter().map(core).filter(|core| !core.between.is_empty()).collect()
    }

    /// The model's own bonds and cores. Binding sites have only their walls, and still keep apart.
    fn landing_model(&self, ranges: &Ranges) -> Model {
        let mut landing = self.model.clone();
        let mut binding = Vec::new();
        landing.interactions.retain(|interaction| interaction.potential.scales().core.is_some());
        for Interaction { potential, between } in &mut landing.interactions {
            if let Potential::Swap(swap) = potential {
                *swap = Swap {
                    truncated: Truncated { r_cut: swap.r_min(), shift: false, ..swap.truncated },
                    lambda: 0.0,
                };
                binding.extend(between.iter().map(|&[a, b]| [a.min(b), a.max(b)]));
            }
        }
        landing.interactions.extend(self.soft_cores(ranges, 100.0, |pair| binding.contains(pair)));
        landing
    }

    /// Binding sites keep out of each other's wells where there is room, so that no site starts
    /// with two partners, and bonds then form by the model's own dynamics.
    fn ranges(&self) -> Ranges {
        let periodic_box = &self.system.periodic_box;
        let ball = std::f64::consts::PI / (2 * periodic_box.dimensions) as f64;
        let swaps = self.model.interactions.iter().filter(|one| matches!(one.potential, Potential::Swap(_)));
        let sticky: std::collections::BTreeSet<usize> =
            swaps.flat_map(|one| one.between.as_flattened()).copied().collect();
        let stickers = sticky.iter().map(|&type_id| self.counts[type_id]).sum::<u64>().max(1) as f64;
        let room = libm::pow(
            STICKER_PACKING * periodic_box.volume() / (stickers * ball),
            1.0 / periodic_box.dimensions as f64,
        );

        let mut of_pair = BTreeMap::new();
        for interaction in &self.model.interactions {
            let Some(core) = interaction.potential.scales().core else { continue };
            let range = match interaction.potential {
                Potential::Swap(swap) => core.onset.max(swap.fringe().min(room)),
                Potential::Pair(_) => core.onset,
            };
            for &[a, b] in interaction.between.iter().filter(|pair| !self.has_filler(pair)) {
                let longest = of_pair.entry([a.min(b), a.max(b)]).or_insert(range);
                *longest = range.max(*longest);
            }
        }
        let mut ranges = Ranges::new();
        for (pair, range) in of_pair {
            ranges.entry(range.to_bits()).or_default().push(pair);
        }
        ranges
    }

    fn has_filler(&self, pair: &[usize; 2]) -> bool {
        pair.iter().any(|&type_id| self.fillers.contains(type_id))
    }

    /// The distances that beads are to keep from fillers, each with its pairs of types. A filler's wall
    /// is several beads thick, so they are let a kT up it, as in a liquid.
    fn filler_cores(&self) -> Vec<(f64, Vec<[usize; 2]>)> {
        let core = |Interaction { potential, between }: &Interaction| {
            let pairs: Vec<_> = between.iter().copied().filter(|pair| self.has_filler(pair)).collect();
            (!pairs.is_empty()).then_some((potential.wall_distance(self.kt)?, pairs))
        };
        self.model.interactions.iter().filter_map(core).collect()
    }

    /// A bound on the angular frequency of any vibration, which sets the time step. `contact` is
    /// the stiffness between two beads that touch.
    fn fastest_frequency(&self, springs: &[Option<Harmonic>], contact: f64, shortest_range: f64) -> f64 {
        let springs = || springs.iter().flatten();
        let stretching =
            springs().fold(0.0, |most, spring| spring.k.max(most)) * (self.functionality + 2) as f64;
        let shortest_bond = springs().fold(shortest_range, |least, spring| spring.r0.min(least));
        let bending = self.model.angles.iter().flatten().fold(0.0, |most, angle| angle.stiffness().max(most));
        (stretching + 16.0 * bending / (shortest_bond * shortest_bond) + 2.0 * contact).sqrt()
    }
}
