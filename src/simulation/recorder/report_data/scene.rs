//! Gathering a part of the system that is small enough to draw, the same on any layout.

use bytemuck::{Pod, Zeroable};

use crate::domain::World;
use crate::dynamics::Engine;
use crate::error::Result;
use crate::potential::Model;
use crate::report::{Scene, SceneType};
use crate::system::{Particle, Particles, System, Vector, row_of, site_number};

const MOST_POINTS: usize = 4000;
const MOST_BONDS: usize = 6000;

/// In spacings of the particles. A thinner slab would cut nearly every bond.
const THINNEST_SLAB: f64 = 2.5;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ScenePoint {
    id: u64,
    type_id: u64,
    position: Vector,
}

/// Bodies stay together, each with its centre first.
fn order(id: u64) -> (u64, u64) {
    (row_of(id), site_number(id))
}

/// A part of the box, in fractions of its vectors.
struct Region {
    corner: Vector,
    size: Vector,
}

impl Region {
    /// About this `share` of the box, around `anchor`: a slab, and if that gets too thin, a tile of one.
    fn new(system: &System, share: f64, anchor: Vector) -> Self {
        let periodic_box = &system.periodic_box;
        let [a, b, c] = periodic_box.widths();
        let flat = periodic_box.dimensions == 2;
        let depth = if flat { 1.0 } else { share.max(THINNEST_SLAB * system.spacing() / c).min(1.0) };
        let area = (share / depth).min(1.0);
        let along_a = ((area * a * b).sqrt() / a).clamp(area, 1.0);
        let size = [along_a, area / along_a, depth];
        Self { corner: [0, 1, 2].map(|k| (anchor[k] - size[k] / 2.0).min(1.0 - size[k]).max(0.0)), size }
    }

    fn holds(&self, fractions: Vector) -> bool {
        (0..3).all(|k| self.size[k] >= 1.0 || (0.0..self.size[k]).contains(&(fractions[k] - self.corner[k])))
    }
}

/// All ranks call it; only the root's has contents.
pub fn gather(engine: &mut Engine, model: &Model) -> Result<Scene> {
    let world = engine.world;
    let (window, points) =
        engine.particle_view().map(|particles| choose_points(world, particles.system, &particles))?;

    let shown = world.broadcast(points.iter().map(|point| point.id).collect());
    let index = |id| shown.binary_search_by_key(&order(id), |&id| order(id)).ok().map(|index| index as u64);
    let ends = |first, second| Some([index(first)?, index(second)?]);
    let gather = |bonds| gather_least(world, bonds, MOST_BONDS, |&ends: &[u64; 2]| ends);
    let groups = engine.topology.bonds.iter().filter_map(|bond| ends(bond.members()[0], bond.members()[1]));
    let bonds = gather(groups.collect());
    let binds = engine.field.terms.iter().any(|term| term.binds);
    let contacts = if binds { engine.contacts()? } else { Vec::new() };
    let once = contacts.iter().filter(|contact| contact.site < contact.partner);
    let swap_bonds = gather(once.filter_map(|contact| ends(contact.site, contact.partner)).collect());

    let periodic_box = engine.system.periodic_box;
    let in_box = |ScenePoint { id, type_id, position }| {
        let [x, y, z] = [0, 1, 2].map(|k| (position[k] - periodic_box.origin[k]) as f32);
        (x, y, z, type_id as usize, site_number(id))
    };
    Ok(Scene {
        step: engine.step,
        dimensions: periodic_box.dimensions,
        edges: periodic_box.edges,
        corner: window.corner,
        size: window.size,
        types: types(engine, model),
        points: points.into_iter().map(in_box).collect(),
        bonds,
        swap_bonds,
    })
}

fn choose_points(world: &World, system: &System, particles: &dyn Particles) -> (Region, Vec<ScenePoint>) {
    let fractions = |particle: &Particle| system.periodic_box.fractions(particle.position);
    // Around the first particle, a window is never empty, however unevenly the box is filled.
    let first = particles.each().find(|particle| particle.id == 0);
    let anchor = world.max(first.as_ref().map_or([f64::NEG_INFINITY; 3], fractions));
    let points_in = |window: Region| {
        let inside = particles.each().filter(move |particle| window.holds(fractions(particle)));
        inside.flat_map(|particle| system.points_of(particle))
    };
    let mut share = 1.0;
    // Only points that lie on top of each other outlast these rounds, and of those the first are kept.
    for _ in 0..20 {
        let mut count = [points_in(Region::new(system, share, anchor)).count() as i128];
        world.sum(&mut count);
        if count[0] <= MOST_POINTS as i128 {
            break;
        }
        share *= (0.75 * MOST_POINTS as f64 / count[0] as f64).max(0.01);
    }
    let lean = |point: Particle| ScenePoint {
        id: point.id,
        type_id: point.type_id.into(),
        position: point.position,
    };
    let own = points_in(Region::new(system, share, anchor)).map(lean).collect();
    (Region::new(system, share, anchor), gather_least(world, own, MOST_POINTS, |point| order(point.id)))
}

/// On the root, in order, the `most` items of all ranks that have the least keys.
fn gather_least<T: Pod, K: Ord>(world: &World, mut own: Vec<T>, most: usize, key: fn(&T) -> K) -> Vec<T> {
    let keep_least = |items: &mut Vec<T>| {
        items.sort_by_key(key);
        items.truncate(most);
    };
    keep_least(&mut own);
    // Ranks outside the window are the rule, and MPI is never handed an empty buffer.
    own.push(T::zeroed());
    let mut all = Vec::new();
    world.stream_to_root(&own, |items| {
        all.extend_from_slice(&items[..items.len() - 1]);
        keep_least(&mut all);
    });
    all
}

/// A type is as wide as its core with itself, or else as its smallest with another type.
fn types(engine: &Engine, model: &Model) -> Vec<SceneType> {
    let count = engine.system.types.len();
    let (mut own, mut mixed) = (vec![None; count], vec![None; count]);
    for interaction in &model.interactions {
        let Some(core) = interaction.potential.scales().core else { continue };
        for &[a, b] in &interaction.between {
            let diameters = if a == b { &mut own } else { &mut mixed };
            for type_id in [a, b] {
                diameters[type_id] = Some(core.diameter.min(diameters[type_id].unwrap_or(f64::INFINITY)));
            }
        }
    }
    let describe = |(type_id, name): (usize, &String)| SceneType {
        name: name.clone(),
        diameter: own[type_id].or(mixed[type_id]),
        binds: (0..count).any(|other| engine.field.bond_rule(type_id, other).is_some()),
    };
    engine.system.types.iter().enumerate().map(describe).collect()
}
