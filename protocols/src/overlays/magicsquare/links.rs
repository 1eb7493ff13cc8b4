//! A peer's part of the skip list.

use overlaysim_units::Time;
use smallvec::SmallVec;

use super::SMALL_BYTES;
use super::slice::Span;
use crate::overlays::contact::{ADDRESS_BYTES, ID_BYTES};
use crate::{Id, PeerId};

/// How to reach a peer, and where it stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Contact {
    pub id: Id,
    pub address: PeerId,
    /// It has links at the levels from 0 to one less than this.
    pub height: u8,
}

impl Contact {
    pub const WIRE_BYTES: u64 = ID_BYTES + ADDRESS_BYTES + SMALL_BYTES;
}

/// Right is clockwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn distance(self, from: Id, to: Id) -> Id {
        match self {
            Self::Left => to.clockwise_to(from),
            Self::Right => from.clockwise_to(to),
        }
    }
}

/// A neighbour at one or more levels, and what it said last.
#[derive(Debug)]
pub struct Link {
    pub contact: Contact,
    /// Its own links, which are the spares for this one.
    pub named: Vec<Contact>,
    /// The keys that it holds in each index.
    pub spans: SmallVec<[Span; 1]>,
    /// When it last sent a living message unasked.
    pub called_at: Time,
    /// A call to it has failed. Routes avoid it until a second call settles the matter.
    pub is_suspect: bool,
}

/// The nearest known peer on each side at each level. A peer that is several of these is kept once.
#[derive(Debug)]
pub struct Links {
    pub me: Contact,
    links: Vec<Link>,
}

impl Links {
    pub fn new(me: Contact) -> Self {
        let links = Vec::new();
        Self { me, links }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Link> {
        self.links.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub fn get_mut(&mut self, address: PeerId) -> Option<&mut Link> {
        let mut links = self.links.iter_mut();
        links.find(|link| link.contact.address == address)
    }

    pub fn contains(&self, address: PeerId) -> bool {
        self.iter().any(|link| link.contact.address == address)
    }

    pub fn at(&self, side: Side, level: u8) -> Option<&Link> {
        let tall_enough = self.iter().filter(|link| link.contact.height > level);
        tall_enough.min_by_key(|link| side.distance(self.me.id, link.contact.id))
    }

    /// The predecessor or the successor.
    pub fn next(&self, side: Side) -> Option<Contact> {
        self.at(side, 0).map(|link| link.contact)
    }

    /// The link at the highest level that has one. It passes only peers shorter than this one.
    pub fn highest(&self, side: Side) -> Option<Contact> {
        let mut levels = (0..self.me.height).rev();
        levels.find_map(|level| Some(self.at(side, level)?.contact))
    }

    /// Whether `contact` is new, and nearer than the present link at some level.
    pub fn would_gain(&self, contact: Contact) -> bool {
        contact.address != self.me.address
            && !self.contains(contact.address)
            && self.is_nearest(contact)
    }

    /// If a peer is the nearest at any level, it is so at the highest that it shares with this one.
    fn is_nearest(&self, contact: Contact) -> bool {
        let level = contact.height.min(self.me.height) - 1;
        Side::BOTH.into_iter().any(|side| {
            let distance = |id| side.distance(self.me.id, id);
            let present = self.at(side, level);
            present.is_none_or(|link| distance(contact.id) <= distance(link.contact.id))
        })
    }

    /// Links to a peer that [would gain](Self::would_gain), and returns those that it displaces.
    pub fn insert(&mut self, contact: Contact) -> Vec<Contact> {
        self.links.reserve_exact(1);
        self.links.push(Link {
            contact,
            named: Vec::new(),
            spans: SmallVec::new(),
            called_at: Time::ZERO,
            is_suspect: false,
        });
        let contacts = self.iter().map(|link| link.contact);
        let displaced: Vec<Contact> = contacts.filter(|&old| !self.is_nearest(old)).collect();
        self.links.retain(|link| !displaced.contains(&link.contact));
        displaced
    }

    pub fn remove(&mut self, address: PeerId) -> Option<Link> {
        let place = self
            .iter()
            .position(|link| link.contact.address == address)?;
        Some(self.links.remove(place))
    }

    pub fn trusted(&self) -> impl Iterator<Item = &Link> {
        self.iter().filter(|link| !link.is_suspect)
    }

    /// The link that gets farthest round `side` without passing `key`. It may be one of the other side.
    pub fn towards(&self, side: Side, key: Id) -> Option<Contact> {
        let distance = |id| side.distance(self.me.id, id);
        let contacts = self.trusted().map(|link| link.contact);
        let short_of_key = contacts.filter(|contact| distance(contact.id) <= distance(key));
        short_of_key.max_by_key(|contact| distance(contact.id))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contact(value: u8, height: u8) -> Contact {
        Contact {
            id: Id::from_value(value.into(), 8),
            address: PeerId(value.into()),
            height,
        }
    }

    #[test]
    fn keeps_the_nearest_peer_of_each_level_and_no_other() {
        let mut links = Links::new(contact(100, 3));
        let others = [
            (200, 5),
            (150, 2),
            (120, 1),
            (110, 2),
            (10, 3),
            (90, 1),
            (80, 1),
            (210, 4),
        ];
        for (value, height) in others {
            if links.would_gain(contact(value, height)) {
                links.insert(contact(value, height));
            }
        }
        let at = |side, level| links.at(side, level).unwrap().contact.address.0;
        assert_eq!(
            [0, 1, 2].map(|level| at(Side::Right, level)),
            [110, 110, 200]
        );
        assert_eq!([0, 1, 2].map(|level| at(Side::Left, level)), [90, 10, 10]);
        assert_eq!(links.iter().count(), 4);
        assert_eq!(links.highest(Side::Right), Some(contact(200, 5)));
        let towards = |key| links.towards(Side::Right, Id::from_value(key, 8));
        assert_eq!(towards(199), Some(contact(110, 2)));
        assert_eq!(towards(200), Some(contact(200, 5)));
        assert_eq!(towards(105), None);
    }
}
