//! Moving a large system's points just ahead of the sweep for their forces, which then finds them in
//! the cache. On its own the drift is a plain stream, with no arithmetic to hide the memory behind.

use std::ops::Range;

use fearless_simd::Simd;

use super::integrate::{Stepper, Stretch};
use crate::backend::Motion;
use crate::numeric::lanes::LANES;

/// When each of a thread's octets moves, as indices into its stretch, in increasing order.
#[derive(Default)]
pub struct Timetable {
    /// Other ranks need some of their points, and the messages must leave before the sweep.
    pub early: Vec<u32>,
    late: Vec<u32>,
}

impl Timetable {
    /// For the `owned` slots. `exported` has a flag for each octet of the rank.
    pub fn fill(&mut self, owned: &Range<usize>, exported: &[bool]) {
        self.early.clear();
        self.late.clear();
        for (octet, &exported) in (0..).zip(&exported[owned.start.div_ceil(LANES)..owned.end.div_ceil(LANES)])
        {
            if exported { &mut self.early } else { &mut self.late }.push(octet);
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
    pub fn new(stepper: Stepper<'a, S>, timetable: &'a Timetable) -> Self {
        Self { stepper, waiting: &timetable.late }
    }

    /// Sees that the first so many `points` of the `stretch` have moved.
    #[inline(always)]
    pub fn reach(&mut self, stretch: &mut Stretch, points: usize) -> Motion {
        let count = self.waiting.iter().take_while(|&&octet| octet as usize * LANES < points).count();
        self.stepper.advance_listed(stretch, self.waiting.split_off(..count).unwrap_or_default())
    }
}
