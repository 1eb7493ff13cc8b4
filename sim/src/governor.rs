//! Decides whether threads that are on offer pay. It goes by the wall clock, which is safe because
//! no result depends on the threads.

use std::ops::RangeInclusive;
use std::time::Duration;

use overlaysim_units::Time;

/// A trial lasts at least this long, and a shorter run never starts a thread.
const TRIAL: Duration = Duration::from_millis(250);
/// Threads are kept if they do this many times the work of the time that they take.
const WORTHWHILE_GAIN: f64 = 1.2;
/// After a trial that failed, one thread runs for a multiple of its time. One failure may be the
/// machine's noise, so the multiple starts small, and doubles with each failure in a row.
const REST: RangeInclusive<u32> = 2..=32;

/// What a span of simulated time has cost.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub span: Time,
    pub hops: u64,
    pub wall: Duration,
    /// The time of all threads, without their waiting for each other.
    pub work: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Advice {
    Stay,
    /// Use what is on offer, if a span with this many packet-hops is busy enough for it.
    Spread {
        span: Time,
        hops: u64,
    },
    /// Go back to one thread.
    Gather,
}

#[derive(Debug, Default)]
pub(crate) struct Governor {
    /// Since the last advice.
    spent: Effort,
    /// How long to go on before the next advice, if that is more than a [`TRIAL`].
    patience: Duration,
    /// The seconds of a packet-hop on one thread, when last it ran alone.
    alone: f64,
    /// The last multiple of [`REST`], or 0 if threads have paid since.
    rest: u32,
    /// What it took to change the threads, last time.
    pub migration: Duration,
}

impl Governor {
    /// Takes in the `effort` of `threads`, where `offer` could be had.
    pub fn advise(&mut self, effort: Effort, threads: usize, offer: usize) -> Advice {
        let spent = &mut self.spent;
        (spent.span, spent.hops) = (spent.span + effort.span, spent.hops + effort.hops);
        (spent.wall, spent.work) = (spent.wall + effort.wall, spent.work + effort.work);
        if threads <= offer && spent.wall < self.patience.max(TRIAL) {
            return Advice::Stay;
        }
        let Effort {
            span,
            hops,
            wall,
            work,
        } = std::mem::take(spent);
        self.patience = self.migration;
        let cost = wall.as_secs_f64() / hops.max(1) as f64;
        if threads == 1 {
            self.alone = cost;
        }
        // Work includes the exchange of packets, so threads can be busy and still lose.
        let pays = work >= wall.mul_f64(WORTHWHILE_GAIN) && cost <= self.alone;
        if threads > 1 && pays {
            self.rest = 0;
        }
        if threads > offer || (threads > 1 && !pays) {
            self.rest = (2 * self.rest).clamp(*REST.start(), *REST.end());
            self.patience = (wall + 2 * self.migration) * self.rest;
            Advice::Gather
        } else if threads < offer {
            Advice::Spread { span, hops }
        } else {
            Advice::Stay
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of an hour's work that is done on two threads, if they give `gain`. What they lose
    /// goes either to waiting or to more work.
    fn share_on_threads(gain: f64, waits: bool) -> f64 {
        let (mut governor, mut threads, mut on_threads) = (Governor::default(), 1, 0);
        for _ in 0..36_000 {
            let (mut wall, mut work) = (Duration::from_millis(100), Duration::from_millis(100));
            if threads > 1 {
                on_threads += 1;
                wall = wall.div_f64(gain);
                work = if waits { work } else { 2 * wall };
            }
            let effort = Effort {
                span: Time::SECOND,
                hops: 1_000,
                wall,
                work,
            };
            match governor.advise(effort, threads, 2) {
                Advice::Stay => {}
                Advice::Spread { .. } => threads = 2,
                Advice::Gather => threads = 1,
            }
        }
        on_threads as f64 / 36_000.0
    }

    #[test]
    fn threads_are_kept_if_they_pay_and_cost_little_if_not() {
        assert!(share_on_threads(1.5, true).min(share_on_threads(1.5, false)) > 0.999);
        for (gain, waits) in [(1.0, true), (0.5, true), (0.01, true), (0.9, false)] {
            let share = share_on_threads(gain, waits);
            assert!(share > 0.0 && share / gain < 0.055, "{gain}: {share}");
        }
    }

    #[test]
    fn threads_that_are_no_longer_on_offer_go_at_once() {
        let advice = Governor::default().advise(Effort::default(), 4, 2);
        assert_eq!(advice, Advice::Gather);
    }
}
