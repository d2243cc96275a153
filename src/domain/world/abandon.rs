//! Leaving long work, of which nothing needs saving, on all ranks at the same point.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::World;

/// Tells whether this rank wants to abandon the work.
pub(super) type Wish = Box<dyn FnMut() -> bool>;

struct Abandoned;

impl World {
    /// Does `work`, unless some rank's `wish` comes true first. The ranks compare wishes after each
    /// [`World::max`], which every step makes, and unwind from there. So no loop inside the work
    /// has to know of this.
    pub fn abandon_if<T>(&self, wish: impl FnMut() -> bool + 'static, work: impl FnOnce() -> T) -> Option<T> {
        self.wish.set(Some(Box::new(wish)));
        let done = catch_unwind(AssertUnwindSafe(work));
        self.wish.set(None);
        match done {
            Ok(value) => Some(value),
            Err(cause) if cause.is::<Abandoned>() => None,
            Err(panic) => resume_unwind(panic),
        }
    }

    /// Unwinds on all ranks if any of them wants to abandon the work.
    pub(super) fn heed_wishes(&self) {
        // Taken out meanwhile, since `any` comes back here.
        let Some(mut wish) = self.wish.take() else { return };
        if self.any(wish()) {
            resume_unwind(Box::new(Abandoned));
        }
        self.wish.set(Some(wish));
    }
}
