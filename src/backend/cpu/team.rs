//! The threads of one rank.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// The calling thread, which alone talks to MPI, and a pool of helpers.
pub struct Team {
    helpers: Option<ThreadPool>,
}

impl Team {
    pub fn new(threads: usize) -> Result<Self> {
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build());
        let refused = |cause| Error::run(format!("cannot start {threads} threads: {cause}. Lower --threads"));
        Ok(Self { helpers: pool.transpose().map_err(refused)? })
    }

    pub fn size(&self) -> usize {
        1 + self.helpers.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Gives each thread one of the `jobs`. The n-th always goes to the same thread, whose cache
    /// still holds its data from the last step.
    pub fn run<T: Send>(&self, mut jobs: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
        let Some(own) = jobs.next() else { return };
        let others: Vec<_> = jobs.map(|job| Mutex::new(Some(job))).collect();
        if others.is_empty() {
            return work(own);
        }
        assert!(others.len() < self.size(), "there is a thread for each job");
        let unfinished = AtomicUsize::new(others.len());
        self.helpers.as_ref().expect("checked above").in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| {
                if let Some(job) = others.get(thread.index()) {
                    work(job.lock().ok().and_then(|mut job| job.take()).expect("a job is taken once"));
                    unfinished.fetch_sub(1, Ordering::Release);
                }
            });
            work(own);
            // The scope would wait asleep, and waking takes longer than a helper's lag. The
            // bound hands long waits, and a helper's panic, over to it.
            for _ in 0..1000 {
                if unfinished.load(Ordering::Acquire) == 0 {
                    break;
                }
                std::thread::yield_now();
            }
        });
    }
}

/// Cuts `values` into consecutive pieces of `size`, and then empty ones without end.
pub fn pieces<T>(mut values: &mut [T], size: usize) -> impl Iterator<Item = &mut [T]> {
    std::iter::from_fn(move || values.split_off_mut(..size.min(values.len())))
}
