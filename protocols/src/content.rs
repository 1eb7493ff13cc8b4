//! Objects, and the disk that a peer keeps them on.

use std::collections::BTreeMap;

use overlaysim_units::Size;

use crate::Id;
use crate::harness::Record;

/// An object's number in the run's catalogue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

/// A piece of content. Naming it in a message takes [`Object::WIRE_BYTES`]; its bytes move only by
/// a transfer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Object {
    /// Its number.
    pub id: ObjectId,
    /// The SHA-1 hash of its name, cut to the overlay's id width.
    pub key: Id,
    /// Its size.
    pub size: Size,
}

impl Object {
    /// A key and a size.
    pub const WIRE_BYTES: u64 = 24;
}

#[derive(Debug, Clone, Copy)]
struct Copy {
    object: Object,
    /// The overlay put it here, and may discard it.
    placed: bool,
    /// The user downloaded it, and keeps it.
    kept: bool,
}

/// What a peer holds. It is a disk: it survives while the peer is offline.
#[derive(Debug, Default)]
pub struct Store(BTreeMap<ObjectId, Copy>);

impl Store {
    /// Whether the peer can serve the object, however it came by it.
    pub fn holds(&self, object: ObjectId) -> bool {
        self.0.contains_key(&object)
    }

    /// Whether the overlay put the object here.
    pub fn is_placed(&self, object: ObjectId) -> bool {
        self.0.get(&object).is_some_and(|copy| copy.placed)
    }

    /// Everything held, in order of id.
    pub fn objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.0.values().map(|copy| copy.object)
    }

    /// What the overlay put here, in order of id.
    pub fn placed(&self) -> impl Iterator<Item = Object> + '_ {
        self.0
            .values()
            .filter(|copy| copy.placed)
            .map(|copy| copy.object)
    }

    /// The size of everything held.
    pub fn bytes(&self) -> u64 {
        self.objects().map(|object| object.size.bytes()).sum()
    }

    fn entry(&mut self, host: &mut overlaysim_sim::Context<'_>, object: Object) -> &mut Copy {
        self.0.entry(object.id).or_insert_with(|| {
            host.report(Record::Stored(object.id));
            Copy {
                object,
                placed: false,
                kept: false,
            }
        })
    }

    pub(crate) fn place(&mut self, host: &mut overlaysim_sim::Context<'_>, object: Object) {
        self.entry(host, object).placed = true;
    }

    pub(crate) fn keep(&mut self, host: &mut overlaysim_sim::Context<'_>, object: Object) {
        self.entry(host, object).kept = true;
    }

    pub(crate) fn discard(&mut self, host: &mut overlaysim_sim::Context<'_>, object: ObjectId) {
        match self.0.get_mut(&object) {
            Some(copy) if copy.kept => copy.placed = false,
            Some(_) => {
                self.0.remove(&object);
                host.report(Record::Discarded(object));
            }
            None => {}
        }
    }
}
