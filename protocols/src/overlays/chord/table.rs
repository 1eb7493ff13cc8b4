//! All the peers that one peer knows: its successors, its fingers and its cache.

use super::fingers::{Fingers, Level};
use super::ring::{Contact, Ring};
use crate::{Id, PeerId};

#[derive(Debug)]
pub(super) struct Table {
    pub(super) ring: Ring,
    pub(super) fingers: Fingers,
    /// The least recently seen first.
    pub(super) cache: Vec<Contact>,
}

impl Table {
    pub(super) fn new(ring: Ring) -> Self {
        Self {
            ring,
            fingers: Fingers::default(),
            cache: Vec::new(),
        }
    }

    pub(super) fn me(&self) -> Contact {
        self.ring.me()
    }

    pub(super) fn level_of(&self, key: Id) -> Level {
        Level::between(self.me().id, key)
    }

    /// The level of the last successor. Only farther levels need fingers.
    pub(super) fn reach(&self) -> Level {
        let last = self.ring.successors().last();
        last.map_or(Level(0), |peer| self.level_of(peer.id))
    }

    /// The successors, the fingers and then the cache. A peer may come more than once.
    pub(super) fn entries(&self) -> impl Iterator<Item = Contact> + '_ {
        let me = self.me().address;
        let fingers = self.fingers.peers().filter(move |peer| peer.address != me);
        let successors = self.ring.successors().iter().copied();
        successors.chain(fingers).chain(self.cache.iter().copied())
    }

    pub(super) fn contains(&self, address: PeerId) -> bool {
        self.entries().any(|peer| peer.address == address)
    }

    /// The possible next hops: the known peers between this one and `key`.
    pub(super) fn candidates<'a>(
        &'a self,
        key: Id,
        avoid: &'a [PeerId],
    ) -> impl Iterator<Item = Contact> + 'a {
        let me = self.me().id;
        self.entries()
            .filter(move |peer| peer.id.is_between(me, key) && !avoid.contains(&peer.address))
    }

    /// Whether a lookup of `key` ends here, because no live peer lies in between.
    pub(super) fn precedes(&self, key: Id, avoid: &[PeerId]) -> bool {
        let successors = self.ring.successors();
        match successors.iter().find(|p| !avoid.contains(&p.address)) {
            Some(first) => key.is_within(self.me().id, first.id),
            None => successors.is_empty(),
        }
    }

    /// The number of peers, judged by how densely the successors lie.
    pub(super) fn size_estimate(&self) -> f64 {
        let successors = self.ring.successors();
        successors.last().map_or(1.0, |last| {
            successors.len() as f64 / self.me().id.clockwise_to(last.id).fraction()
        })
    }

    /// Marks a cached peer as the most recently seen.
    pub(super) fn touch(&mut self, peer: Contact) {
        if let Some(index) = self.cache.iter().position(|&cached| cached == peer) {
            self.cache[index..].rotate_left(1);
        }
    }

    /// Caches a peer that is in no table yet. A full cache drops its least recently seen peer, if
    /// `may_evict` allows.
    pub(super) fn remember(
        &mut self,
        peer: Contact,
        room: usize,
        may_evict: impl Fn(PeerId) -> bool,
    ) {
        if room == 0 || self.contains(peer.address) {
            self.touch(peer);
        } else if self.cache.len() < room {
            self.cache.push(peer);
        } else if may_evict(self.cache[0].address) {
            self.cache.remove(0);
            self.cache.push(peer);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contact(number: u32) -> Contact {
        Contact::numbered(number, 8)
    }

    #[test]
    fn a_full_cache_drops_the_least_recently_seen_if_allowed() {
        let mut table = Table::new(Ring::new(contact(0), 1));
        for peer in [1, 2, 1, 3] {
            table.remember(contact(peer), 2, |_| true);
        }
        assert_eq!(table.cache, [1, 3].map(contact));
        table.remember(contact(4), 2, |_| false);
        assert_eq!(table.cache, [1, 3].map(contact));
    }

    #[test]
    fn evenly_spaced_successors_give_the_exact_size() {
        let members: Vec<_> = (0..32).map(|index| contact(index * 8)).collect();
        let table = Table::new(Ring::converged(&members, 30, 4));
        assert_eq!(table.size_estimate(), 32.0);
    }
}
