//! Bead mixtures at random positions.

use std::ops::Range;

use super::{Particle, PeriodicBox};
use crate::numeric::random::{Key, Purpose};

/// The beads with these `ids` of a mixture with `counts` of each type: at rest, of unit mass,
/// and still overlapping.
pub fn scatter_beads(
    periodic_box: &PeriodicBox,
    counts: &[u64],
    seed: u64,
    ids: Range<u64>,
) -> Vec<Particle> {
    let key = Key::new(seed, 0, Purpose::Placement);
    let ends: Vec<u64> = (1..=counts.len()).map(|types| counts[..types].iter().sum()).collect();
    ids.map(|id| {
        let mut stream = key.stream(id);
        let mut from_centre = [0.0; 3];
        from_centre[..periodic_box.dimensions].fill_with(|| stream.uniform() - 0.5);
        let mut bead = Particle {
            id,
            position: periodic_box.combine(from_centre),
            mass: 1.0,
            kind: ends.partition_point(|&end| end <= id) as u32,
            ..Particle::default()
        };
        periodic_box.admit(&mut bead);
        bead
    })
    .collect()
}
