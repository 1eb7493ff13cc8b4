//! The routing table: link j points 2^j peers ahead.

use super::Context;
use crate::chord::ring::{Contact, Ring};
use crate::{Id, PeerId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) peer: Contact,
    /// It failed to answer. Lookups pass it over until it answers a probe or is replaced.
    pub(super) is_broken: bool,
}

impl Link {
    pub(super) fn to(peer: Contact) -> Self {
        Self {
            peer,
            is_broken: false,
        }
    }

    /// Its peer, unless it is known to be broken.
    pub(super) fn if_working(self) -> Option<Contact> {
        (!self.is_broken).then_some(self.peer)
    }
}

/// The answer to a probe.
#[derive(Debug, Clone, Copy)]
pub struct Report {
    pub(super) link: Option<Link>,
    /// The next link below it that is not known to be broken.
    pub(super) nearer: Option<Contact>,
}

#[derive(Debug)]
pub(super) struct Links {
    /// Its successor is link 0.
    pub(super) ring: Ring,
    /// From link 1 on.
    far: Vec<Link>,
}

impl Links {
    pub(super) fn new(ring: Ring, far: Vec<Link>) -> Self {
        Self { ring, far }
    }

    /// From link 0 on. A peer that is alone has none.
    pub(super) fn iter(&self) -> impl Iterator<Item = Link> {
        let successor = self.ring.successor().map(Link::to);
        let far = self.far.iter().filter(move |_| successor.is_some());
        successor.into_iter().chain(far.copied())
    }

    /// The peer's estimate of log2 N.
    pub(super) fn count(&self) -> usize {
        self.iter().count()
    }

    pub(super) fn get(&self, level: usize) -> Option<Link> {
        self.iter().nth(level)
    }

    /// Replaces a link beyond the successor, or adds the next.
    pub(super) fn set(&mut self, level: usize, peer: Contact) {
        if let Some(link) = self.far.get_mut(level - 1) {
            *link = Link::to(peer);
        } else if self.far.len() == level - 1 {
            self.far.push(Link::to(peer));
        }
    }

    /// Drops the links above `level`.
    pub(super) fn end_at(&mut self, level: usize) {
        self.far.truncate(level);
    }

    pub(super) fn mark_broken(&mut self, peer: PeerId) {
        self.mark(peer, true);
    }

    pub(super) fn mark_working(&mut self, peer: PeerId) {
        self.mark(peer, false);
    }

    fn mark(&mut self, peer: PeerId, is_broken: bool) {
        for link in self.far.iter_mut().filter(|link| link.peer.address == peer) {
            link.is_broken = is_broken;
        }
    }

    /// The peers of the links that are not known to be broken.
    pub(super) fn working(&self) -> impl Iterator<Item = Contact> {
        self.iter().filter_map(Link::if_working)
    }

    /// The farthest link short of `key`. There is none at the key's predecessor.
    pub(super) fn next_hop(&self, key: Id) -> Option<Contact> {
        let me = self.ring.me().id;
        if key.is_within(me, self.ring.successor()?.id) {
            return None;
        }
        self.working()
            .filter(|peer| peer.id.is_between(me, key))
            .max_by_key(|peer| me.clockwise_to(peer.id))
    }

    /// The answer to a probe of `level`.
    pub(super) fn report(&self, level: usize) -> Report {
        Report {
            link: self.get(level),
            nearer: self.iter().take(level).filter_map(Link::if_working).last(),
        }
    }

    /// Finds a new successor among the links, if the whole successor list has died.
    pub(super) fn recover_ring(&mut self, context: &mut Context<'_>) {
        let working = self.far.iter().copied().filter_map(Link::if_working);
        self.ring.recover(context, working);
    }
}
