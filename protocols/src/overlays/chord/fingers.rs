//! The finger table, without the fingers that the successor list makes needless.

use overlaysim_units::Time;

use super::ring::Contact;
use crate::{Id, PeerId};

/// A band of clockwise distances. Level 0 is the far half of the circle, level 1 the quarter before
/// it, and so on, whatever the width of ids. A level's finger is the first peer from its start on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(pub(super) u8);

impl Level {
    /// Where `to` lies as seen from `from`. A peer's own id is a whole circle away.
    pub(super) fn between(from: Id, to: Id) -> Self {
        Self((from.clockwise_to(to).leading_zeros() % Id::BITS) as u8)
    }

    pub(super) fn start(self, from: Id) -> Id {
        from.plus(Id::power_of_two(Id::BITS - 1 - u32::from(self.0)))
    }

    /// The distance at which it starts, as a share of the circle. It ends at twice that.
    pub(super) fn share(self) -> f64 {
        0.5f64.powi(i32::from(self.0) + 1)
    }

    pub(super) fn index(self) -> usize {
        self.0.into()
    }

    /// The levels that start beyond this one.
    pub(super) fn farther(self) -> impl DoubleEndedIterator<Item = Self> {
        (0..self.0).map(Self)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Finger {
    /// It is the table's own peer if no other lies that far on.
    peer: Option<Contact>,
    fresh_until: Time,
}

/// By level.
#[derive(Debug, Default)]
pub(super) struct Fingers(Vec<Finger>);

impl Fingers {
    /// Fingers that are right, but whose renewal lies too far back for them to be fresh.
    pub(super) fn from_peers(peers: impl Iterator<Item = Contact>) -> Self {
        let finger = |peer| Finger {
            peer: Some(peer),
            fresh_until: Time::ZERO,
        };
        Self(peers.map(finger).collect())
    }

    pub(super) fn get(&self, level: Level) -> Option<Contact> {
        self.0.get(level.index())?.peer
    }

    pub(super) fn is_fresh(&self, level: Level, now: Time) -> bool {
        let finger = self.0.get(level.index());
        finger.is_some_and(|finger| finger.peer.is_some() && now < finger.fresh_until)
    }

    /// The nearest first. A peer that is the finger of adjacent levels comes once.
    pub(super) fn peers(&self) -> impl Iterator<Item = Contact> + '_ {
        let mut last = None;
        let peers = self.0.iter().rev().filter_map(|finger| finger.peer);
        peers.filter(move |peer| last.replace(peer.address) != Some(peer.address))
    }

    /// Sets the finger of `level`, and of each farther level that starts no later than `peer`.
    pub(super) fn renew(&mut self, me: Id, level: Level, peer: Contact, fresh_until: Time) {
        if self.0.len() <= level.index() {
            self.0.reserve_exact(level.index() + 1 - self.0.len());
            self.0.resize(level.index() + 1, Finger::default());
        }
        let farthest = Level::between(me, peer.id).min(level);
        self.0[farthest.index()..=level.index()].fill(Finger {
            peer: Some(peer),
            fresh_until,
        });
    }

    /// Whether renewing the next nearer level renews this one too.
    pub(super) fn is_repeat(&self, me: Id, level: Level) -> bool {
        let nearer = self.get(Level(level.0 + 1));
        nearer.is_some_and(|peer| Level::between(me, peer.id) <= level)
    }

    /// Drops the fingers of `reach` and all nearer levels.
    pub(super) fn trim(&mut self, reach: Level) {
        self.0.truncate(reach.index());
    }

    pub(super) fn forget(&mut self, address: PeerId) {
        for finger in &mut self.0 {
            finger.peer.take_if(|peer| peer.address == address);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contact(number: u32) -> Contact {
        Contact::numbered(number, 6)
    }

    /// Node 8's table in figure 4 of Stoica et al.: 14, 14, 14, 21, 32, 42.
    #[test]
    fn four_lookups_fill_the_table_in_the_chord_paper() {
        let (me, mut fingers) = (contact(8).id, Fingers::default());
        for (level, start, peer) in [(5, 9, 14), (2, 16, 21), (1, 24, 32), (0, 40, 42)] {
            assert_eq!(Level(level).start(me), contact(start).id);
            assert!(!fingers.is_repeat(me, Level(level)));
            fingers.renew(me, Level(level), contact(peer), Time::SECOND);
        }
        let table = [5, 4, 3, 2, 1, 0].map(|level| fingers.get(Level(level)));
        assert_eq!(table, [14, 14, 14, 21, 32, 42].map(|v| Some(contact(v))));
        assert!(fingers.is_repeat(me, Level(4)) && fingers.is_repeat(me, Level(3)));
        assert!(fingers.peers().eq([14, 21, 32, 42].map(contact)));
    }

    #[test]
    fn a_finger_is_fresh_until_its_time_or_its_death() {
        let (me, mut fingers) = (contact(8).id, Fingers::default());
        fingers.renew(me, Level(0), contact(42), Time::SECOND);
        assert!(fingers.is_fresh(Level(0), Time::ZERO));
        assert!(!fingers.is_fresh(Level(0), Time::SECOND));
        fingers.forget(PeerId(42));
        assert!(!fingers.is_fresh(Level(0), Time::ZERO));
    }
}
