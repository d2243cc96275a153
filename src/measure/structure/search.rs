//! A search for close pairs at any range, on the host and with ghosts of its own.

use std::collections::HashSet;

use bytemuck::{Pod, Zeroable};

use super::rows::{distance_squared, minus, plus};
use crate::domain::{Domain, World};
use crate::system::{BondedGroup, Particle, Particles, PeriodicBox, Snapshot, System, Vector, row_of};

/// A particle or a body's site.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SearchPoint {
    pub id: u64,
    position: Vector,
    pub type_id: u64,
}

/// Returns the points of these `particles` whose types are `wanted`, wrapped into the box.
pub fn points(
    system: &System,
    particles: &dyn Particles,
    wanted: impl Fn(usize) -> bool,
) -> Vec<SearchPoint> {
    let all = particles.each().flat_map(|particle| system.points_of(particle));
    let wrapped = |mut point: Particle| {
        system.periodic_box.wrap(&mut point);
        SearchPoint { id: point.id, position: point.position, type_id: point.type_id.into() }
    };
    all.filter(|point| wanted(point.type_id as usize)).map(wrapped).collect()
}

/// Shows `visit` each pair of points of two particles closer than `range`, with r². It sees a pair on
/// one rank, the lower row first, and once for each periodic image in range.
pub fn for_each_pair(
    world: &World,
    periodic_box: &PeriodicBox,
    points: Vec<SearchPoint>,
    range: f64,
    mut visit: impl FnMut(&SearchPoint, &SearchPoint, f64),
) {
    // Slabs and cells are found with rounding errors, which must not decide on a pair.
    let reach = range * (1.0 + 1e-9);
    let Domain { subdomain, neighbours } = Domain::new(world, periodic_box, reach);
    let mut owned = world.redistribute(points, |point| subdomain.owner(point.position));
    let mut all = owned.clone();
    let mut outgoing = vec![Vec::new(); neighbours.count()];
    for point in &owned {
        subdomain.route_ghosts(point.position, reach, |route| {
            let position = plus(point.position, periodic_box.combine(route.turns.map(f64::from)));
            route.peer.map_or(&mut all, |peer| &mut outgoing[peer]).push(SearchPoint { position, ..*point });
        });
    }
    all.extend(neighbours.trade(&outgoing));
    drop(outgoing);

    let cells = Cells::new(all, reach);
    owned.sort_by_cached_key(|point| cells.index(cells.place(point.position)));
    for point in &owned {
        for line in cells.around(point.position) {
            for other in line {
                let r2 = distance_squared(point.position, other.position);
                if r2 < range * range && row_of(point.id) < row_of(other.id) {
                    visit(point, other, r2);
                }
            }
        }
    }
}

/// Points sorted into cubes.
struct Cells {
    corner: Vector,
    side: f64,
    counts: [usize; 3],
    /// Where each cell's points start, and the last one's end.
    starts: Vec<usize>,
    points: Vec<SearchPoint>,
}

impl Cells {
    fn new(mut points: Vec<SearchPoint>, reach: f64) -> Self {
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1, 2].map(|axis| points.iter().map(|point| point.position[axis]).reduce(pick).unwrap_or(0.0))
        };
        let corner = extreme(f64::min);
        let extent = minus(extreme(f64::max), corner);
        let counts_for = |side: f64| extent.map(|length| (length / side).floor() + 1.0);
        // In a dilute system, cells as small as the reach would far outnumber the points.
        let mut side = reach;
        while counts_for(side).iter().product::<f64>() > points.len().max(1) as f64 {
            side *= 1.25;
        }
        let counts = counts_for(side).map(|count| count as usize);
        let cells = Self { corner, side, counts, starts: Vec::new(), points: Vec::new() };
        let cell = |point: &SearchPoint| cells.index(cells.place(point.position));
        points.sort_by_cached_key(cell);
        let mut starts = vec![0; counts.iter().product::<usize>() + 1];
        for point in &points {
            starts[cell(point) + 1] += 1;
        }
        for next in 1..starts.len() {
            starts[next] += starts[next - 1];
        }
        Self { starts, points, ..cells }
    }

    fn place(&self, position: Vector) -> [usize; 3] {
        minus(position, self.corner).map(|offset| (offset / self.side) as usize)
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    /// The points in the cells around one of them, by lines of cells along x.
    fn around(&self, position: Vector) -> impl Iterator<Item = &[SearchPoint]> {
        let place = self.place(position);
        let near = move |axis: usize| place[axis].saturating_sub(1)..self.counts[axis].min(place[axis] + 2);
        let line = move |y, z| {
            let [from, to] = [near(0).start, near(0).end].map(|x| self.starts[self.index([x, y, z])]);
            &self.points[from..to]
        };
        near(2).flat_map(move |z| near(1).map(move |y| line(y, z)))
    }
}

/// Returns, in order, the rows of the particles that have points of these two `type_ids` closer than
/// `radius`, with the row of the first type first. Left out are those with a bond of a type that `excludes`.
/// `world` has one rank.
pub fn bonded_rows(
    world: &World,
    Snapshot { system, particles, topology }: &Snapshot,
    type_ids: [usize; 2],
    radius: f64,
    excludes: impl Fn(&str) -> bool,
) -> Vec<[u64; 2]> {
    let excluding: Vec<bool> = system.bond_types.iter().map(|name| excludes(name)).collect();
    let permanent =
        topology.bonds.iter().filter(|bond| excluding[bond.type_id as usize]).map(BondedGroup::members);
    let excluded: HashSet<[u64; 2]> =
        permanent.map(|ends| [ends[0].min(ends[1]), ends[0].max(ends[1])]).collect();
    let points = points(system, particles, |type_id| type_ids.contains(&type_id));
    let mut rows = Vec::new();
    for_each_pair(world, &system.periodic_box, points, radius, |a, b, _| {
        let ordered =
            [[a, b], [b, a]].into_iter().find(|ends| ends.map(|end| end.type_id as usize) == type_ids);
        if let Some(ends) = ordered.filter(|_| !excluded.contains(&[a.id, b.id])) {
            rows.push(ends.map(|end| row_of(end.id)));
        }
    });
    rows.sort_unstable();
    rows.dedup();
    rows
}
