//! A user's part in broadcast, the same in every overlay: it knows what it has seen, and validates
//! each message before the agent may pass it on.

use overlaysim_sim::Context as Host;
use overlaysim_units::{Distribution, Time, random};
use slab::Slab;

use super::Alarm;
use crate::{Broadcast, BroadcastId, Delivery};

/// It lasts while the peer is online.
pub(crate) struct Subscriber {
    pub validation: Distribution<Time>,
    /// What the user published before the peer had joined.
    pub unpublished: Vec<Broadcast>,
    /// A bit for each broadcast.
    seen: Vec<u64>,
    validating: Slab<Delivery>,
}

impl Default for Subscriber {
    fn default() -> Self {
        Self {
            validation: Time::ZERO.into(),
            unpublished: Vec::new(),
            seen: Vec::new(),
            validating: Slab::new(),
        }
    }
}

fn bit(id: BroadcastId) -> (usize, u64) {
    ((id.0 / u64::BITS) as usize, 1 << (id.0 % u64::BITS))
}

impl Subscriber {
    pub fn has_seen(&self, id: BroadcastId) -> bool {
        let (word, bit) = bit(id);
        self.seen.get(word).is_some_and(|word| word & bit != 0)
    }

    /// Returns whether it is new.
    pub fn see(&mut self, id: BroadcastId) -> bool {
        let (is_new, (word, bit)) = (!self.has_seen(id), bit(id));
        if self.seen.len() <= word {
            self.seen.resize(word + 1, 0);
        }
        self.seen[word] |= bit;
        is_new
    }

    /// The wait depends on the peer and the message alone, so it is the same in every overlay.
    pub fn validate(&mut self, host: &mut Host<'_>, seed: u64, delivery: Delivery) {
        let pair = u64::from(host.me().0) << u32::BITS | u64::from(delivery.broadcast.id.0);
        let wait = self
            .validation
            .sample(&mut random::stream(seed, "validation", pair));
        Alarm::Validated(self.validating.insert(delivery) as u32).set(host, wait);
    }

    pub fn validated(&mut self, key: u32) -> Delivery {
        self.validating.remove(key as usize)
    }
}
