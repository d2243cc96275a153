//! Beads, chains and stars at random positions, still overlapping.
//!
//! A molecule is a function of the seed and its first id, so each rank makes only its own rows.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::{BondedGroup, Particle, PeriodicBox, Topology, Vector};
use crate::numeric::random::{Key, Purpose, Stream};
use crate::potential::Distribution;

/// Alike molecules: a first bead, and arms that grow from it. A chain has one arm, a bead none.
#[derive(Clone, Debug, Default)]
pub struct Species {
    pub count: u64,
    pub arms: usize,
    /// The type of the first bead, and then of each arm's from the inside out.
    pub type_ids: Vec<u32>,
    /// The types that replace those of as many beads, chosen at random in each molecule.
    pub scattered: Vec<u32>,
    pub bond: u32,
    pub angle: Option<u32>,
}

/// How the arms of a species wander.
pub struct Gait {
    pub lengths: Distribution,
    pub angles: Distribution,
}

impl Species {
    /// Makes a species of so many free beads of one type.
    pub fn beads(type_id: u32, count: u64) -> Self {
        Self { count, type_ids: vec![type_id], ..Self::default() }
    }

    pub fn particle_count(&self) -> u64 {
        self.count.saturating_mul(self.type_ids.len() as u64)
    }

    /// Returns the type that most of its beads have.
    pub fn backbone(&self) -> usize {
        let mut sorted = self.type_ids.clone();
        sorted.sort_unstable();
        sorted.chunk_by(u32::eq).max_by_key(|run| run.len()).map_or(0, |run| run[0] as usize)
    }

    /// Adds the number of its particles of each type to `counts`.
    pub fn count_types(&self, counts: &mut [u64]) {
        // Stickers are scattered only over a uniform backbone.
        for &type_id in self.scattered.iter().chain(&self.type_ids[self.scattered.len()..]) {
            counts[type_id as usize] += self.count;
        }
    }

    /// The bead that this one, which is not the first, is bonded to on the inside.
    fn parent(&self, bead: usize) -> usize {
        if (bead - 1).is_multiple_of((self.type_ids.len() - 1) / self.arms) { 0 } else { bead - 1 }
    }

    fn draw_types(&self, random: &mut Stream) -> Vec<u32> {
        let (mut type_ids, mut free): (_, Vec<usize>) =
            (self.type_ids.clone(), (0..self.type_ids.len()).collect());
        for &type_id in &self.scattered {
            type_ids[free.swap_remove((random.uniform() * free.len() as f64) as usize)] = type_id;
        }
        type_ids
    }

    /// The beads' places around their centre.
    fn draw_shape(&self, gait: Option<&Gait>, flat: bool, random: &mut Stream) -> Vec<Vector> {
        let mut places = vec![[0.0; 3]];
        let Some(gait) = gait else { return places };
        let axis = if flat {
            [1.0, 0.0, 0.0]
        } else {
            turned([0.0, 0.0, 1.0], libm::acos(2.0 * random.uniform() - 1.0), TAU * random.uniform())
        };
        let twist = TAU * random.uniform();
        let mut heading = axis;
        let mut arm = 0.0;
        for bead in 1..self.type_ids.len() {
            let parent = self.parent(bead);
            let arms = self.arms as f64;
            heading = if parent == 0 {
                arm += 1.0;
                // Arms leave evenly: round a circle, or along a golden spiral over the sphere.
                let golden_angle = PI * (3.0 - 5f64.sqrt());
                let tilt = libm::acos(1.0 - (2.0 * arm - 1.0) / arms);
                if flat {
                    turned_flat(axis, twist + TAU * arm / arms)
                } else {
                    turned(axis, tilt, twist + golden_angle * arm)
                }
            } else {
                let bend = PI - gait.angles.quantile(random.uniform());
                let side = random.uniform();
                if flat {
                    turned_flat(heading, bend.copysign(side - 0.5))
                } else {
                    turned(heading, bend, TAU * side)
                }
            };
            let length = gait.lengths.quantile(random.uniform());
            places.push([0, 1, 2].map(|axis| places[parent][axis] + length * heading[axis]));
        }
        let centre =
            [0, 1, 2].map(|axis| places.iter().map(|place| place[axis]).sum::<f64>() / places.len() as f64);
        places.iter().map(|place| [0, 1, 2].map(|axis| place[axis] - centre[axis])).collect()
    }
}

