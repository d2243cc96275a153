//! The pieces that permanent bonds hold together, and the images that make each of them whole.
//!
//! A union-find over all ranks: in each round every root that is bonded to a lower one hooks onto it,
//! and then all rows jump to their roots. A piece's root ends as its first row on any layout.

use bytemuck::{Pod, Zeroable};

use super::rows::BeadRows;
use crate::domain::World;

/// Box vectors.
type Turns = [i32; 3];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub root: u64,
    /// To add to the unwrapped position, for the image that hangs together with the root's.
    pub turns: Turns,
    /// 1 if a ring of bonds through this row goes round the box. Then no images make its piece whole,
    /// and at least one of the piece's rows says so.
    pub winds: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Hook {
    row: u64,
    onto: Node,
}

/// Returns a node for each of this rank's rows. The ranks' `bonds` may be any share of them.
pub fn find_pieces(rows: &BeadRows, bonds: &[[u64; 2]]) -> Vec<Node> {
    let world = rows.world;
    let total = rows.system.particle_count;
    let first = world.rows(total).start;
    let mut nodes: Vec<Node> = world.rows(total).map(|root| Node { root, ..Node::zeroed() }).collect();
    let mut open = with_turns(rows, bonds);
    while world.any(!open.is_empty()) {
        let [near, far] = [0, 1].map(|end| {
            world.look_up(&nodes, total, &open.iter().map(|(ends, _)| ends[end]).collect::<Vec<_>>())
        });
        let mut hooks = Vec::new();
        let mut ends = near.into_iter().zip(far);
        open.retain(|(_, turns)| {
            let (near, far) = ends.next().expect("each bond was looked up");
            // What the far root must add to hang together with the near one.
            let gap: Turns =
                [0, 1, 2].map(|k| turns[k].wrapping_add(near.turns[k]).wrapping_sub(far.turns[k]));
            let (row, root, turns) = if near.root < far.root {
                (far.root, near.root, gap)
            } else {
                (near.root, far.root, gap.map(i32::wrapping_neg))
            };
            if row != root || gap != [0; 3] {
                hooks.push(Hook { row, onto: Node { root, turns, winds: u32::from(row == root) } });
            }
            row != root
        });
        for Hook { row, onto } in world.redistribute(hooks, |hook| world.rank_of_row(hook.row, total)) {
            let node = &mut nodes[(row - first) as usize];
            node.winds |= onto.winds;
            if onto.root < node.root {
                (node.root, node.turns) = (onto.root, onto.turns);
            }
        }
        while jump(world, total, &mut nodes) {}
    }
    nodes
}

/// Each bond with the turns that bring its second end next to its first.
fn with_turns(rows: &BeadRows, bonds: &[[u64; 2]]) -> Vec<([u64; 2], Turns)> {
    let positions: Vec<_> = rows.beads.iter().map(|bead| bead.position).collect();
    let ends = rows.world.look_up(&positions, rows.system.particle_count, bonds.as_flattened());
    let turns =
        |ends: &[_]| rows.system.periodic_box.turns_to_nearest(ends[0], ends[1]).map(|turns| turns as i32);
    bonds.iter().copied().zip(ends.chunks(2).map(turns)).collect()
}

/// Halves each row's way to its root. Returns whether any was not there yet.
fn jump(world: &World, total: u64, nodes: &mut [Node]) -> bool {
    let parents = world.look_up(nodes, total, &nodes.iter().map(|node| node.root).collect::<Vec<_>>());
    let mut moved = false;
    for (node, parent) in nodes.iter_mut().zip(parents) {
        moved |= node.root != parent.root;
        node.root = parent.root;
        node.turns = [0, 1, 2].map(|k| node.turns[k].wrapping_add(parent.turns[k]));
    }
    world.any(moved)
}
