//! The parts of a step on their own, for benchmarks. None of them moves a particle.

use super::Engine;
use crate::backend::{Advance, Bath};
use crate::dynamics::schedule::ListUpdate;
use crate::error::Result;

type Kernel = fn(&mut Engine) -> Result<()>;

pub const KERNELS: [(&str, Kernel); 5] = [
    ("forces", |engine| engine.begin_forces(false).and_then(|_| engine.finish_forces())),
    ("forces and virial", |engine| engine.begin_forces(true).and_then(|_| engine.finish_forces())),
    ("kick and drift", |engine| {
        let bath = Bath::Scale(1.0);
        let move_limit = engine.move_limit;
        engine.backend.advance(&Advance {
            closing_kick: 0.0,
            bath,
            dt: 0.0,
            move_limit,
            flow: None,
            lists_hold: false,
        })
    }),
    ("pruning", |engine| engine.renew_lists(ListUpdate::Prune).map(drop)),
    ("rebuild", |engine| engine.rebuild(0.0)),
];
