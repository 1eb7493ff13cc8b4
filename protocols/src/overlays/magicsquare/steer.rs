//! Routing to the holder of an index key, by the boundaries that links have advertised.

use super::MagicSquareAgent;
use super::links::Link;
use super::slice::Key;
use crate::overlays::contact::ID_BYTES;
use crate::{Id, PeerId};

/// The positions between which the holder must lie. Every hop narrows it, so a message ends
/// however stale the advertised boundaries are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Bracket {
    after: Option<Id>,
    before: Option<Id>,
}

impl Bracket {
    pub const WIRE_BYTES: u64 = 2 * ID_BYTES;

    fn contains(self, position: Id) -> bool {
        self.after.is_none_or(|after| after < position)
            && self.before.is_none_or(|before| position < before)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Course {
    Here,
    Forward(PeerId, Bracket),
    /// Boundaries or links are changing, and for now no peer is known to hold the key.
    Blocked,
}

impl MagicSquareAgent {
    /// The farthest link that does not pass `key`, or else the nearest in its direction.
    pub(super) fn steer(&self, index: usize, key: Key, mut bracket: Bracket) -> Course {
        let own = &self.indexes[index];
        let (span, here) = (own.slice.span(), own.axis.position(self.me().id));
        if self.awaits_handover {
            return Course::Blocked;
        } else if span.contains(key) {
            return Course::Here;
        }
        let is_onwards = key >= span.end;
        if is_onwards {
            bracket.after = Some(here);
        } else {
            bracket.before = Some(here);
        }
        let position = |link: &Link| own.axis.position(link.contact.id);
        let distance = |link: &&Link| {
            let there = position(link);
            here.min(there).clockwise_to(here.max(there))
        };
        let stops_short = |link: &&Link| match link.spans.get(index) {
            Some(span) if is_onwards => span.start <= key,
            Some(span) => key < span.end,
            None => false,
        };
        let within = || {
            let links = self.links.trusted();
            links.filter(|link| bracket.contains(position(link)))
        };
        let farthest = within().filter(stops_short).max_by_key(distance);
        match farthest.or_else(|| within().min_by_key(distance)) {
            Some(link) => Course::Forward(link.contact.address, bracket),
            None => Course::Blocked,
        }
    }
}
