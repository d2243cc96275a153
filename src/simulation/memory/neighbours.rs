//! How many partners a particle will have in the lists, counted around a sample of them.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::scatter;
use crate::domain::World;
use crate::potential::ForceField;
use crate::system::{Particle, PeriodicBox, System, Vector};

/// The particles around which partners are counted, shared among the types.
const PROBES: usize = 1024;
/// A rare type may have most of the pairs, as a filler does.
const LEAST_OF_A_TYPE: usize = 16;
/// The most cells along a box vector.
const CELLS: usize = 32;
/// About so many distances are computed on a rank. Beyond that the partners are sampled too.
const DISTANCES: f64 = 4e6;

/// A tile that lies within the lists' radius this often makes an even system, and is not counted.
const MOST_IMAGES: f64 = 4096.0;

/// A body counts with all its sites, as if they were at its centre.
#[derive(Default)]
pub struct Neighbours {
    pub mean: f64,
    /// With each type's mean taken over its pairs and not over its particles, so that a vapour hardly counts.
    pub where_crowded: f64,
}

impl Neighbours {
    /// Counts the neighbours within the `skin` of the cutoffs. This rank has these `particles` of the
    /// `system`.
    pub fn count(
        world: &World,
        system: &System,
        particles: &[Particle],
        field: &ForceField,
        skin: f64,
    ) -> Self {
        let mut counts = vec![0; system.types.len()];
        for particle in particles {
            counts[particle.type_id as usize] += 1;
        }
        world.sum(&mut counts);
        let probes = choose_probes(world, particles, &counts);
        let radius = field.longest_cutoff().map_or(0.0, |cutoff| cutoff + skin);
        let cells = Cells::new(&system.periodic_box, &probes, radius);
        if cells.images > MOST_IMAGES {
            return Self::default();
        }
        let candidates: usize = particles.iter().map(|particle| cells.near(particle.position).1.len()).sum();
        let stride = (candidates as f64 * cells.images / DISTANCES).ceil().max(1.0) as i128;

        // For each probe, the sum over its partners and that of the squares.
        let mut found = vec![[0; 2]; probes.len()];
        let mut radii = HashMap::new();
        for particle in particles {
            let stride = stride.min(counts[particle.type_id as usize] / LEAST_OF_A_TYPE as i128).max(1);
            if !scatter(particle.id).is_multiple_of(stride as u64) {
                continue;
            }
            let (fractions, near) = cells.near(particle.position);
            for &probe in near {
                let is_same = probes[probe].id == particle.id;
                let type_ids = [probes[probe].type_id, particle.type_id];
                cells.each_image(probe, fractions, |squared| {
                    let radii =
                        radii.entry(type_ids).or_insert_with(|| radii_between(system, field, type_ids, skin));
                    let within = radii.iter().filter(|(radius, _)| squared < radius * radius);
                    if !is_same || squared > 0.0 {
                        let pairs = stride * within.map(|(_, pairs)| pairs).sum::<i128>();
                        found[probe][0] += pairs;
                        found[probe][1] += pairs * pairs;
                    }
                });
            }
        }
        world.sum(found.as_flattened_mut());

        let mut neighbours = Self::default();
        for (type_id, &count) in (0..).zip(&counts) {
            let (mut chosen, mut sum, mut squares) = (0.0, 0.0, 0.0);
            for (_, &[pairs, own_squares]) in
                probes.iter().zip(&found).filter(|(probe, _)| probe.type_id == type_id)
            {
                chosen += 1.0;
                sum += pairs as f64;
                // Without each partner's product with itself, the noise of sampling does not pass for crowding.
                squares += (pairs * pairs - own_squares) as f64;
            }
            if sum > 0.0 {
                let share = count as f64 / system.particle_count as f64;
                neighbours.mean += share * sum / chosen;
                neighbours.where_crowded += share * squares / sum;
            }
        }
        neighbours
    }
}

/// The same on all ranks, given the `counts` of each type.
fn choose_probes(world: &World, particles: &[Particle], counts: &[i128]) -> Vec<Particle> {
    let present = counts.iter().filter(|&&count| count > 0).count();
    let each = (PROBES / present.max(1)).max(LEAST_OF_A_TYPE) as f64;
    let is_chosen = |particle: &&Particle| {
        scatter(particle.id) as f64 / u64::MAX as f64 <= each / counts[particle.type_id as usize] as f64
    };
    world.broadcast(world.redistribute(particles.iter().filter(is_chosen).copied().collect(), |_| 0))
}

