//! The server selection of CFS (Dabek et al., 2001): the delay to the candidate, plus the mean delay
//! for each halving of the peers that are left between it and the key.

use super::delays::Delays;
use super::{Contact, Route, Seconds, Table, cheapest};
use crate::{Id, PeerId};

#[derive(Debug, Default)]
pub(super) struct ServerSelection {
    delays: Delays<()>,
}

impl Route for ServerSelection {
    fn choose(&self, table: &Table, key: Id, avoid: &[PeerId]) -> Option<Contact> {
        let (peers, mean) = (table.size_estimate(), self.delays.mean());
        let cost = |peer: Contact| {
            let delay = self.delays.get(peer.address).map_or(mean, |entry| entry.0);
            let between = peers * peer.id.clockwise_to(key).fraction();
            delay + mean * between.log2().max(0.0) as Seconds
        };
        cheapest(table.candidates(key, avoid), key, cost).map(|(peer, _)| peer)
    }

    fn on_delay(&mut self, table: &Table, peer: PeerId, delay: Seconds) {
        self.delays.record(table, peer, delay);
    }
}
