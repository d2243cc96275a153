//! The most bonds that a system's sites can have with one partner each.

use std::collections::VecDeque;

/// Counts those bonds for so many `sites` of each type, and these `pairs` of types that bind.
///
/// Each type stands once on the left and once on the right, and each pair joins left to right both
/// ways. The largest flow across is the number of sites that can be paired at once.
pub fn possible_bonds(sites: &[u64], pairs: impl Iterator<Item = [usize; 2]>) -> u64 {
    let types = sites.len();
    let (source, sink) = (2 * types, 2 * types + 1);
    let mut pipes = Pipes { leaving: vec![Vec::new(); sink + 1], ends: Vec::new(), room: Vec::new() };
    for (type_id, &count) in sites.iter().enumerate() {
        pipes.lay(source, type_id, count);
        pipes.lay(types + type_id, sink, count);
    }
    for [a, b] in pairs {
        pipes.lay(a, types + b, sites[a]);
        pipes.lay(b, types + a, sites[b]);
    }
    std::iter::from_fn(|| pipes.fill_shortest_path(source, sink)).sum::<u64>() / 2
}

/// For the method of Edmonds and Karp. Pipe `p ^ 1` leads back along pipe `p`.
struct Pipes {
    leaving: Vec<Vec<usize>>,
    ends: Vec<usize>,
    room: Vec<u64>,
}

impl Pipes {
    fn lay(&mut self, from: usize, to: usize, room: u64) {
        for (from, to, room) in [(from, to, room), (to, from, 0)] {
            self.leaving[from].push(self.ends.len());
            self.ends.push(to);
            self.room.push(room);
        }
    }

    /// Returns the flow added, if any path has room.
    fn fill_shortest_path(&mut self, source: usize, sink: usize) -> Option<u64> {
        let mut reached_by = vec![None; self.leaving.len()];
        let mut queue = VecDeque::from([source]);
        while let Some(node) = queue.pop_front() {
            for &pipe in &self.leaving[node] {
                let end = self.ends[pipe];
                if self.room[pipe] > 0 && end != source && reached_by[end].is_none() {
                    reached_by[end] = Some(pipe);
                    queue.push_back(end);
                }
            }
        }
        let path: Vec<usize> =
            std::iter::successors(reached_by[sink], |&pipe| reached_by[self.ends[pipe ^ 1]]).collect();
        let flow = path.iter().map(|&pipe| self.room[pipe]).min()?;
        for pipe in path {
            self.room[pipe] -= flow;
            self.room[pipe ^ 1] += flow;
        }
        Some(flow)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scarce_side_sets_the_limit() {
        let possible = |sites: &[u64], pairs: &[[usize; 2]]| possible_bonds(sites, pairs.iter().copied());
        assert_eq!(possible(&[600, 400], &[[0, 1]]), 400);
        assert_eq!(possible(&[2401], &[[0, 0]]), 1200);
        assert_eq!(possible(&[30, 100, 50], &[[0, 1], [1, 2]]), 80);
        assert_eq!(possible(&[100, 10], &[[0, 1], [0, 0]]), 55);
        // Taking the first pair first would leave the outer types without partners.
        assert_eq!(possible(&[5, 5, 5, 5], &[[1, 2], [0, 1], [2, 3]]), 10);
        assert_eq!(possible(&[5, 0], &[[0, 1]]), 0);
    }
}
