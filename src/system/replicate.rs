//! Tiling a system with copies of itself.

use std::ops::Range;

use super::{Particle, PeriodicBox, System};
use crate::error::Result;

impl System {
    /// The system made of so many `copies` along each box vector.
    pub fn replicated(&self, copies: [u64; 3]) -> Self {
        let PeriodicBox { dimensions, edges, .. } = self.periodic_box;
        let edges = [0, 1, 2].map(|axis| edges[axis].map(|x| x * copies[axis] as f64));
        Self {
            periodic_box: PeriodicBox::centred(dimensions, edges),
            types: self.types.clone(),
            particle_count: copies.iter().fold(self.particle_count, |count, &n| count.saturating_mul(n)),
        }
    }
}

/// The particles with these `ids` of the replicated system, in which copy follows copy, along a
/// first. `read` gives rows of the original.
pub fn replicate(
    original: &System,
    copies: [u64; 3],
    ids: Range<u64>,
    mut read: impl FnMut(Range<u64>) -> Result<Vec<Particle>>,
) -> Result<Vec<Particle>> {
    let (count, large) = (original.particle_count, original.replicated(copies).periodic_box);
    let mut particles = Vec::with_capacity((ids.end - ids.start) as usize);
    for copy in ids.start / count..ids.end.div_ceil(count) {
        let first = copy * count;
        let place = [copy % copies[0], copy / copies[0] % copies[1], copy / (copies[0] * copies[1])];
        for mut particle in read(ids.start.saturating_sub(first)..count.min(ids.end - first))? {
            // Unwrapped positions are copied, so that what lay across a face stays in one piece.
            let turns = [0, 1, 2].map(|axis| i64::from(particle.image[axis]) + place[axis] as i64);
            let small_turns = [0, 1, 2].map(|axis| turns[axis].rem_euclid(copies[axis] as i64) as f64);
            let shift = original.periodic_box.combine(small_turns);
            particle.id += first;
            particle.position = [0, 1, 2].map(|axis| particle.position[axis] + shift[axis]);
            particle.image = [0, 1, 2].map(|axis| turns[axis].div_euclid(copies[axis] as i64) as i32);
            large.admit(&mut particle);
            particles.push(particle);
        }
    }
    Ok(particles)
}
