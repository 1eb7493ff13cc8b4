//! For each prefix of this peer's id and each next digit, the nearest peer known.

use overlaysim_units::Time;

use super::node::{Digits, Node};
use crate::Id;

/// A full table grows by this many entries, since doubling would waste half of it.
const GROWTH: usize = 8;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    node: Node,
    /// The round trip. One that has not been measured is taken to be the longest.
    micros: u32,
}

impl Entry {
    pub fn new(node: Node, round_trip: Option<Time>) -> Self {
        let micros = round_trip.and_then(|time| time.micros().try_into().ok());
        Self {
            node,
            micros: micros.unwrap_or(u32::MAX),
        }
    }
}

/// Only the filled slots take room. A slot is a range of ids, so in order of id each is found by
/// bisection.
#[derive(Debug, Clone)]
pub struct RoutingTable {
    own: Id,
    digits: Digits,
    entries: Vec<Entry>,
}

impl RoutingTable {
    /// A table of `entries`, of which no two may share a slot.
    pub fn new(own: Id, digits: Digits, mut entries: Vec<Entry>) -> Self {
        entries.sort_unstable_by_key(|entry| entry.node.id);
        Self {
            own,
            digits,
            entries,
        }
    }

    /// The row in which `id` belongs.
    #[inline]
    pub fn row_of(&self, id: Id) -> u8 {
        self.digits.shared(self.own, id)
    }

    /// The entry in the slot of `id`, or else where one would go.
    #[inline]
    fn place(&self, id: Id) -> Result<usize, usize> {
        let at = self.entries.partition_point(|entry| entry.node.id < id);
        let row = self.row_of(id);
        let is_in_slot = |&index: &usize| {
            let entry = self.entries.get(index);
            entry.is_some_and(|entry| self.digits.shared(entry.node.id, id) > row)
        };
        [at, at.wrapping_sub(1)]
            .into_iter()
            .find(is_in_slot)
            .ok_or(at)
    }

    /// The entry that shares one more digit with `key` than this peer does.
    #[inline]
    pub fn get(&self, key: Id) -> Option<Node> {
        self.place(key).ok().map(|at| self.entries[at].node)
    }

    /// Keeps a peer if its slot is empty or it is nearer than the present entry.
    pub fn offer(&mut self, node: Node, round_trip: Option<Time>) {
        if node.id == self.own {
            return;
        }
        let offered = Entry::new(node, round_trip);
        match self.place(node.id) {
            Ok(at) => {
                let entry = &mut self.entries[at];
                let is_news = round_trip.is_some() || entry.node != node;
                if offered.micros < entry.micros || (entry.node.id == node.id && is_news) {
                    *entry = offered;
                }
            }
            Err(at) => {
                if self.entries.len() == self.entries.capacity() {
                    self.entries.reserve_exact(GROWTH);
                }
                self.entries.insert(at, offered);
            }
        }
    }

    pub fn remove(&mut self, node: Node) {
        self.entries.retain(|entry| entry.node != node);
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        self.entries.iter().map(|entry| entry.node)
    }

    pub fn row(&self, row: u8) -> impl Iterator<Item = Node> + '_ {
        self.nodes().filter(move |node| self.row_of(node.id) == row)
    }

    /// The rows that have an entry, in order.
    pub fn rows(&self) -> Vec<u8> {
        let mut rows: Vec<u8> = self.nodes().map(|node| self.row_of(node.id)).collect();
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
            let mut table = RoutingTable::new(numbered(own).id, Digits(4), Vec::new());
            for (&id, &millis) in &offers {
                table.offer(numbered(id), Some(Time::from_millis(millis)));
            }
            let nearest = offers
                .iter()
                .filter(|&(&id, _)| id != own && slot(own, id) == slot(own, key))
                .min_by_key(|&(_, millis)| millis)
                .map(|(&id, _)| numbered(id));
            prop_assert_eq!(table.get(numbered(key).id), nearest);
        }
    }

    #[test]
    fn an_unmeasured_peer_only_fills_an_empty_slot() {
        let mut table = RoutingTable::new(numbered(0).id, Digits(4), Vec::new());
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
