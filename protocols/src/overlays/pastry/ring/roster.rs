//! A list of nodes that need not hold their ids, which would be most of its size.

use std::sync::Arc;

use overlaysim_sim::prefetch;

use super::node::Node;
use crate::{Id, PeerId, Setup};

/// A full list grows by this many, since doubling would waste half of it.
const GROWTH: usize = 8;

/// Where a roster has its ids.
#[derive(Debug, Clone)]
pub enum Ids {
    /// Beside its entries.
    Own(Vec<Id>),
    /// In one list for all rosters, by address.
    Shared(Arc<[Id]>),
}

impl Ids {
    /// For a ring in which each peer has the id of its [`Setup`], and never another.
    pub fn of_peers(setup: &Setup) -> Self {
        let ids = setup.environment.ids.get();
        ids.map_or_else(Self::default, |ids| Self::Shared(Arc::clone(ids)))
    }
}

impl Default for Ids {
    fn default() -> Self {
        Self::Own(Vec::new())
    }
}

#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Entry<T: Copy> {
    address: PeerId,
    note: T,
}

/// Nodes, each with a note.
#[derive(Clone)]
pub(super) struct Roster<T: Copy> {
    entries: Vec<Entry<T>>,
    ids: Ids,
}

impl<T: Copy> Roster<T> {
    pub fn new(ids: Ids) -> Self {
        let entries = Vec::new();
        Self { entries, ids }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn reserve(&mut self, more: usize) {
        self.entries.reserve_exact(more);
        if let Ids::Own(ids) = &mut self.ids {
            ids.reserve_exact(more);
        }
    }

    #[inline]
    pub fn node(&self, at: usize) -> Node {
        let address = self.entries[at].address;
        let id = match &self.ids {
            Ids::Own(ids) => ids[at],
            Ids::Shared(ids) => ids[address.index()],
        };
        Node { id, address }
    }

    /// Fetches every node's id, so that the waits for them overlap.
    #[inline]
    pub fn expect_ids(&self) {
        if let Ids::Shared(ids) = &self.ids {
            let addresses = self.entries.iter().map(|entry| entry.address);
            addresses.for_each(|address| prefetch(&ids[address.index()]));
        }
    }

    /// It looks the id up only if it must.
    #[inline]
    pub fn is(&self, at: usize, node: Node) -> bool {
        let address = self.entries[at].address;
        address == node.address && self.node(at) == node
    }

    #[inline]
    pub fn note(&self, at: usize) -> T {
        self.entries[at].note
    }

    pub fn set_note(&mut self, at: usize, note: T) {
        self.entries[at].note = note;
    }

    /// Bisects a roster that is in order of `key`.
    #[inline]
    pub fn search<K: Ord>(&self, wanted: &K, key: impl Fn(T) -> K) -> Result<usize, usize> {
        self.entries
            .binary_search_by_key(wanted, |entry| key(entry.note))
    }

    pub fn insert(&mut self, at: usize, node: Node, note: T) {
        if self.entries.len() == self.entries.capacity() {
            self.reserve(GROWTH);
        }
        let address = node.address;
        self.entries.insert(at, Entry { address, note });
        if let Ids::Own(ids) = &mut self.ids {
            ids.insert(at, node.id);
        }
        debug_assert_eq!(self.node(at), node);
    }

    pub fn remove(&mut self, at: usize) {
        self.entries.remove(at);
        if let Ids::Own(ids) = &mut self.ids {
            ids.remove(at);
        }
    }
}
