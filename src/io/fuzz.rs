//! Feeds a parser damaged files, and fails on a panic, a hang or a runaway allocation.
//!
//! A short seeded run is part of the unit tests. `FUZZ_SECONDS=600 cargo test --release damaged` goes on
//! for that long.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use crate::numeric::random::{Key, Stream};

const CASES: u64 = 20_000;
/// The samples have a few kilobytes.
const MOST_BYTES: isize = 16 << 20;
const PATIENCE: Duration = Duration::from_mins(1);

thread_local! {
    /// The bytes that this thread holds, and their peak.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    HELD.with(|held| {
        let (now, peak) = held.get();
        held.set((now.saturating_add(bytes), peak.max(now.saturating_add(bytes))));
    });
}

// SAFETY: the system's allocator does all the work, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The seeded random choices of the damage.
pub struct Dice(Stream);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        (self.0.uniform() * limit as f64) as usize
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }
}

/// `damage` makes a file, and `parse` says whether it was accepted.
pub fn run(damage: impl Fn(&mut Dice) -> Vec<u8>, parse: fn(Vec<u8>) -> bool) {
    let seconds = std::env::var("FUZZ_SECONDS").ok().map(|text| text.parse().expect("whole seconds"));
    let ((to_parser, files), (to_watchdog, results)) = (mpsc::channel(), mpsc::channel());
    std::thread::spawn(move || {
        for file in files {
            HELD.set((0, 0));
            let accepted = parse(file);
            to_watchdog.send((accepted, HELD.get().1)).expect("the watchdog waits");
        }
    });
    let started = Instant::now();
    let mut case = 0;
    let mut accepted = 0;
    let mut peak = 0;
    while seconds.map_or(case < CASES, |seconds| started.elapsed() < Duration::from_secs(seconds)) {
        let file = damage(&mut Dice(Key([1, 2]).stream(case)));
        to_parser.send(file.clone()).expect("the parser waits");
        let fault = match results.recv_timeout(PATIENCE) {
            Ok((good, bytes)) => {
                case += 1;
                accepted += u64::from(good);
                peak = peak.max(bytes);
                if bytes <= MOST_BYTES {
                    continue;
                }
                "took too much memory"
            }
            Err(mpsc::RecvTimeoutError::Timeout) => "hung",
            Err(mpsc::RecvTimeoutError::Disconnected) => "panicked",
        };
        panic!("the parser {fault} on: {}", file.escape_ascii());
    }
    println!("{case} files, {accepted} accepted, at most {peak} bytes");
    assert!(
        (case / 50..case * 9 / 10).contains(&accepted),
        "the damage is too heavy or too light to tell much"
    );
}
