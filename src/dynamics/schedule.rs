//! When the neighbour lists are renewed.
//!
//! A list holds every pair that matters while no particle has moved half its skin. The moves of
//! a step are known on all ranks only after its forces, since their reduction overlaps them. So
//! lists are renewed on a forecast, and the forces are computed again in the rare step that beats
//! it: no pair is ever missed. Forces do not depend on the lists, so none of this changes a bit.

use crate::potential::ForceField;
use crate::system::System;

/// How much longer than the last step's longest move the next one is forecast to be.
const CAUTION: f64 = 1.25;

/// Keeps rounding errors in the bounds, and in the choice of ghosts, from mattering.
const HALF_SKIN: f64 = 0.499;

/// Returns the least, the first and the largest skin of the lists that a cell search builds. The rarer the
/// neighbours, the more it can be; the largest bounds the memory.
pub fn wide_skins(system: &System, field: &ForceField) -> [f64; 3] {
    [(0.2, 0.4), (0.6, 1.0), (0.8, 1.0)]
        .map(|(spacings, ranges)| (spacings * system.spacing()).min(ranges * range(system, field)))
}

/// Returns the longest cutoff. Where nothing interacts, a length that serves as one.
pub fn range(system: &System, field: &ForceField) -> f64 {
    field.longest_cutoff().unwrap_or(system.periodic_box.narrowest_width() / 2.0)
}

/// What the neighbour lists need before the next forces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListUpdate {
    None,
    Prune,
    Rebuild,
}

/// The bounds on the particles' displacements, from which the list updates follow. It is the same on every
/// rank.
pub struct Schedule {
    pub wide_skin: f64,
    spacing: f64,
    pub tight_skin: f64,
    /// The tight skin, over the root of the longest move times the spacing.
    looseness: f64,
    /// The farthest that any particle had come since the rebuild, at the last pruning.
    displacement: f64,
    /// The sum of each step's longest move since the last pruning.
    travel: f64,
    last_move: f64,
}

impl Schedule {
    pub fn new(wide_skin: f64, spacing: f64) -> Self {
        Self {
            wide_skin,
            spacing,
            tight_skin: 0.0,
            looseness: 2.2,
            displacement: 0.0,
            travel: 0.0,
            last_move: 0.0,
        }
    }

    /// Returns what the coming step will probably need.
    pub fn forecast(&self) -> ListUpdate {
        self.update_after(CAUTION * self.last_move)
    }

    /// Returns what the lists need now, for certain.
    pub fn overdue(&self) -> ListUpdate {
        self.update_after(0.0)
    }

    fn update_after(&self, further: f64) -> ListUpdate {
        if self.displacement + self.travel + further > HALF_SKIN * self.wide_skin {
            ListUpdate::Rebuild
        } else if self.travel + further > HALF_SKIN * self.tight_skin {
            ListUpdate::Prune
        } else {
            ListUpdate::None
        }
    }

    /// Records a step's longest move on any rank.
    pub fn moved(&mut self, longest_move: f64) {
        self.travel += longest_move;
        self.last_move = longest_move;
    }

    /// Chooses the skin for the next pruning. A skin s costs forces in proportion to s and prunings in
    /// proportion to move/s, so the best one goes as the root of the move.
    pub fn choose_tight_skin(&mut self) -> f64 {
        self.tight_skin = (self.looseness * (self.last_move * self.spacing).sqrt()).min(self.wide_skin);
        self.tight_skin
    }

    /// Scales the tight skin of later prunings by this `factor`, within bounds.
    pub fn loosen_tight_skin(&mut self, factor: f64) {
        self.looseness = (self.looseness * factor).clamp(1.0, 10.0);
    }

    /// Records a pruning, which has measured this `displacement` since the rebuild.
    pub fn pruned(&mut self, displacement: f64) {
        (self.displacement, self.travel) = (displacement, 0.0);
    }
}
