//! What the first pass of a swap term has found of a list, until the second pass takes it.

use std::collections::VecDeque;

use super::block::Block;

/// Of the lists of the same names.
#[derive(Default)]
pub struct TermBlocks {
    pub inner: PendingBlocks,
    pub enclosed: PendingBlocks,
    pub outer: PendingBlocks,
}

#[derive(Default)]
pub struct PendingBlocks {
    /// In the order of the list.
    waiting: VecDeque<Box<Block>>,
    /// The last to be freed is used first, since it is still in the cache.
    free: Vec<Box<Block>>,
}

impl PendingBlocks {
    /// The room for the list's next block.
    #[inline(always)]
    pub fn add(&mut self) -> &mut Block {
        self.waiting.push_back_mut(self.free.pop().unwrap_or_else(new_block))
    }

    /// The blocks whose pairs all begin before this `slot`.
    #[inline(always)]
    pub fn before(&mut self, slot: usize) -> DueBlocks<'_> {
        DueBlocks { pending: self, slot }
    }

    pub fn clear(&mut self) {
        self.free.extend(self.waiting.drain(..));
    }
}

pub struct DueBlocks<'a> {
    pending: &'a mut PendingBlocks,
    slot: usize,
}

impl DueBlocks<'_> {
    /// The oldest.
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
