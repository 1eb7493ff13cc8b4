//! Sorted sets of index entries.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::slice::{Key, Span};
use crate::range::Item;

/// An item under one value of the indexed property.
pub type Entry = (Key, Arc<Item>);

pub fn wire_bytes(entries: &[Entry]) -> u64 {
    let bytes = |(_, item): &Entry| Key::WIRE_BYTES + item.wire_bytes();
    entries.iter().map(bytes).sum()
}

/// Entries in order of key.
#[derive(Debug, Default)]
pub struct Entries {
    map: BTreeMap<Key, Arc<Item>>,
    digest: u64,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.map.len()
    }

    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// The same for two sets with the same keys.
    pub fn digest(&self) -> u64 {
        self.digest
    }

    pub fn contains(&self, key: Key) -> bool {
        self.map.contains_key(&key)
    }

    pub fn get(&self, key: Key) -> Option<Entry> {
        self.map.get(&key).map(|item| (key, Arc::clone(item)))
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.map.keys().copied()
    }

    pub fn within(&self, span: Span) -> impl Iterator<Item = (Key, &Arc<Item>)> {
        self.map.range(span.keys()).map(|(key, item)| (*key, item))
    }

    pub fn copy(&self, span: Span) -> Vec<Entry> {
        let entries = self.within(span);
        entries.map(|(key, item)| (key, Arc::clone(item))).collect()
    }

    /// Returns whether the entry is new.
    pub fn insert(&mut self, (key, item): Entry) -> bool {
        let is_new = self.map.insert(key, item).is_none();
        if is_new {
            self.digest ^= hash(key);
        }
        is_new
    }

    pub fn remove(&mut self, key: Key) -> Option<Entry> {
        let item = self.map.remove(&key)?;
        self.digest ^= hash(key);
        Some((key, item))
    }

    pub fn take(&mut self, span: Span) -> Vec<Entry> {
        let taken: Vec<Entry> = self.map.extract_if(span.keys(), |_, _| true).collect();
        for (key, _) in &taken {
            self.digest ^= hash(*key);
        }
        taken
    }

    pub fn take_outside(&mut self, span: Span) -> Vec<Entry> {
        let mut taken = self.take(Span::new(Key::MIN, span.start));
        taken.extend(self.take(Span::new(span.end, Key::MAX)));
        taken
    }
}

impl Extend<Entry> for Entries {
    fn extend<T: IntoIterator<Item = Entry>>(&mut self, entries: T) {
        for entry in entries {
            self.insert(entry);
        }
    }
}

fn hash(key: Key) -> u64 {
    overlaysim_units::random::derive_seed(key.value as u64, "", key.item.into())
}
