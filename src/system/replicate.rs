//! Tiling a system with copies of itself. Copy follows copy in the ids, along a first.

use super::{BondedGroup, Particle, PeriodicBox, System, Vector};

/// A system and how many times it is repeated along each box vector.
pub struct Tiling<'a> {
    original: &'a System,
    copies: [i64; 3],
    pub whole: System,
}

impl<'a> Tiling<'a> {
    /// The box keeps its centre.
    pub fn new(original: &'a System, copies: [u64; 3]) -> Self {
        let small = &original.periodic_box;
        let edges = [0, 1, 2].map(|axis| small.edges[axis].map(|x| x * copies[axis] as f64));
        let growth = small.combine(copies.map(|count| (count - 1) as f64 / 2.0));
        let whole = System {
            periodic_box: PeriodicBox::new(
                small.dimensions,
                edges,
                [0, 1, 2].map(|axis| small.origin[axis] - growth[axis]),
            ),
            particle_count: copies.iter().fold(original.particle_count, |count, &n| count.saturating_mul(n)),
            ..original.clone()
        };
        Self { original, copies: copies.map(|count| count as i64), whole }
    }

    pub fn count(&self) -> u64 {
        self.copies.iter().product::<i64>() as u64
    }

    fn place(&self, copy: u64) -> [i64; 3] {
        let [a, b, _] = self.copies;
        let copy = copy as i64;
        [copy % a, copy / a % b, copy / (a * b)]
    }

    fn first_id(&self, place: [i64; 3]) -> u64 {
        let [a, b, c] = [0, 1, 2].map(|axis| place[axis].rem_euclid(self.copies[axis]));
        (a + self.copies[0] * (b + self.copies[1] * c)) as u64 * self.original.particle_count
    }

    /// Unwrapped positions are copied, so that a molecule that lay across a face stays in one copy.
    pub fn particle(&self, mut particle: Particle, copy: u64) -> Particle {
        let place = self.place(copy);
        let turns = [0, 1, 2].map(|axis| i64::from(particle.image[axis]) + place[axis]);
        let shift = self
            .original
            .periodic_box
            .combine([0, 1, 2].map(|axis| turns[axis].rem_euclid(self.copies[axis]) as f64));
        particle.id += self.first_id(place);
        particle.position = [0, 1, 2].map(|axis| particle.position[axis] + shift[axis]);
        particle.image = [0, 1, 2].map(|axis| turns[axis].div_euclid(self.copies[axis]) as i32);
        self.whole.periodic_box.admit(&mut particle);
        particle
    }

    /// Returns how many copies away from the first member each member of a bonded group lies. That is none if
    /// the start's images are right, but many files leave them out.
    pub fn offsets(&self, members: &[Particle]) -> [[i64; 3]; 3] {
        let mut offsets = [[0; 3]; 3];
        for (next, pair) in members.windows(2).enumerate() {
            let turns: Vector =
                self.original.periodic_box.turns_to_nearest(pair[0].position, pair[1].position);
            offsets[next + 1] = [0, 1, 2].map(|axis| {
                offsets[next][axis] + turns[axis] as i64 + i64::from(pair[0].image[axis])
                    - i64::from(pair[1].image[axis])
            });
        }
        offsets
    }

    /// Returns one `copy` of a bonded `group`, whose members lie in the copies at these `offsets`.
    pub fn group(&self, group: &BondedGroup, offsets: &[[i64; 3]; 3], copy: u64) -> BondedGroup {
        let place = self.place(copy);
        let mut ids = [0; 3];
        for ((id, member), offset) in ids.iter_mut().zip(group.members()).zip(offsets) {
            *id = member + self.first_id([0, 1, 2].map(|axis| place[axis] + offset[axis]));
        }
        BondedGroup::new(group.type_id, &ids[..group.members().len()])
    }
}
