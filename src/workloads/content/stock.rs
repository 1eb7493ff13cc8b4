//! Whether the copies that users keep changed the overlay while it was measured.

use overlaysim_traces::{Caution, Outcome, QueryRecord, Via};

use crate::workloads::Plan;

/// A peer that gains this share of the catalogue meets a different overlay at the end.
const CATALOGUE_GAINED: f64 = 0.05;
/// Below this, the hit ratio has room to rise as copies multiply.
const HIGH_HIT_RATIO: f64 = 0.9;

#[derive(Default)]
pub(super) struct Stock {
    peers: f64,
    objects: f64,
    copies: f64,
    sharers: f64,
    decided: u64,
    hits: u64,
    downloads: u64,
    /// The copies stored less those discarded, where stores may refuse or evict a download.
    growth: Option<f64>,
}

impl Stock {
    pub fn new(plan: &Plan<'_>) -> Self {
        Self {
            peers: plan.peers.into(),
            objects: plan.content.objects.into(),
            copies: plan.content.copies.into(),
            sharers: 1.0 - plan.workload.free_rider_share,
            growth: plan.has_bounded_stores.then_some(0.0),
            ..Self::default()
        }
    }

    pub fn add(&mut self, row: &QueryRecord<'_>) {
        self.decided += u64::from(row.outcome.is_decided());
        if row.outcome == Outcome::Ok {
            self.hits += u64::from(row.via != Some(Via::Origin));
            self.downloads += u64::from(row.via != Some(Via::Local));
        }
    }

    pub fn grow(&mut self, copies: f64) {
        self.growth = self.growth.map(|growth| growth + copies);
    }

    pub fn caution(&self) -> Option<Caution> {
        let wanted = self.downloads as f64 * self.sharers;
        let kept = wanted.min(self.growth.unwrap_or(wanted)) / self.objects;
        let hit_ratio = self.hits as f64 / self.decided.max(1) as f64;
        let effect = if kept / self.peers >= CATALOGUE_GAINED {
            let gained = 100.0 * (kept / self.peers);
            format!("which is {gained:.0}% of the catalogue for each peer, so the times")
        } else if hit_ratio < HIGH_HIT_RATIO && kept > self.copies.max(1.0) / 2.0 {
            format!("so times and the hit ratio of {hit_ratio:.2}")
        } else {
            return None;
        };
        let detail = format!(
            "While measuring, users kept about {kept:.1} more copies of the mean object, {effect} \
             depend on the run's length. Raise `content.objects` or `workload.free_rider_share`."
        );
        Some(Caution::new("stores-filling", detail))
    }
}
