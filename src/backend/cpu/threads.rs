//! The threads of one rank.
//!
//! A step has several rounds of a few microseconds each, and the n-th job of each must go to the
//! thread whose cache holds its data. General pools sleep too soon for that, and move jobs about.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

/// With fewer points than this, a thread costs more to call than it saves.
const LEAST_POINTS: usize = 1500;

/// A waiting thread spins for some microseconds, then lets others have its core, and at last sleeps.
const SPINS: u32 = 200;
const YIELDS: u32 = 5000;

type Job<'a> = &'a mut (dyn FnMut() + Send);

/// Where a worker finds its job. Aligned so that no two workers watch one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox {
    /// A [`Job`] on the caller's stack, or null once that is done.
    job: AtomicPtr<()>,
    closed: AtomicBool,
}

impl Mailbox {
    fn serve(&self) {
        loop {
            let posted = || !self.job.load(Ordering::Acquire).is_null();
            wait_until(|| posted() || self.closed.load(Ordering::Acquire), thread::park);
            if !posted() {
                return;
            }
            // SAFETY: `hand_out` neither touches nor drops the job until the pointer is null again.
            let job = unsafe { &mut *self.job.load(Ordering::Acquire).cast::<Job>() };
            if catch_unwind(AssertUnwindSafe(job)).is_err() {
                std::process::abort();
            }
            self.job.store(null_mut(), Ordering::Release);
        }
    }
}

/// Waits for a mailbox's job when dropped, so that not even a panic leaves it running.
struct Posted<'a>(&'a Mailbox);

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        wait_until(|| self.0.job.load(Ordering::Acquire).is_null(), thread::yield_now);
    }
}

fn wait_until(ready: impl Fn() -> bool, rest: fn()) {
    let mut looks = 0u32;
    while !ready() {
        looks = looks.saturating_add(1);
        match looks {
            ..SPINS => std::hint::spin_loop(),
            SPINS..YIELDS => thread::yield_now(),
            _ => rest(),
        }
    }
}

/// The calling thread, which alone talks to MPI, and its workers.
pub struct ThreadPool {
    workers: Vec<(Arc<Mailbox>, JoinHandle<()>)>,
    /// How many threads the rank's points are worth.
    pub engaged: usize,
}

impl ThreadPool {
    /// Starts the workers, so that there are so many `threads` with the caller.
    pub fn new(threads: usize) -> Result<Self> {
        let refused = |cause| Error::run(format!("cannot start {threads} threads: {cause}. Lower --threads"));
        let mut pool = Self { workers: Vec::new(), engaged: 1 };
        for _ in 1..threads {
            let mailbox = Arc::<Mailbox>::default();
            let own = Arc::clone(&mailbox);
            pool.workers.push((mailbox, thread::Builder::new().spawn(move || own.serve()).map_err(refused)?));
        }
        Ok(pool)
    }

    /// Returns the number of threads, the caller included.
    pub fn size(&self) -> usize {
        1 + self.workers.len()
    }

    /// Chooses how many threads to use for so many `points`.
    pub fn engage_for(&mut self, points: usize) {
        self.engaged = (points / LEAST_POINTS).clamp(1, self.size());
    }

    /// Gives each thread one of the `jobs`, and the n-th always to the same one.
    pub fn run<T: Send>(&mut self, mut jobs: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
        if let Some(own) = jobs.next() {
            hand_out(&self.workers, own, &mut jobs, &work);
        }
    }

    /// Calls `work` with each of the `values` and its index.
    pub fn each<T: Send>(&mut self, values: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
        let size = values.len().div_ceil(self.engaged).max(1);
        self.run(values.chunks_mut(size).enumerate(), |(index, piece)| {
            (index * size..).zip(piece).for_each(|(index, value)| work(index, value));
        });
    }

    /// Returns what `work` makes of each thread's part of the indices below `count`.
    pub fn map<T: Send>(&mut self, count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        let size = count.div_ceil(self.engaged);
        let mut results: Vec<_> = (0..self.engaged).map(|_| None).collect();
        self.each(&mut results, |part, result| {
            *result = Some(work(count.min(part * size)..count.min((part + 1) * size)));
        });
        results.into_iter().flatten().collect()
    }
}

fn hand_out<T: Send>(
    workers: &[(Arc<Mailbox>, JoinHandle<()>)],
    own: T,
    jobs: &mut impl Iterator<Item = T>,
    work: &(impl Fn(T) + Sync),
) {
    let mut input = jobs.next();
    if input.is_none() {
        return work(own);
    }
    let ((mailbox, worker), others) = workers.split_first().expect("there is a thread for each job");
    let mut call = move || work(input.take().expect("a job is done once"));
    let mut job: Job = &mut call;
    let _posted = Posted(mailbox);
    mailbox.job.store((&raw mut job).cast(), Ordering::Release);
    worker.thread().unpark();
    hand_out(others, own, jobs, work);
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        for (mailbox, worker) in self.workers.drain(..) {
            mailbox.closed.store(true, Ordering::Release);
            worker.thread().unpark();
            // A worker never ends in a panic.
            drop(worker.join());
        }
    }
}

/// Cuts `values` into consecutive pieces of `size`, and then empty ones without end.
pub fn pieces<T>(mut values: &mut [T], size: usize) -> impl Iterator<Item = &mut [T]> {
    std::iter::from_fn(move || values.split_off_mut(..size.min(values.len())))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn each_job_keeps_its_thread_also_after_the_workers_have_slept() -> Result<()> {
        let mut pool = ThreadPool::new(3)?;
        pool.engage_for(usize::MAX);
        let first = pool.map(10, |part| (part, thread::current().id()));
        assert_eq!(first.iter().map(|(part, _)| part.clone()).collect::<Vec<_>>(), [0..4, 4..8, 8..10]);
        assert!(first[0].1 != first[1].1 && first[1].1 != first[2].1);
        for round in 0..300 {
            thread::sleep(Duration::from_millis(if round % 100 == 0 { 30 } else { 0 }));
            assert_eq!(pool.map(10, |part| (part, thread::current().id())), first);
        }
        Ok(())
    }
}
