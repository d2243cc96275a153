//! Molecules, whose rows may lie on several ranks, and means over them.

use bytemuck::{Pod, Zeroable};

use super::pieces::find_pieces;
use super::rows::{BeadRows, Moments, add_to, centre_of, distance_squared, plus};
use crate::domain::World;
use crate::system::{Topology, Vector};

/// What this rank's rows know of their molecules. A molecule has at least two particles.
#[derive(Clone)]
pub struct Molecules {
    /// The name, alike on all ranks, of each molecule with a row here.
    labels: Vec<u64>,
    pub(super) members: Vec<Member>,
    /// Over all ranks: all molecules, those that can be made whole, and the linear chains among those.
    pub count: u64,
    pub whole: u64,
    pub chains: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    LinearChain,
    /// Branched, a ring, or in several pieces.
    Other,
    /// Bonded to its own periodic image, so that it cannot be made whole.
    Endless,
}

/// A particle of this rank's rows, as a part of its molecule.
#[derive(Clone)]
pub(super) struct Member {
    /// Among this rank's.
    pub row: u32,
    /// The index of its label.
    pub molecule: u32,
    /// The box vectors that make its molecule whole, with the box's deformation undone, which holds
    /// also after the box has flipped. Only the nearest whole vectors count.
    shift: [f32; 3],
    /// Of its molecule.
    pub shape: Shape,
    /// Whether it has just one bond.
    pub is_end: bool,
    /// Whether it is the first row of those that its bonds lead to.
    pub is_first: bool,
}

impl Member {
    /// Returns the position at which it hangs together with the rest of its molecule.
    pub fn position(&self, rows: &BeadRows) -> Vector {
        let periodic_box = &rows.system.periodic_box;
        let shift = rows.deformation.apply(self.shift.map(f64::from));
        let turns = periodic_box.turns_to_nearest(shift, [0.0; 3]);
        plus(rows.beads[self.row as usize].position, periodic_box.combine(turns))
    }

    /// Tells whether its molecule is finite, and so can be made whole across the box's faces.
    pub fn in_whole(&self) -> bool {
        self.shape != Shape::Endless
    }

    /// Tells whether its molecule is a linear chain.
    pub fn in_chain(&self) -> bool {
        self.shape == Shape::LinearChain
    }

    fn ends_chain(&self) -> bool {
        self.is_end && self.in_chain()
    }
}

/// One rank's part of a sum over a molecule.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Part {
    sums: Moments,
    label: u64,
    rank: u32,
    molecule: u32,
}

impl Molecules {
    /// Finds the molecules by the start's numbers if it has any, and else by its bonds.
    pub fn find(rows: &BeadRows, topology: &Topology) -> Self {
        Self::new(rows, topology, rows.world.any(topology.molecules.iter().any(|&number| number > 0)))
    }

    /// Finds the molecules by the bonds alone, so that cross-linked ones are one.
    pub fn bonded(rows: &BeadRows, topology: &Topology) -> Self {
        Self::new(rows, topology, false)
    }

    fn new(rows: &BeadRows, topology: &Topology, numbered: bool) -> Self {
        let world = rows.world;
        let total = rows.system.particle_count;
        let first = world.rows(total).start;
        let mut bonds: Vec<[u64; 2]> =
            topology.bonds.iter().map(|bond| [0, 1].map(|end| bond.members()[end])).collect();
        if numbered {
            // Cross-links between molecules would make one endless piece of them all.
            let numbers = world.look_up(&topology.molecules, total, bonds.as_flattened());
            let mut inner = numbers.chunks(2).map(|ends| ends[0] == ends[1]);
            bonds.retain(|_| inner.next() == Some(true));
        }
        let nodes = find_pieces(rows, &bonds);
        let mut degrees = vec![0u32; nodes.len()];
        for end in world.redistribute(bonds.into_flattened(), |&end| world.rank_of_row(end, total)) {
            degrees[(end - first) as usize] += 1;
        }

        let label = |row: usize| {
            if numbered {
                Some(topology.molecules[row]).filter(|&number| number > 0)
            } else {
                (degrees[row] > 0).then_some(nodes[row].root)
            }
        };
        let mut labels: Vec<u64> = (0..nodes.len()).filter_map(label).collect();
        labels.sort_unstable();
        labels.dedup();
        labels.shrink_to_fit();
        let member = |row: usize| {
            let shift = rows.system.periodic_box.combine(nodes[row].turns.map(f64::from));
            Some(Member {
                row: row as u32,
                molecule: labels.binary_search(&label(row)?).ok()? as u32,
                shift: rows.deformation.undo(shift).map(|x| x as f32),
                shape: Shape::Other,
                is_end: degrees[row] == 1,
                is_first: nodes[row].root == first + row as u64,
            })
        };
        let members = (0..nodes.len()).filter_map(member).collect();
        let mut molecules = Self { labels, members, count: 0, whole: 0, chains: 0 };
        molecules.classify(world, |member| {
            let row = member.row as usize;
            [member.is_first, member.is_end, degrees[row] > 2, nodes[row].winds > 0].map(i128::from)
        });
        molecules
    }

