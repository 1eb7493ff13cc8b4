//! The routing table: link j points 2^j peers ahead.

use super::message::Report;
use crate::chord::ring::{Contact, Ring};
use crate::{Id, PeerId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Link {
    pub peer: Contact,
    /// It failed to answer. Lookups pass it over until it answers a probe or is replaced.
    pub is_broken: bool,
}

impl Link {
    pub fn to(peer: Contact) -> Self {
        Self {
            peer,
            is_broken: false,
        }
    }
}

#[derive(Debug)]
pub struct Links {
    /// Its successor is link 0.
    pub ring: Ring,
    /// From link 1 on.
    far: Vec<Link>,
}

impl Links {
    pub fn new(ring: Ring, far: Vec<Link>) -> Self {
        Self { ring, far }
    }

    /// From link 0 on. A peer that is alone has none.
    pub fn iter(&self) -> impl Iterator<Item = Link> {
        let successor = self.ring.successor().map(Link::to);
        let far = self.far.iter().filter(move |_| successor.is_some());
        successor.into_iter().chain(far.copied())
    }

    /// The peer's estimate of log2 N.
    pub fn count(&self) -> usize {
        self.iter().count()
    }

    pub fn get(&self, level: usize) -> Option<Link> {
        self.iter().nth(level)
    }

    /// Replaces a link beyond the successor, or adds the next.
    pub fn set(&mut self, level: usize, peer: Contact) {
        if let Some(link) = self.far.get_mut(level - 1) {
            *link = Link::to(peer);
        } else if self.far.len() == level - 1 {
            self.far.push(Link::to(peer));
        }
    }

    /// Drops the links above `level`.
    pub fn end_at(&mut self, level: usize) {
        self.far.truncate(level);
    }

    pub fn mark(&mut self, peer: PeerId, is_broken: bool) {
        for link in self.far.iter_mut().filter(|link| link.peer.address == peer) {
            link.is_broken = is_broken;
        }
    }

    /// The peers of the first `levels` links, but for those known to be broken.
    pub fn working(&self, levels: usize) -> impl Iterator<Item = Contact> {
        let links = self.iter().take(levels);
        links.filter(|link| !link.is_broken).map(|link| link.peer)
    }

    /// The farthest link short of `key`. There is none at the key's predecessor.
    pub fn next_hop(&self, key: Id) -> Option<Contact> {
        let me = self.ring.me().id;
        if key.is_within(me, self.ring.successor()?.id) {
            return None;
        }
        self.working(usize::MAX)
            .filter(|peer| peer.id.is_between(me, key))
            .max_by_key(|peer| me.clockwise_to(peer.id))
    }

    pub fn report(&self, level: usize) -> Report {
        Report {
            link: self.get(level),
            nearer: self.working(level).last(),
        }
    }

    /// Finds a new successor among the links, if the whole successor list has died.
    pub fn recover_ring(&mut self, context: &mut super::Context<'_>) {
        let working = self.far.iter().filter(|link| !link.is_broken);
        self.ring.recover(context, working.map(|link| link.peer));
    }
}
