//! A dataset's index of chunks: a B-tree of version 1, which here changes only at its right edge.
//!
//! A node is `TREE`, its type, level and count of children, the addresses of its two siblings, and
//! then keys and children in turn, with a key at each end. A key is a chunk's size in 4 bytes, 4
//! bytes of skipped filters, and the chunk's offset along each dimension. The last key is a bound.

use std::fs::File;
use std::io;

use super::{Change, UNDEFINED, number, read, word};

/// The children of a node, under a superblock of version 0.
const CAPACITY: usize = 64;
const SIGNATURE: &[u8] = b"TREE\x01";
const LEVEL_AT: usize = 5;
const COUNT_AT: usize = 6;
const RIGHT_SIBLING_AT: usize = 16;
const FIRST_KEY_AT: usize = 24;

#[derive(Clone, Copy)]
struct Node {
    address: u64,
    children: usize,
}

/// The nodes along the right edge of the tree, where it grows.
pub struct Index {
    /// Where the dataset's header has the address of the root.
    root_at: u64,
    /// The offsets in a key.
    dimensions: usize,
    /// The last node of each level, from the leaf to the root.
    edge: Vec<Node>,
}

impl Index {
    /// Makes an index with no chunks, until [`Index::cut`] finds some.
    pub fn new(root_at: u64, dimensions: usize) -> Self {
        Self { root_at, dimensions, edge: Vec::new() }
    }

    /// Adds the chunk that starts at this frame and row, and ends before the frame `bound`.
    pub fn push(&mut self, change: &mut Change, [frame, row]: [u64; 2], bound: u64, chunk: u64, size: u64) {
        let (key, bound) = (self.key(size, [frame, row]), self.key(0, [bound, 0]));
        let old_root = self.edge.last().copied();
        let full = self.edge.iter().take_while(|node| node.children == CAPACITY).count();
        for node in self.edge.iter().skip(full + 1) {
            change.edit(node.address + self.key_at(node.children) as u64, &bound[..]);
        }
        // A full node is left as it is, and gets a sibling.
        let mut child = chunk;
        for level in 0..full {
            let left = self.edge[level].address;
            child = change.add(self.node(level, left, &[(&key, child)], &bound));
            change.edit(left + self.key_at(CAPACITY) as u64, &key[..]);
            change.edit(left + RIGHT_SIBLING_AT as u64, child.to_le_bytes());
            self.edge[level] = Node { address: child, children: 1 };
        }
        if let Some(&Node { address, children }) = self.edge.get(full) {
            let entry = [&key[..], &child.to_le_bytes(), &bound].concat();
            change.edit(address + self.key_at(children) as u64, entry);
            change.edit(address + COUNT_AT as u64, (children as u16 + 1).to_le_bytes());
            self.edge[full].children += 1;
            return;
        }
        let first = self.key(0, [0, 0]);
        let entries: Vec<_> =
            old_root.map(|root| (&first[..], root.address)).into_iter().chain([(&key[..], child)]).collect();
        let root = change.add(self.node(full, UNDEFINED, &entries, &bound));
        change.edit(self.root_at, root.to_le_bytes());
        change.reroutes |= old_root.is_some();
        self.edge.push(Node { address: root, children: entries.len() });
    }

    /// Undoes every push, whole or not, after that of the chunk at this frame and row. Returns its address.
    pub fn cut(&mut self, file: &File, change: &mut Change, last: [u64; 2], bound: u64) -> io::Result<u64> {
        let broken = || io::Error::other("its index of frames is damaged");
        let (mut address, mut above) = (number(&read(file, self.root_at, 8)?), u8::MAX);
        loop {
            if address.saturating_add(self.node_size() as u64) > change.end {
                return Err(broken());
            }
            let node = read(file, address, self.node_size())?;
            let level = node[LEVEL_AT];
            let count = number(&node[COUNT_AT..][..2]) as usize;
            let offsets = |entry| [8, 16].map(|at| word(&node, self.key_at(entry) + at));
            let child = |entry| word(&node, self.key_at(entry + 1) - 8);
            let is_kept = |&entry: &usize| offsets(entry) <= last && child(entry) != 0;
            let children = (0..count.min(CAPACITY)).take_while(is_kept).count();
            if !node.starts_with(SIGNATURE) || level >= above || children == 0 {
                return Err(broken());
            }
            let (last_offsets, last_child) = (offsets(children - 1), child(children - 1));
            if self.edge.is_empty() && level > 0 && children == 1 {
                change.edit(self.root_at, last_child.to_le_bytes());
            } else {
                let mut rest = self.key(0, [bound, 0]);
                rest.resize(self.node_size() - self.key_at(children), 0);
                change.edit(address + COUNT_AT as u64, (children as u16).to_le_bytes());
                change.edit(address + self.key_at(children) as u64, rest);
                change.edit(address + RIGHT_SIBLING_AT as u64, UNDEFINED.to_le_bytes());
                self.edge.insert(0, Node { address, children });
            }
            if level == 0 {
                return (last_offsets == last).then_some(last_child).ok_or_else(broken);
            }
            (address, above) = (last_child, level);
        }
    }

    fn key(&self, size: u64, [frame, row]: [u64; 2]) -> Vec<u8> {
        let mut key = [size, frame, row].map(u64::to_le_bytes).concat();
        key.resize(self.key_size(), 0);
        key
    }

    fn node(&self, level: usize, left: u64, entries: &[(&[u8], u64)], bound: &[u8]) -> Vec<u8> {
        let mut node = [SIGNATURE, &[level as u8], &(entries.len() as u16).to_le_bytes()].concat();
        node.extend([left, UNDEFINED].map(u64::to_le_bytes).concat());
        for &(key, child) in entries {
            node.extend(key);
            node.extend(child.to_le_bytes());
        }
        node.extend(bound);
        node.resize(self.node_size(), 0);
        node
    }

    fn key_size(&self) -> usize {
        8 + 8 * self.dimensions
    }

    fn key_at(&self, entry: usize) -> usize {
        FIRST_KEY_AT + entry * (self.key_size() + 8)
    }

    fn node_size(&self) -> usize {
        self.key_at(CAPACITY) + self.key_size()
    }
}
