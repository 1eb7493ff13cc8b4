//! Improved reactive Chord (Yoon, Kwak, Kim and Chung): a request renews the finger that it would
//! really use, and only if that is no longer fresh.

use super::{Demand, Level, Refresh, Table};

#[derive(Debug)]
pub(super) struct ImprovedReactive;

impl Refresh for ImprovedReactive {
    fn on_request(&mut self, table: &Table, demand: Demand) -> Option<Level> {
        let (fingers, reach) = (&table.fingers, table.reach());
        let (of_key, of_next) = (table.level_of(demand.key), table.level_of(demand.next.id));
        // No request would ever pick a finger that is missing or lies past its own interval, so
        // the requests for that interval renew it.
        let is_unusable = fingers
            .get(of_key)
            .is_none_or(|peer| peer == table.me() || table.level_of(peer.id) != of_key);
        let is_used = fingers.get(of_next) == Some(demand.next);
        [(of_key, is_unusable), (of_next, is_used)]
            .into_iter()
            .filter_map(|(level, is_needed)| is_needed.then_some(level))
            .find(|&level| level < reach && !fingers.is_fresh(level, demand.now))
    }
}