/// For each term between particles of these `type_ids`: its lists' radius, and how many pairs of their points
/// it joins.
fn radii_between(system: &System, field: &ForceField, type_ids: [u32; 2], skin: f64) -> Vec<(f64, i128)> {
    let [first, second] = type_ids.map(|type_id| {
        let mut points = HashMap::from([(type_id as usize, 1)]);
        for site in system.sites(type_id) {
            *points.entry(site.type_id as usize).or_insert(0) += 1;
        }
        points
    });
    let mut radii = Vec::new();
    for (&a, of_a) in &first {
        for (&b, of_b) in &second {
            let terms = field.between(a, b).iter();
            radii.extend(terms.map(|&term| (field.terms[term].cutoff + skin, of_a * of_b)));
        }
    }
    radii
}

/// A grid along the box vectors. Each cell lists the probes that are within the radius of it.
struct Cells<'a> {
    periodic_box: &'a PeriodicBox,
    radius: f64,
    /// The radius as a fraction of each box vector.
    reach: Vector,
    /// About how many periodic images of a point are within reach of another. A tile may be narrow.
    images: f64,
    /// Of each probe.
    fractions: Vec<Vector>,
    counts: [usize; 3],
    lists: Vec<Vec<usize>>,
}

impl<'a> Cells<'a> {
    fn new(periodic_box: &'a PeriodicBox, probes: &[Particle], radius: f64) -> Self {
        let widths = periodic_box.widths();
        let dimensions = periodic_box.dimensions;
        let reach = [0, 1, 2].map(|axis| if axis < dimensions { radius / widths[axis] } else { 0.0 });
        let counts =
            reach.map(|reach| if reach > 0.0 { (reach.recip() as usize).clamp(1, CELLS) } else { 1 });
        let mut cells = Self {
            periodic_box,
            radius,
            reach,
            images: reach.iter().map(|reach| (2.0 * reach).max(1.0)).product(),
            fractions: probes.iter().map(|probe| periodic_box.fractions(probe.position)).collect(),
            counts,
            lists: vec![Vec::new(); counts.iter().product()],
        };
        for probe in 0..probes.len() {
            let spans = [0, 1, 2].map(|axis| {
                let cell = |offset| cells.along(axis, cells.fractions[probe][axis] + offset);
                cell(-reach[axis])..=cell(reach[axis]).min(cell(-reach[axis]) + counts[axis] as i64 - 1)
            });
            each_triple(spans, |cell| {
                let index = cells.index(cell);
                cells.lists[index].push(probe);
            });
        }
        cells
    }

    fn along(&self, axis: usize, fraction: f64) -> i64 {
        (fraction * self.counts[axis] as f64).floor() as i64
    }

    fn index(&self, cell: [i64; 3]) -> usize {
        let [a, b, c] = [0, 1, 2].map(|axis| cell[axis].rem_euclid(self.counts[axis] as i64) as usize);
        a + self.counts[0] * (b + self.counts[1] * c)
    }

    /// The fractions of a `position`, and the probes that may be near it.
    fn near(&self, position: Vector) -> (Vector, &[usize]) {
        let fractions = self.periodic_box.fractions(position);
        (fractions, &self.lists[self.index([0, 1, 2].map(|axis| self.along(axis, fractions[axis])))])
    }

    /// Gives the squared distance of each image of the point at these `fractions` that is within the radius
    /// of a `probe`.
    fn each_image(&self, probe: usize, fractions: Vector, mut take: impl FnMut(f64)) {
        let apart = [0, 1, 2].map(|axis| fractions[axis] - self.fractions[probe][axis]);
        let turns = [0, 1, 2].map(|axis| {
            (-self.reach[axis] - apart[axis]).ceil() as i64..=(self.reach[axis] - apart[axis]).floor() as i64
        });
        each_triple(turns, |turns| {
            let separation =
                self.periodic_box.combine([0, 1, 2].map(|axis| apart[axis] + turns[axis] as f64));
            let squared = separation.iter().map(|x| x * x).sum::<f64>();
            if squared < self.radius * self.radius {
                take(squared);
            }
        });
    }
}

/// Goes through a block of whole numbers.
pub fn each_triple([along_a, along_b, along_c]: [RangeInclusive<i64>; 3], mut take: impl FnMut([i64; 3])) {
    for c in along_c {
        for b in along_b.clone() {
            for a in along_a.clone() {
                take([a, b, c]);
            }
        }
    }
}
