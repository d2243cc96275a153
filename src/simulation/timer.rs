//! When a job saves and stops of its own accord: by the clock, or on a signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::dynamics::Votes;

/// Between checkpoints, when the config sets no interval.
const CHECKPOINT_PERIOD: Duration = Duration::from_mins(15);

/// Steps that are quicker than this share a reading of the clock, up to so many of them.
const TICK: Duration = Duration::from_millis(2);
const LONGEST_STRIDE: u32 = 64;

/// When to stop before the end.
pub struct Limits {
    pub steps: Option<u64>,
    /// When the job was started, and the time that it has.
    pub time: Option<(Instant, Duration)>,
    /// Set on any rank, at any time, to stop them all.
    pub stop: Arc<AtomicBool>,
}

/// Watches the clock and the signals, and says when to save or stop.
pub struct Timer {
    limits: Limits,
    last_checkpoint: Instant,
    checkpoint_cost: Duration,
    last_reading: Instant,
    stride: u32,
    steps_since_reading: u32,
}

impl Timer {
    pub fn new(limits: Limits) -> Self {
        let now = Instant::now();
        Self {
            limits,
            last_checkpoint: now,
            checkpoint_cost: Duration::ZERO,
            last_reading: now,
            stride: 1,
            steps_since_reading: 0,
        }
    }

    pub fn is_asked_to_stop(&self) -> bool {
        self.limits.stop.load(Ordering::Relaxed)
    }

    /// Returns this rank's wishes for the coming step.
    pub fn votes(&mut self) -> Votes {
        self.steps_since_reading += 1;
        if self.steps_since_reading < self.stride {
            return Votes { checkpoint: false, stop: self.is_asked_to_stop() };
        }
        let now = Instant::now();
        self.stride = if now - self.last_reading < TICK { LONGEST_STRIDE.min(2 * self.stride) } else { 1 };
        self.last_reading = now;
        self.steps_since_reading = 0;
        // Leaves time for the last checkpoint, which may be the first and so of unknown cost.
        let reserve =
            |allowed: Duration| (allowed / 20).min(Duration::from_mins(2)) + 2 * self.checkpoint_cost;
        let is_late = |(started, allowed): (Instant, Duration)| now - started + reserve(allowed) > allowed;
        Votes {
            checkpoint: now - self.last_checkpoint > CHECKPOINT_PERIOD,
            stop: self.is_asked_to_stop() || self.limits.time.is_some_and(is_late),
        }
    }

    /// Tells whether the last votes came with a reading of the clock.
    pub fn has_ticked(&self) -> bool {
        self.steps_since_reading == 0
    }

    /// A checkpoint that was begun at `started` is done.
    pub fn saved(&mut self, started: Instant) {
        self.last_checkpoint = Instant::now();
        self.checkpoint_cost = self.last_checkpoint - started;
        self.stride = 1;
    }
}
