//! A peer's place on the ring.

use crate::Id;

/// The ids of the peers between which this one is in charge. A nearer neighbour narrows it at once,
/// but it widens only when the farther one agrees that nobody lies between them: a peer that has
/// just lost a neighbour may know of no other for half the ring.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub before: Id,
    pub me: Id,
    pub after: Id,
}

impl Place {
    pub fn alone(me: Id) -> Self {
        Self {
            before: me,
            me,
            after: me,
        }
    }

    pub fn owns(self, key: Id) -> bool {
        key.is_within(self.before, self.me)
    }

    pub fn narrow(&mut self, neighbour: Id) {
        if neighbour.is_between(self.before, self.me) {
            self.before = neighbour;
        }
        if neighbour.is_between(self.me, self.after) {
            self.after = neighbour;
        }
    }
}
