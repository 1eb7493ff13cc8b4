//! Runs the regions side by side, in windows no longer than the lookahead.
//!
//! A packet that leaves a region during a window cannot arrive before the window ends, so regions
//! need to exchange packets only between windows.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use overlaysim_units::Time;

use crate::ApplicationPanic;
use crate::network::Crossing;
use crate::region::Region;

/// Windows are too short for a sleeping barrier, so a thread spins this often before it yields.
const SPINS: u32 = 500;

struct Exchange {
    regions: usize,
    /// For each parity of window, sender and receiver. With two sets, one barrier a window is enough.
    mailboxes: Vec<Mutex<Vec<Crossing>>>,
    arrivals: AtomicUsize,
    failed: AtomicBool,
}

impl Exchange {
    fn mailbox(&self, window: usize, from: usize, to: usize) -> MutexGuard<'_, Vec<Crossing>> {
        let index = ((window % 2) * self.regions + from) * self.regions + to;
        self.mailboxes[index]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until every region has finished `window`. Returns false if one never will.
    fn wait(&self, window: usize) -> bool {
        self.arrivals.fetch_add(1, Ordering::AcqRel);
        let mut spins = 0;
        while self.arrivals.load(Ordering::Acquire) < (window + 1) * self.regions {
            if self.failed.load(Ordering::Acquire) {
                return false;
            } else if spins < SPINS {
                spins += 1;
                std::hint::spin_loop();
            } else {
                std::thread::yield_now();
            }
        }
        true
    }

    fn drive(
        &self,
        region: &mut Region,
        from: Time,
        limit: Time,
        lookahead: Time,
    ) -> Result<(), ApplicationPanic> {
        let me = usize::from(region.network.region);
        let (mut reached, mut window) = (from, 0);
        while reached < limit {
            reached = limit.min(reached + lookahead);
            region
                .run_until(reached)
                .inspect_err(|_| self.failed.store(true, Ordering::Release))?;
            for (to, outbox) in region.network.outboxes.iter_mut().enumerate() {
                std::mem::swap(outbox, &mut self.mailbox(window, me, to));
            }
            if !self.wait(window) {
                break;
            }
            for from in 0..self.regions {
                for crossing in self.mailbox(window, from, me).drain(..) {
                    region.network.admit(crossing);
                }
            }
            window += 1;
        }
        Ok(())
    }
}

/// Takes every region from `from` to `limit`. Of several panics, the earliest is returned.
pub(crate) fn run(
    regions: &mut [Region],
    from: Time,
    limit: Time,
    lookahead: Time,
) -> Result<(), ApplicationPanic> {
    let count = regions.len();
    let exchange = Exchange {
        regions: count,
        mailboxes: (0..2 * count * count).map(|_| Mutex::default()).collect(),
        arrivals: AtomicUsize::new(0),
        failed: AtomicBool::new(false),
    };
    let drive = |region: &mut Region| exchange.drive(region, from, limit, lookahead).err();
    let (first, others) = regions.split_first_mut().expect("there is always a region");
    std::thread::scope(|scope| {
        let threads: Vec<_> = others
            .iter_mut()
            .map(|region| scope.spawn(|| drive(region)))
            .collect();
        let own = drive(first);
        let others = threads
            .into_iter()
            .map(|thread| thread.join().expect("panics are caught"));
        let earliest = others
            .chain([own])
            .flatten()
            .min_by_key(|panic| (panic.time, panic.peer));
        earliest.map_or(Ok(()), Err)
    })
}
