//! How many threads a simulation runs on, from moment to moment.

use std::collections::BTreeMap;
use std::iter::successors;
use std::sync::Arc;
use std::time::Instant;

use overlaysim_units::Time;

use super::Simulation;
use crate::ApplicationPanic;
use crate::cut::Cut;
use crate::governor::{Advice, Effort, Governor};
use crate::layout::Layout;
use crate::migration::migrate;
use crate::parallel::{self, Windows};

/// The windows of a slice on threads: enough to repay starting them.
const BUSY_WINDOWS: u64 = 256;
/// The windows of a slice in turn: few, so that a burst of traffic soon gets its threads.
const QUIET_WINDOWS: u64 = 8;

/// Threads that the simulation may use or leave.
#[derive(Default)]
pub(super) struct Offer {
    threads: usize,
    /// The cuts that have been looked at, by their most threads.
    cuts: BTreeMap<usize, Arc<Cut>>,
    governor: Governor,
}

impl Simulation {
    /// From now on, uses up to `threads` while that proves faster than one. It changes no result.
    #[doc(hidden)]
    pub fn offer_threads(&mut self, threads: usize) {
        self.offer.get_or_insert_default().threads = threads;
    }

    /// From now on, uses as many of `threads` as the network has a cut for. It changes no result.
    #[doc(hidden)]
    pub fn set_threads(&mut self, threads: usize) {
        self.offer = None;
        self.recut(&Cut::new(self.routes(), &self.nodes, threads));
    }

    fn recut(&mut self, cut: &Cut) {
        let routes = &Arc::clone(self.routes());
        let layout = Layout {
            routes,
            cut,
            nodes: &self.nodes,
            options: &self.options,
            now: self.now,
        };
        let old = std::mem::take(&mut self.regions);
        (self.regions, self.port_places) = migrate(old, &self.port_places, &layout);
        (self.lookahead, self.was_busy) = (cut.lookahead, true);
    }

    /// Runs some way towards `limit`: on threads if the slice before was busy.
    pub(super) fn run_slice(&mut self, limit: Time) -> Result<Effort, ApplicationPanic> {
        let count = if self.was_busy {
            BUSY_WINDOWS
        } else {
            QUIET_WINDOWS
        };
        let windows = Windows {
            from: self.now,
            limit: limit.min(self.now + self.lookahead * count),
            lookahead: self.lookahead,
        };
        let (hops, began) = (self.totals().packet_hops, Instant::now());
        let work = match self.regions.as_mut_slice() {
            [only] => only.run_until(windows.limit).map(|()| None),
            regions if self.was_busy => parallel::run_on_threads(regions, windows).map(Some),
            regions => parallel::run_in_turn(regions, windows).map(|()| None),
        }?;
        let (hops, wall) = (self.totals().packet_hops - hops, began.elapsed());
        (self.now, self.was_busy) = (windows.limit, windows.are_busy(hops));
        Ok(Effort {
            span: windows.limit - windows.from,
            hops,
            wall,
            work: work.unwrap_or(wall),
        })
    }

    /// Takes up the threads on offer, or gives them back, as their worth turns out.
    pub(super) fn weigh_offer(&mut self, effort: Effort) {
        let (routes, threads) = (&self.regions[0].network.routes, self.regions.len());
        let Some(offer) = &mut self.offer else { return };
        let cut = match offer.governor.advise(effort, threads, offer.threads) {
            Advice::Stay => return,
            Advice::Gather => Arc::new(Cut::whole(routes)),
            Advice::Spread { span, hops } => {
                // Each further thread needs its own share of packet-hops in a window.
                let counts = successors(Some(offer.threads), |count| Some(count / 2));
                let busy = counts
                    .take_while(|&count| count > threads)
                    .find_map(|count| {
                        let plan = || Arc::new(Cut::new(routes, &self.nodes, count));
                        let cut = offer.cuts.entry(count).or_insert_with(plan);
                        let windows = Windows {
                            from: Time::ZERO,
                            limit: span,
                            lookahead: cut.lookahead,
                        };
                        let is_busy =
                            cut.count > threads && windows.are_busy(2 * hops / cut.count as u64);
                        is_busy.then(|| Arc::clone(cut))
                    });
                let Some(cut) = busy else { return };
                cut
            }
        };
        let began = Instant::now();
        self.recut(&cut);
        if let Some(offer) = &mut self.offer {
            offer.governor.migration = began.elapsed();
        }
    }
}
