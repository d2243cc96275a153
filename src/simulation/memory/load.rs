//! What the busiest rank has to hold.

use super::neighbours::{Neighbours, each_triple};
use super::scatter;
use crate::domain::{Domain, World, rank_grid};
use crate::dynamics::wide_skins;
use crate::potential::ForceField;
use crate::simulation::census::Load;
use crate::system::{Particle, System, Tiling};

/// The most copies of its particles that a rank places, to see where they all go.
const PLACED: u64 = 1 << 15;

impl Load {
    /// Estimates the load for so many `counts` of each type of point, spread evenly.
    pub fn even(system: &System, counts: &[u64], field: &ForceField, ranks: usize) -> Self {
        let periodic_box = &system.periodic_box;
        let skin = widest_skin(system, field);
        let grid = rank_grid(periodic_box, ranks);
        let widths = periodic_box.widths();
        let mut load = Self { share: 1.0 / ranks as f64, ghosts: 0.0, pairs: 0.0 };
        for (type_id, depth) in field.halo_depths(skin, field.usual_bond_reach).into_iter().enumerate() {
            let owned = load.share * counts[type_id] as f64;
            let with_halo = |axis: usize| 1.0 + 2.0 * depth.unwrap_or(0.0) * grid[axis] as f64 / widths[axis];
            load.ghosts += owned * ((0..periodic_box.dimensions).map(with_halo).product::<f64>() - 1.0);
            for (other, &count) in counts.iter().enumerate() {
                for &term in field.between(type_id, other) {
                    let near = count as f64 * periodic_box.share_of_ball(field.terms[term].cutoff + skin);
                    load.pairs += owned * near / 2.0;
                }
            }
        }
        load
    }

    /// Measures the load for so many `copies` of the system `original`, of which this rank has these
    /// `particles`.
    pub fn measured(
        world: &World,
        original: &System,
        particles: &[Particle],
        copies: [u64; 3],
        field: &ForceField,
    ) -> Self {
        let tiling = Tiling::new(original, copies);
        let skin = widest_skin(&tiling.whole, field);
        let [owned, ghosts] = points_of_ranks(world, &tiling, particles, field, skin);
        let points = owned.iter().sum::<f64>();
        let most = owned.iter().copied().fold(0.0, f64::max);
        let share = most / points.max(1.0);
        let Neighbours { mean, where_crowded } = Neighbours::count(world, original, particles, field, skin);
        // Ranks begin with equal counts as far as flat cuts allow, so one may have only crowded particles.
        let neighbours = (share * where_crowded.max(mean)).min(mean);
        Self {
            share,
            ghosts: ghosts.into_iter().fold(0.0, f64::max),
            pairs: tiling.whole.particle_count as f64 * neighbours / 2.0,
        }
    }
}

fn widest_skin(system: &System, field: &ForceField) -> f64 {
    wide_skins(system, field)[2]
}

/// The points that each rank owns, and those that it has as ghosts, under the cuts that a stage begins with.
fn points_of_ranks(
    world: &World,
    tiling: &Tiling,
    particles: &[Particle],
    field: &ForceField,
    skin: f64,
) -> [Vec<f64>; 2] {
    let system = &tiling.whole;
    let ranks = world.size();
    let periodic_box = &system.periodic_box;
    let depths = field.halo_depths(skin, field.usual_bond_reach);
    let all = particles.len() as u64 * tiling.count();
    let place = |draw: u64| {
        let index = if all > PLACED { scatter(draw + PLACED * world.rank() as u64) % all } else { draw };
        tiling.particle(particles[(index / tiling.count()) as usize], index % tiling.count())
    };
    let placed = || (0..all.min(PLACED)).map(place);
    let mut domain = Domain::new(world, periodic_box, 0.0);
    let reach = depths.iter().flatten().copied().fold(0.0, f64::max);
    let weight = all as f64 / all.clamp(1, PLACED) as f64;
    domain.balance(placed().map(|particle| particle.position), weight, reach, f64::INFINITY);
    let axes = &domain.subdomain.axes;
    let grid = axes.each_ref().map(|axis| axis.cuts.slabs());

    // The owned points of all ranks, and then their ghosts.
    let mut counts = vec![0i128; 2 * ranks];
    for particle in placed() {
        let sites = system.sites(particle.type_id);
        let fractions = periodic_box.fractions(particle.position);
        let type_ids = sites.iter().map(|site| site.type_id).chain([particle.type_id]);
        let depth = type_ids.filter_map(|type_id| depths[type_id as usize]).fold(0.0, f64::max);
        // Slabs are numbered on through the periodic images.
        let slab = |axis: usize, offset: f64| {
            let fraction = fractions[axis] + offset * axes[axis].per_length;
            let inside = axes[axis].cuts.slab_of(fraction - fraction.floor());
            fraction.floor() as i64 * grid[axis] as i64 + inside as i64
        };
        let own = [0, 1, 2].map(|axis| slab(axis, 0.0));
        each_triple([0, 1, 2].map(|axis| slab(axis, -depth)..=slab(axis, depth)), |slabs| {
            let [a, b, c] = [0, 1, 2].map(|axis| slabs[axis].rem_euclid(grid[axis] as i64) as usize);
            let rank = a + grid[0] * (b + grid[1] * c);
            counts[rank + ranks * usize::from(slabs != own)] += 1 + sites.len() as i128;
        });
    }
    for count in &mut counts {
        *count = *count * i128::from(all) / i128::from(all.clamp(1, PLACED));
    }
    world.sum(&mut counts);
    [&counts[..ranks], &counts[ranks..]].map(|counts| counts.iter().map(|&count| count as f64).collect())
}
