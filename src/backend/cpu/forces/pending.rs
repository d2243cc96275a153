//! What the first pass of a swap term has found of a list, until the second pass takes it.

use std::collections::VecDeque;

use super::block::Block;

/// The pending blocks of a swap term's lists of the same names.
#[derive(Default)]
pub struct TermBlocks {
    pub inner: PendingBlocks,
    pub enclosed: PendingBlocks,
    pub outer: PendingBlocks,
}

/// A queue of the blocks that wait for the second pass.
#[derive(Default)]
pub struct PendingBlocks {
    /// In the order of the list.
    waiting: VecDeque<Box<Block>>,
    /// The last to be freed is used first, since it is still in the cache.
    free: Vec<Box<Block>>,
}

impl PendingBlocks {
    /// Returns the room for the list's next block.
    #[inline(always)]
    pub fn add(&mut self) -> &mut Block {
        self.waiting.push_back_mut(self.free.pop().unwrap_or_else(new_block))
    }

    /// Offers the blocks whose pairs all begin before this `slot`.
    #[inline(always)]
    pub fn before(&mut self, slot: usize) -> DueBlocks<'_> {
        DueBlocks { pending: self, slot }
    }

    /// Drops the blocks that wait, and keeps their memory.
    pub fn clear(&mut self) {
        self.free.extend(self.waiting.drain(..));
    }
}

/// The pending blocks whose sums S are complete.
pub struct DueBlocks<'a> {
    pending: &'a mut PendingBlocks,
    slot: usize,
}

impl DueBlocks<'_> {
    /// Takes the oldest of them.
    #[inline(always)]
    pub fn take(&mut self) -> Option<&mut Block> {
        let block = self.pending.waiting.pop_front_if(|block| block.last_slot() < self.slot)?;
        Some(self.pending.free.push_mut(block))
    }
}

#[cold]
fn new_block() -> Box<Block> {
    Box::default()
}
