//! The connected parts of a periodic graph of particles that no rank holds whole.
//!
//! Each rank first contracts the edges within its rows. Then, in rounds, each part that has a
//! neighbour with a lower root is hooked under the lowest one, and pointers jump to the new roots.
//! Two rounds at least halve the parts that still have neighbours, and each jump halves a path, so
//! even a ring of N particles in any order takes about log² N exchanges.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::RowOwners;

/// So many of each box vector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Turns(pub [i32; 3]);

impl Turns {
    fn plus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis].wrapping_add(other.0[axis])))
    }

    pub fn minus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis].wrapping_sub(other.0[axis])))
    }
}

/// Leads from a particle in the box to the image of another that lies so many turns away.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Pointer {
    to: u64,
    turns: Turns,
}

impl Pointer {
    fn then(self, next: Self) -> Self {
        Self { to: next.to, turns: self.turns.plus(next.turns) }
    }
}

/// Joins the particle in row `from` to the image of the one in row `to` that lies so many turns away.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Edge {
    pub from: u64,
    pub to: u64,
    pub turns: Turns,
}

impl Edge {
    /// The edge that this one makes between the `roots` of its ends, from the higher to the lower.
    fn between(self, [from, to]: [Pointer; 2]) -> Self {
        let turns = self.turns.plus(to.turns).minus(from.turns);
        if from.to >= to.to {
            Self { from: from.to, to: to.to, turns }
        } else {
            Self { from: to.to, to: from.to, turns: Turns::default().minus(turns) }
        }
    }
}

/// A union-find structure whose nodes are the particles' rows, spread over the ranks.
pub struct Forest<'a> {
    rows: RowOwners<'a>,
    own: Range<u64>,
    /// For each of this rank's rows, towards the lowest row of its part.
    pointers: Vec<Pointer>,
    /// For each box vector, whether this rank has met a cycle that winds along it.
    pub winds: [bool; 3],
}

impl<'a> Forest<'a> {
    /// All ranks call it together, each with any of the `edges`; best with those of its own rows.
    pub fn of(rows: RowOwners<'a>, edges: impl Iterator<Item = Edge>) -> Self {
        let pointers = rows.own().map(|row| Pointer { to: row, turns: Turns::default() }).collect();
        let mut forest = Self { rows, own: rows.own(), pointers, winds: [false; 3] };
        let mut edges: Vec<Edge> = edges.filter(|&edge| !forest.contract(edge)).collect();
        forest.follow_own_pointers();
        let mut hooked = Vec::new();
        loop {
            edges = forest.between_roots(&edges);
            if !rows.world.any(!edges.is_empty()) {
                break;
            }
            let roots = forest.hook(&edges);
            hooked.extend(&roots);
            forest.jump(roots);
        }
        forest.jump(hooked);
        forest.follow_own_pointers();
        forest
    }

    /// Returns, for each of this rank's rows, the lowest row of its part.
    pub fn roots(&self) -> impl Iterator<Item = u64> {
        self.pointers.iter().map(|pointer| pointer.to)
    }

    fn slot(&self, row: u64) -> usize {
        (row - self.own.start) as usize
    }

    /// Joins the parts at the ends of an edge, if both are this rank's. Returns whether they are.
    fn contract(&mut self, edge: Edge) -> bool {
        let ends = [edge.from, edge.to];
        if !ends.iter().all(|end| self.own.contains(end)) {
            return false;
        }
        let Edge { from, to, turns } = edge.between(ends.map(|end| self.own_root(end)));
        if from == to {
            self.note_cycle(turns);
        } else {
            let slot = self.slot(from);
            self.pointers[slot] = Pointer { to, turns };
        }
        true
    }

    /// Halves the path on the way.
    fn own_root(&mut self, row: u64) -> Pointer {
        let mut path = Pointer { to: row, turns: Turns::default() };
        loop {
            let slot = self.slot(path.to);
            let pointer = self.pointers[slot];
            if pointer.to == path.to {
                return path;
            }
            self.pointers[slot] = pointer.then(self.pointers[self.slot(pointer.to)]);
            path = path.then(self.pointers[slot]);
        }
    }

    /// Pointers lead to lower rows, so one pass upwards follows them as far as this rank's rows go.
    fn follow_own_pointers(&mut self) {
        for slot in 0..self.pointers.len() {
            let pointer = self.pointers[slot];
            if pointer.to >= self.own.start {
                self.pointers[slot] = pointer.then(self.pointers[self.slot(pointer.to)]);
            }
        }
    }

    fn note_cycle(&mut self, turns: Turns) {
        for (winds, turns) in self.winds.iter_mut().zip(turns.0) {
            *winds |= turns != 0;
        }
    }

    /// The `edges` between different parts, sorted and each once. Their ends must point to roots.
    fn between_roots(&mut self, edges: &[Edge]) -> Vec<Edge> {
        let mut moved: Vec<Edge> = {
            let mut roots =
                self.rows.fetch(&self.pointers, edges.iter().flat_map(|edge| [edge.from, edge.to]));
            edges.iter().map_while(|edge| Some(edge.between([roots.next()?, roots.next()?]))).collect()
        };
        moved.sort_unstable_by_key(|edge| (edge.from, edge.to));
        let mut distinct = Vec::new();
        for parallel in moved.chunk_by(|one, next| (one.from, one.to) == (next.from, next.to)) {
            let mut way_back = Turns::default();
            if parallel[0].from != parallel[0].to {
                way_back = parallel[0].turns;
                distinct.push(parallel[0]);
            }
            for edge in parallel {
                self.note_cycle(edge.turns.minus(way_back));
            }
        }
        distinct
    }

    /// Hangs each root that sorted `edges` start from under its lowest neighbour. Returns this rank's.
    fn hook(&mut self, edges: &[Edge]) -> Vec<u64> {
        let lowest = edges.chunk_by(|one, next| one.from == next.from).map(|edges| edges[0]).collect();
        let mut hooks = self.rows.gather(lowest, |edge| [edge.from, edge.to]);
        hooks.dedup_by_key(|edge| edge.from);
        for &Edge { from, to, turns } in &hooks {
            let slot = self.slot(from);
            self.pointers[slot] = Pointer { to, turns };
        }
        hooks.iter().map(|edge| edge.from).collect()
    }

    /// Makes these of this rank's rows point to their roots.
    fn jump(&mut self, mut pending: Vec<u64>) {
        while self.rows.world.any(!pending.is_empty()) {
            let parents = pending.iter().map(|&row| self.pointers[self.slot(row)].to);
            let mut onward = self.rows.fetch(&self.pointers, parents).collect::<Vec<_>>().into_iter();
            pending.retain(|&row| {
                let slot = self.slot(row);
                let next = onward.next().expect("each has an answer");
                let pointer = self.pointers[slot];
                self.pointers[slot] = pointer.then(next);
                next.to != pointer.to
            });
        }
    }
}
