//! Who really holds what.

use std::collections::VecDeque;

use overlaysim_protocols::{ObjectId, PeerId};
use overlaysim_units::Time;

pub(super) struct Holdings {
    /// What each peer holds, in order.
    copies: Vec<Vec<ObjectId>>,
    /// The discards that an open query may have lived through.
    discards: VecDeque<(Time, PeerId, ObjectId)>,
}

impl Holdings {
    pub fn new(peers: u32) -> Self {
        Self {
            copies: vec![Vec::new(); peers as usize],
            discards: VecDeque::new(),
        }
    }

    pub fn store(&mut self, peer: PeerId, object: ObjectId) {
        let copies = &mut self.copies[peer.index()];
        copies.insert(copies.partition_point(|&held| held < object), object);
    }

    pub fn discard(&mut self, time: Time, peer: PeerId, object: ObjectId) {
        self.copies[peer.index()].retain(|&held| held != object);
        self.discards.push_back((time, peer, object));
    }

    /// No query that is still open was asked before `time`.
    pub fn forget_before(&mut self, time: Time) {
        self.discards
            .drain(..self.discards.partition_point(|discard| discard.0 < time));
    }

    /// Whether `peer` has held `object` at any moment from `since` until now.
    pub fn has_held_since(&self, peer: PeerId, object: ObjectId, since: Time) -> bool {
        let holds = |copies: &Vec<ObjectId>| copies.binary_search(&object).is_ok();
        let mut discards = self
            .discards
            .iter()
            .rev()
            .take_while(|discard| discard.0 >= since);
        self.copies.get(peer.index()).is_some_and(holds)
            || discards.any(|&(_, holder, held)| (holder, held) == (peer, object))
    }
}
