//! Chord's own rule: the candidate closest to the key.

use super::{Contact, Route, Table};
use crate::{Id, PeerId};

#[derive(Debug)]
pub(in crate::overlays::chord) struct Greedy;

impl Route for Greedy {
    fn choose(&self, table: &Table, key: Id, avoid: &[PeerId]) -> Option<Contact> {
        let candidates = table.candidates(key, avoid);
        candidates.min_by_key(|peer| peer.id.clockwise_to(key))
    }

    fn uses_delays(&self) -> bool {
        false
    }
}
