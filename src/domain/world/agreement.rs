//! One verdict for all ranks, and one message even if some never come to hear it.

use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::request::{self, WaitGuard};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{World, broadcast};
use crate::error::{Error, Kind, Result};

/// How long a rank with an error waits for others that are on their way, and may be reading a big file.
const PATIENCE: Duration = Duration::from_mins(5);

/// How long it waits for others that may be stuck in an exchange that it has left.
const SHORT_PATIENCE: Duration = Duration::from_secs(1);

/// Time for the claims of ranks that lost patience together to reach each other.
const ELECTION: Duration = Duration::from_millis(300);

impl World {
    /// If any rank has an error, all return that of the lowest such rank. For places that every
    /// rank comes to, whatever its result.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.agree_within(PATIENCE, result)
    }

    /// Works like [`World::agree`], after work in which a rank may have failed while the others wait for it. It
    /// then comes here alone, reports its error and ends the job.
    pub fn agree_or_abort<T>(&self, result: Result<T>) -> Result<T> {
        self.agree_within(SHORT_PATIENCE, result)
    }

    /// Does `work` on the root alone; the others get the default value, or its error.
    pub fn on_root<T: Default>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.agree(if self.is_root() { work() } else { Ok(T::default()) })
    }

    /// Ends all ranks at once.
    pub fn abort(kind: Kind) -> ! {
        mpi::topology::SimpleCommunicator::world().abort(kind as i32)
    }

    /// Returns a function that reports an error of this rank's and ends the job, from any thread.
    pub fn aborter(&self) -> impl Fn(&Error) + Send + 'static {
        let last_words = self.last_words;
        move |error| {
            last_words(error);
            Self::abort(error.kind)
        }
    }

    /// Reports an error that all ranks share, and ends the job with no tidying up.
    pub fn give_up(&self, error: &Error) -> ! {
        if self.is_root() {
            (self.last_words)(error);
        }
        self.verdicts.barrier();
        Self::abort(error.kind)
    }

    fn agree_within<T>(&self, patience: Duration, result: Result<T>) -> Result<T> {
        if result.as_ref().is_err_and(|error| error.shared) {
            return result;
        }
        let own = if result.is_ok() { i32::MAX } else { self.all.rank() };
        let mut failed = 0;
        let claimed = request::scope(|scope| {
            let request =
                self.verdicts.immediate_all_reduce_into(scope, &own, &mut failed, SystemOperation::min());
            let Err(error) = &result else {
                request.wait_without_status();
                return false;
            };
            let mut pending = Some(request);
            self.await_others(patience, error, || {
                pending = pending.take().and_then(|request| request.test().err());
                pending.is_none()
            })
        });
        if failed == i32::MAX {
            return result;
        }
        let own = result.err().map(|error| [&[error.kind as u8], error.message.as_bytes()].concat());
        let bytes = broadcast(&self.verdicts, failed, own.unwrap_or_default());
        // No rank gets past this if one has already spoken and aborted, so nothing is said twice.
        let mut claims = 0;
        self.verdicts.all_reduce_into(&i32::from(claimed), &mut claims, SystemOperation::sum());
        for _ in i32::from(claimed)..claims {
            self.verdicts.any_process().receive::<u8>();
        }
        let kind = if bytes[0] == Kind::BadInput as u8 { Kind::BadInput } else { Kind::FailedRun };
        Err(Error { kind, message: String::from_utf8_lossy(&bytes[1..]).into_owned(), shared: true })
    }

    /// Waits until the others have `arrived`. If they do not, one of the failed ranks reports its
    /// error and aborts: the lowest of those that claim that task. Returns whether this one claimed it.
    fn await_others(&self, patience: Duration, error: &Error, mut arrived: impl FnMut() -> bool) -> bool {
        let mut arrive_within = |time: Duration| {
            let deadline = Instant::now() + time;
            while !arrived() {
                if Instant::now() > deadline {
                    return false;
                }
                std::thread::yield_now();
            }
            true
        };
        let ranks = &self.verdicts;
        // Low ranks claim first, which spares most of the others their messages.
        if arrive_within(patience + Duration::from_secs_f64(0.1 * f64::from(ranks.rank()).ln_1p())) {
            return false;
        }
        let claims = ranks.any_process().immediate_probe().is_none();
        request::scope(|scope| {
            let others = (0..ranks.size()).filter(|&rank| claims && rank != ranks.rank());
            let claim = |rank| WaitGuard::from(ranks.process_at_rank(rank).immediate_send(scope, &0u8));
            let _sent: Vec<_> = others.map(claim).collect();
            if arrive_within(ELECTION) {
                return;
            }
            let has_claimed = |rank| ranks.process_at_rank(rank).immediate_probe().is_some();
            let elected = claims && !(0..ranks.rank()).any(has_claimed);
            // The elected rank's abort ends this wait.
            if elected || !arrive_within(PATIENCE) {
                (self.last_words)(error);
                Self::abort(error.kind);
            }
        });
        claims
    }
}
