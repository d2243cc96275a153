//! Moving a large system's points just ahead of the sweep for their forces, which then finds them in
//! the cache. On its own the drift is a plain stream, with no arithmetic to hide the memory behind.

use std::ops::Range;

use fearless_simd::Simd;

use super::stepper::{Stepper, StoreSlice};
use crate::backend::Motion;
use crate::numeric::lanes::LANES;

/// The batches of a partition that move before the sweep for the forces, and those that move during it. Both
/// are indices into its slice of the store, in increasing order.
#[derive(Default)]
pub struct DriftOrder {
    /// Other ranks need some of their points, and the messages must leave before the sweep.
    pub early: Vec<u32>,
    late: Vec<u32>,
}

impl DriftOrder {
    /// Sorts the batches of the `owned` slots into early and late ones. `exported` has a flag for each batch
    /// of the rank.
    pub fn fill(&mut self, owned: &Range<usize>, exported: &[bool]) {
        self.early.clear();
        self.late.clear();
        for (batch, &exported) in (0..).zip(&exported[owned.start.div_ceil(LANES)..owned.end.div_ceil(LANES)])
        {
            if exported { &mut self.early } else { &mut self.late }.push(batch);
        }
    }
}

/// What remains of one thread's moves in a step.
pub struct Drift<'a, S: Simd> {
    stepper: Stepper<'a, S>,
    waiting: &'a [u32],
}

impl<'a, S: Simd> Drift<'a, S> {
    #[inline(always)]
    pub fn new(stepper: Stepper<'a, S>, drift_order: &'a DriftOrder) -> Self {
        Self { stepper, waiting: &drift_order.late }
    }

    /// Sees that the first so many `points` of the `slice` have moved.
    #[inline(always)]
    pub fn reach(&mut self, slice: &mut StoreSlice, points: usize) -> Motion {
        let count = self.waiting.iter().take_while(|&&batch| batch as usize * LANES < points).count();
        self.stepper.advance_listed(slice, self.waiting.split_off(..count).unwrap_or_default())
    }
}