/// A unit vector, turned by `bend` towards the side that `twist` picks.
fn turned([x, y, z]: Vector, bend: f64, twist: f64) -> Vector {
    // Two unit normals, from the reflection that takes the z axis to the vector.
    let sign = 1f64.copysign(z);
    let scale = -1.0 / (sign + z);
    let first = [1.0 + sign * x * x * scale, sign * x * y * scale, -sign * x];
    let second = [x * y * scale, sign + y * y * scale, -y];
    let ((aside, ahead), (sine, cosine)) = (libm::sincos(bend), libm::sincos(twist));
    let sum =
        [0, 1, 2].map(|axis| ahead * [x, y, z][axis] + aside * (cosine * first[axis] + sine * second[axis]));
    let norm = sum.iter().map(|part| part * part).sum::<f64>().sqrt();
    sum.map(|part| part / norm)
}

fn turned_flat([x, y, _]: Vector, bend: f64) -> Vector {
    let (sine, cosine) = libm::sincos(bend);
    [cosine * x - sine * y, sine * x + cosine * y, 0.0]
}

/// The n-th point of a sequence that fills the box evenly, in box vectors from its centre.
///
/// Centres at random would leave dense and dilute regions, and evening those out stretches chains.
fn even_place(number: u64, dimensions: usize, mut offsets: Stream) -> Vector {
    // Steps of 1/φ, 1/φ², …, where φ^(d+1) = φ + 1, in units of 2^-64 so that they never round.
    let root = if dimensions == 3 { 1.220_744_084_605_759_5 } else { 1.324_717_957_244_746 };
    let turn = libm::ldexp(1.0, 64);
    let mut step = 1.0;
    let mut place = [0.0; 3];
    place[..dimensions].fill_with(|| {
        step /= root;
        number.wrapping_mul((step * turn) as u64).wrapping_add((offsets.uniform() * turn) as u64) as f64
            / turn
            - 0.5
    });
    place
}

/// Returns the particles with these `ids`, at rest and of unit mass, and the bonded groups that end in them.
/// `gaits` has an entry for each species, and none for free beads.
pub fn scatter(
    periodic_box: &PeriodicBox,
    species: &[Species],
    gaits: &[Option<Gait>],
    seed: u64,
    ids: Range<u64>,
) -> (Vec<Particle>, Topology) {
    let key = Key::new(seed, 0, Purpose::Placement);
    let dimensions = periodic_box.dimensions;
    let mut particles = Vec::with_capacity((ids.end - ids.start) as usize);
    let mut topology = Topology::default();
    let mut first_id = 0;
    let mut molecules_before = 0;
    let numbered = gaits.iter().any(Option::is_some);
    for (species, gait) in species.iter().zip(gaits) {
        let size = species.type_ids.len() as u64;
        let [from, to] =
            [ids.start, ids.end].map(|id| id.saturating_sub(first_id).min(species.particle_count()));
        for molecule in from / size..to.div_ceil(size) {
            let first = first_id + molecule * size;
            let number = molecules_before + molecule + 1;
            let mut random = key.stream(first);
            let mut place = [0.0; 3];
            if gait.is_some() {
                place = even_place(number, dimensions, key.stream(u64::MAX));
            } else {
                place[..dimensions].fill_with(|| random.uniform() - 0.5);
            }
            let centre = periodic_box.combine(place);
            let type_ids = species.draw_types(&mut random);
            let shape = species.draw_shape(gait.as_ref(), dimensions == 2, &mut random);
            for (bead, id) in (first..first + size).enumerate().filter(|(_, id)| ids.contains(id)) {
                let position = [0, 1, 2].map(|axis| centre[axis] + shape[bead][axis]);
                let mut particle =
                    Particle { id, position, mass: 1.0, type_id: type_ids[bead], ..Particle::default() };
                periodic_box.admit(&mut particle);
                particles.push(particle);
                topology.molecules.extend(numbered.then_some(if gait.is_some() { number } else { 0 }));
                if bead > 0 {
                    let parent = species.parent(bead);
                    let id_of = |bead: usize| first + bead as u64;
                    topology.bonds.push(BondedGroup::new(species.bond, &[id_of(parent), id]));
                    let angle = species.angle.filter(|_| parent > 0);
                    topology.angles.extend(angle.map(|type_id| {
                        BondedGroup::new(type_id, &[id_of(species.parent(parent)), id_of(parent), id])
                    }));
                }
            }
        }
        first_id += species.particle_count();
        molecules_before += if gait.is_some() { species.count } else { 0 };
    }
    (particles, topology)
}

/// Returns so many free beads of each type.
#[cfg(test)]
pub fn scatter_beads(
    periodic_box: &PeriodicBox,
    counts: &[u64],
    seed: u64,
    ids: Range<u64>,
) -> Vec<Particle> {
    let (species, gaits): (Vec<_>, Vec<_>) =
        (0..).zip(counts).map(|(type_id, &count)| (Species::beads(type_id, count), None)).unzip();
    scatter(periodic_box, &species, &gaits, seed, ids).0
}