    /// From whether each row is the root of a piece, is an end, is a branch point, and winds round the box.
    fn classify(&mut self, world: &World, traits: impl Fn(&Member) -> Moments) {
        let shapes = self.totals(world, traits);
        let sizes = self.totals(world, |_| [1, 0, 0, 0]);
        self.members.retain(|member| sizes[member.molecule as usize][0] > 1);
        // Each member counts for its share of a molecule.
        let mut counts = [0; 3];
        let unit = 1i128 << 80;
        for member in &mut self.members {
            member.shape = match shapes[member.molecule as usize] {
                [1, 2, 0, 0] => Shape::LinearChain,
                [.., 0] => Shape::Other,
                _ => Shape::Endless,
            };
            for (count, applies) in counts.iter_mut().zip([true, member.in_whole(), member.in_chain()]) {
                *count += i128::from(applies) * unit / sizes[member.molecule as usize][0];
            }
        }
        world.sum(&mut counts);
        [self.count, self.whole, self.chains] = counts.map(|count| ((count + unit / 2) / unit) as u64);
    }

    /// Returns the mean square of the molecules' mass-weighted means of each row's `vector`.
    pub fn mean_square_of_centres(&self, rows: &BeadRows, vector: impl Fn(usize) -> Vector) -> Option<f64> {
        let mass = |member: &Member| rows.beads[member.row as usize].mass;
        let vector = |member: &Member| vector(member.row as usize);
        self.mean(rows, self.count, mass, vector, |_, centre| distance_squared(centre, [0.0; 3]))
    }

    /// Returns the mean squares of the radius of gyration and of the chains' end-to-end distance.
    pub fn square_sizes(&self, rows: &BeadRows) -> [Option<f64>; 2] {
        let position = |member: &Member| member.position(rows);
        let mass = |member: &Member| f64::from(member.in_whole()) * rows.beads[member.row as usize].mass;
        // R_g² = Σ m·|r − centre|²/Σ m. Two ends alone, with equal weights, have a quarter of R_ee².
        let ends =
            self.mean(rows, self.chains, |member| f64::from(member.ends_chain()), position, distance_squared);
        [self.mean(rows, self.whole, mass, position, distance_squared), ends.map(|quarter| 4.0 * quarter)]
    }

    /// The mean over `count` molecules of Σ w·square(v, v̄)/Σ w, where v̄ = Σ w·v/Σ w in each.
    fn mean(
        &self,
        rows: &BeadRows,
        count: u64,
        weight: impl Fn(&Member) -> f64,
        vector: impl Fn(&Member) -> Vector,
        square: impl Fn(Vector, Vector) -> f64,
    ) -> Option<f64> {
        if count == 0 {
            return None;
        }
        let weigh = rows.weigher();
        let grid_unit = rows.area_unit();
        let totals = self.totals(rows.world, |member| weigh(weight(member), vector(member)));
        let mut sum = [0];
        for member in self.members.iter().filter(|member| weight(member) > 0.0) {
            let total = totals[member.molecule as usize];
            let [.., own] = weigh(weight(member), [0.0; 3]);
            sum[0] +=
                grid_unit.count(own as f64 / total[3] as f64 * square(vector(member), centre_of(total)));
        }
        rows.world.sum(&mut sum);
        Some(grid_unit.value(sum[0]) / count as f64)
    }

    /// Returns, for each label, the sum of a `term` over the molecule's members on all ranks.
    pub(super) fn totals(&self, world: &World, term: impl Fn(&Member) -> Moments) -> Vec<Moments> {
        let rank = world.rank() as u32;
        let mut parts: Vec<Part> = (0..)
            .zip(&self.labels)
            .map(|(molecule, &label)| Part { sums: [0; 4], label, rank, molecule })
            .collect();
        for member in &self.members {
            add_to(&mut parts[member.molecule as usize].sums, term(member));
        }
        // Labels often share a factor with the count of ranks; Fibonacci hashing spreads them.
        let meeting_place =
            |part: &Part| (part.label.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % world.size();
        let mut parts = world.redistribute(parts, meeting_place);
        parts.sort_unstable_by_key(|part| part.label);
        for molecule in parts.chunk_by_mut(|a, b| a.label == b.label) {
            let mut total = [0; 4];
            for part in &*molecule {
                add_to(&mut total, part.sums);
            }
            for part in molecule {
                part.sums = total;
            }
        }
        let mut parts = world.redistribute(parts, |part| part.rank as usize);
        parts.sort_unstable_by_key(|part| part.molecule);
        parts.into_iter().map(|part| part.sums).collect()
    }
}
