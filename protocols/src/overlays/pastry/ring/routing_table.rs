//! For each prefix of this peer's id and each next digit, the nearest peer known.

use overlaysim_units::Time;

use super::node::{Digits, Node};
use super::roster::{Ids, Roster};
use crate::Id;

#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Note {
    /// Numbers the slot, in order of id.
    slot: u16,
    /// The round trip. One that has not been measured is taken to be the longest.
    micros: u32,
}

/// Only the filled slots take room.
pub struct RoutingTable {
    own: Id,
    digits: Digits,
    entries: Roster<Note>,
}

impl RoutingTable {
    pub fn new(own: Id, digits: Digits, ids: Ids) -> Self {
        Self {
            own,
            digits,
            entries: Roster::new(ids),
        }
    }

    pub fn reserve(&mut self, entries: usize) {
        self.entries.reserve(entries);
    }

    /// The row in which `id` belongs.
    #[inline]
    pub fn row_of(&self, id: Id) -> u8 {
        self.digits.shared(self.own, id)
    }

    /// Slots below this peer's id count up from 0, row by row, and those above it count down from
    /// the greatest number. Its own id has none.
    #[inline]
    fn slot_of(&self, id: Id) -> Option<u16> {
        let row = Some(self.row_of(id)).filter(|&row| row != u8::MAX)?;
        let (base, digit) = (self.digits.base(), self.digits.at(id, row));
        let before = usize::from(row) * base;
        Some(match id < self.own {
            true => (before + digit) as u16,
            false => u16::MAX - (before + base - 1 - digit) as u16,
        })
    }

    fn row_at(&self, at: usize) -> u8 {
        let slot = self.entries.note(at).slot;
        (slot.min(u16::MAX - slot) >> self.digits.0) as u8
    }

    #[inline]
    fn place(&self, slot: u16) -> Result<usize, usize> {
        self.entries.search(&slot, |note| note.slot)
    }

    /// The entry that shares one more digit with `key` than this peer does.
    #[inline]
    pub fn get(&self, key: Id) -> Option<Node> {
        let at = self.place(self.slot_of(key)?).ok()?;
        Some(self.entries.node(at))
    }

    /// Keeps a peer if its slot is empty or it is nearer than the present entry.
    pub fn offer(&mut self, node: Node, round_trip: Option<Time>) {
        let Some(slot) = self.slot_of(node.id) else {
            return;
        };
        let micros = round_trip.and_then(|time| time.micros().try_into().ok());
        let micros = micros.unwrap_or(u32::MAX);
        let is_news = |held: Node| held.id == node.id && (round_trip.is_some() || held != node);
        let at = match self.place(slot) {
            Ok(at) if micros < self.entries.note(at).micros || is_news(self.entries.node(at)) => {
                self.entries.remove(at);
                at
            }
            Ok(_) => return,
            Err(at) => at,
        };
        self.entries.insert(at, node, Note { slot, micros });
    }

    pub fn remove(&mut self, node: Node) {
        let place = self.slot_of(node.id).and_then(|slot| self.place(slot).ok());
        if let Some(at) = place.filter(|&at| self.entries.is(at, node)) {
            self.entries.remove(at);
        }
    }

    /// In order of id.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        (0..self.entries.len()).map(|at| self.entries.node(at))
    }

    pub fn row(&self, row: u8) -> impl Iterator<Item = Node> + '_ {
        let places = (0..self.entries.len()).filter(move |&at| self.row_at(at) == row);
        places.map(|at| self.entries.node(at))
    }

    /// The rows that have an entry, in order.
    pub fn rows(&self) -> Vec<u8> {
        let mut rows: Vec<u8> = (0..self.entries.len()).map(|at| self.row_at(at)).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::node::numbered;
    use super::*;

    /// The hexadecimal prefix that names the slot of `id` in the table of `own`.
    fn slot(own: u16, id: u16) -> Option<String> {
        let (own, id) = (format!("{own:04x}"), format!("{id:04x}"));
        let row = own.chars().zip(id.chars()).position(|(a, b)| a != b)?;
        Some(id[..=row].to_owned())
    }

    proptest! {
        #[test]
        fn each_slot_holds_the_nearest_peer_offered(
            offers in proptest::collection::btree_map(0x6000..0x7200u16, 1..1000u64, 0..300),
            key in 0x6000..0x7200u16,
        ) {
            let own = 0x65a1;
            let mut table = RoutingTable::new(numbered(own).id, Digits(4), Ids::default());
            for (&id, &millis) in &offers {
                table.offer(numbered(id), Some(Time::from_millis(millis)));
            }
            let nearest = offers
                .iter()
                .filter(|&(&id, _)| id != own && slot(own, id) == slot(own, key))
                .min_by_key(|&(_, millis)| millis)
                .map(|(&id, _)| numbered(id));
            prop_assert_eq!(table.get(numbered(key).id), nearest);
            prop_assert!(table.nodes().is_sorted());
            prop_assert!(table.row(1).all(|node| table.row_of(node.id) == 1));
        }
    }

    #[test]
    fn an_unmeasured_peer_only_fills_an_empty_slot() {
        let mut table = RoutingTable::new(numbered(0).id, Digits(4), Ids::default());
        let key = numbered(0x1000).id;
        table.offer(numbered(0x1001), None);
        table.offer(numbered(0x1002), None);
        assert_eq!(table.get(key), Some(numbered(0x1001)));
        table.offer(numbered(0x1003), Some(Time::SECOND));
        table.offer(numbered(0x1003), None);
        table.offer(numbered(0x1004), Some(Time::from_secs(2)));
        assert_eq!(table.get(key), Some(numbered(0x1003)));
    }
}
