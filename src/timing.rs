//! Where the time goes: each moment is charged to exactly one phase.

use std::cell::Cell;
use std::time::Instant;

/// A part of the work whose time is counted on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Forces,
    Integration,
    Lists,
    /// Packing and posting messages.
    Communication,
    /// Blocked until another rank's message arrives.
    Waiting,
    Output,
    /// Start-up and bookkeeping.
    Other,
}

/// In the order of [`Phase`].
pub const PHASE_NAMES: [&str; 7] =
    ["forces", "integration", "lists", "communication", "waiting", "output", "other"];

/// The seconds that this rank has spent in each phase.
pub struct Clock {
    current: Cell<(Phase, Instant)>,
    seconds: [Cell<f64>; PHASE_NAMES.len()],
}

impl Clock {
    pub fn start() -> Self {
        Self { current: Cell::new((Phase::Other, Instant::now())), seconds: Default::default() }
    }

    /// Charges `work` to `phase`, less what it charges to other phases itself.
    pub fn time<T>(&self, phase: Phase, work: impl FnOnce() -> T) -> T {
        let outer = self.switch(phase);
        let result = work();
        self.switch(outer);
        result
    }

    /// Returns the seconds of each phase so far.
    pub fn seconds(&self) -> [f64; PHASE_NAMES.len()] {
        self.switch(self.current.get().0);
        self.seconds.each_ref().map(Cell::get)
    }

    /// Returns the seconds so far, less those of waiting: a rank that waits in one place would else in the
    /// next.
    pub fn busy(&self) -> f64 {
        let seconds = self.seconds();
        seconds.iter().sum::<f64>() - seconds[Phase::Waiting as usize]
    }

    fn switch(&self, phase: Phase) -> Phase {
        let now = Instant::now();
        let (previous, since) = self.current.replace((phase, now));
        self.seconds[previous as usize].update(|total| total + (now - since).as_secs_f64());
        previous
    }
}
