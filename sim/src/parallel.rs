//! Runs the regions side by side, in windows no longer than the lookahead.
//!
//! A packet that leaves a region during a window cannot arrive before the window ends, so regions
//! need to exchange packets only between windows.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use overlaysim_units::Time;

use crate::ApplicationPanic;
use crate::network::Crossing;
use crate::region::Region;

/// Waking a thread takes longer than most waits last, so a thread spins this long before it sleeps.
const SPIN: Duration = Duration::from_micros(200);
/// With fewer packet-hops in a window, meeting at its end costs more than threads save.
const LEAST_HOPS_IN_A_WINDOW: f64 = 100.0;

/// What a main thread usually has, so that an application does not depend on which thread it gets.
const STACK_BYTES: usize = 8 << 20;

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// The span of simulated time to cover, in windows of `lookahead`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Windows {
    pub from: Time,
    pub limit: Time,
    pub lookahead: Time,
}

impl Windows {
    fn ends(self) -> impl Iterator<Item = Time> {
        let next =
            move |&end: &Time| (end < self.limit).then(|| self.limit.min(end + self.lookahead));
        std::iter::successors(Some(self.from), next).skip(1)
    }

    /// Whether threads pay, if the span saw this many packet-hops.
    pub fn are_busy(self, hops: u64) -> bool {
        hops as f64 * self.lookahead.secs_f64()
            >= LEAST_HOPS_IN_A_WINDOW * (self.limit - self.from).secs_f64()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Barrier {
    arrivals: AtomicUsize,
    failed: AtomicBool,
    sleepers: Mutex<usize>,
    wake: Condvar,
}

impl Barrier {
    /// Waits until there have been `total` arrivals. Returns false if there never will be.
    fn wait(&self, total: usize, spin: Duration) -> bool {
        if self.arrivals.fetch_add(1, Ordering::AcqRel) + 1 == total {
            self.wake_sleepers();
        }
        let is_full = || self.arrivals.load(Ordering::Acquire) >= total;
        let must_wait = || !is_full() && !self.failed.load(Ordering::Acquire);
        let start = Instant::now();
        while must_wait() && start.elapsed() < spin {
            std::hint::spin_loop();
        }
        if must_wait() {
            let mut sleepers = lock(&self.sleepers);
            *sleepers += 1;
            let woken = self.wake.wait_while(sleepers, |_| must_wait());
            *woken.unwrap_or_else(PoisonError::into_inner) -= 1;
        }
        is_full()
    }

    fn fail(&self) {
        self.failed.store(true, Ordering::Release);
        self.wake_sleepers();
    }

    fn wake_sleepers(&self) {
        if *lock(&self.sleepers) > 0 {
            self.wake.notify_all();
        }
    }
}

struct Exchange {
    regions: usize,
    /// For each parity of window, sender and receiver. With two sets, one barrier a window is enough.
    mailboxes: Vec<Mutex<Vec<Crossing>>>,
    barrier: Barrier,
    spin: Duration,
}

impl Exchange {
    fn mailbox(&self, window: usize, from: usize, to: usize) -> MutexGuard<'_, Vec<Crossing>> {
        lock(&self.mailboxes[((window % 2) * self.regions + from) * self.regions + to])
    }

    /// Returns the time that it worked, and did not wait.
    fn drive(&self, region: &mut Region, windows: Windows) -> Result<Duration, ApplicationPanic> {
        let (mut work, mut resumed) = (Duration::ZERO, Instant::now());
        let me = usize::from(region.network.region);
        for (window, end) in windows.ends().enumerate() {
            region.run_until(end).inspect_err(|_| self.barrier.fail())?;
            for (to, outbox) in region.network.outboxes.iter_mut().enumerate() {
                std::mem::swap(outbox, &mut self.mailbox(window, me, to));
            }
            work += resumed.elapsed();
            if !self.barrier.wait((window + 1) * self.regions, self.spin) {
                break;
            }
            resumed = Instant::now();
            for from in 0..self.regions {
                self.mailbox(window, from, me)
                    .drain(..)
                    .for_each(|crossing| region.network.admit(crossing));
            }
        }
        Ok(work + resumed.elapsed())
    }
}

fn earliest(
    panics: impl Iterator<Item = Option<ApplicationPanic>>,
) -> Result<(), ApplicationPanic> {
    panics
        .flatten()
        .min_by_key(|panic| (panic.time, panic.peer))
        .map_or(Ok(()), Err)
}

/// Runs each region on a thread of its own. Returns the time that they worked, in all.
pub(crate) fn run_on_threads(
    regions: &mut [Region],
    windows: Windows,
) -> Result<Duration, ApplicationPanic> {
    let count = regions.len();
    let exchange = Exchange {
        regions: count,
        mailboxes: (0..2 * count * count).map(|_| Mutex::default()).collect(),
        barrier: Barrier::default(),
        spin: if *CORES >= count {
            SPIN
        } else {
            Duration::ZERO
        },
    };
    let drive = |region: &mut Region| exchange.drive(region, windows);
    let (first, others) = regions.split_first_mut().expect("there is always a region");
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for region in others {
            let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
            let spawned = builder.spawn_scoped(scope, || drive(region));
            let spawned = spawned.inspect_err(|_| exchange.barrier.fail());
            threads.push(spawned.expect("the system grants a thread"));
        }
        let own = drive(first);
        let others = threads
            .into_iter()
            .map(|thread| thread.join().expect("panics are caught"));
        others.chain([own]).collect()
    });
    earliest(outcomes.iter().map(|outcome| outcome.clone().err()))?;
    Ok(outcomes.into_iter().flatten().sum())
}

/// Runs the regions in turn on this thread, with the same result.
pub(crate) fn run_in_turn(
    regions: &mut [Region],
    windows: Windows,
) -> Result<(), ApplicationPanic> {
    for end in windows.ends() {
        earliest(regions.iter_mut().map(|region| region.run_until(end).err()))?;
        for from in 0..regions.len() {
            let mut outboxes = std::mem::take(&mut regions[from].network.outboxes);
            for (outbox, region) in outboxes.iter_mut().zip(&mut *regions) {
                outbox
                    .drain(..)
                    .for_each(|crossing| region.network.admit(crossing));
            }
            regions[from].network.outboxes = outboxes;
        }
    }
    Ok(())
}
