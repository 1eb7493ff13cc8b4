//! Who subscribes to a topic, and who publishes on it.

use std::sync::Arc;

use overlaysim_units::random;
use rand::seq::SliceRandom;

use crate::workloads::Plan;

/// A publisher, and someone to hear it.
const FEWEST_SUBSCRIBERS: usize = 2;

pub(super) struct Audience {
    /// In order of number.
    pub subscribers: Arc<[u32]>,
    pub publishers: Vec<u32>,
}

impl Audience {
    /// That of each topic. A greater share, or more publishers, only adds peers to them.
    pub fn of_each_topic(plan: &Plan<'_>) -> Vec<Self> {
        let settings = &plan.workload.broadcast;
        let audience = |(topic, share): (u64, f64)| {
            let mut peers = Vec::from_iter(0..plan.peers);
            peers.shuffle(&mut random::stream(plan.seed, "subscribers", topic));
            let count = (share * f64::from(plan.peers)).round() as usize;
            peers.truncate(count.max(FEWEST_SUBSCRIBERS));
            let publishers = settings.publishers.unwrap_or(u32::MAX) as usize;
            let publishers = peers.iter().take(publishers).copied().collect();
            peers.sort_unstable();
            Self {
                subscribers: peers.into(),
                publishers,
            }
        };
        (0..).zip(settings.shares()).map(audience).collect()
    }

    pub fn includes(&self, peer: u32) -> bool {
        self.subscribers.binary_search(&peer).is_ok()
    }
}
