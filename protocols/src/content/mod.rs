//! Objects, and the disk that a peer keeps them on.

use std::sync::Arc;

use overlaysim_sim::Context as Host;
use overlaysim_units::Size;
use serde::{Deserialize, Serialize};

use crate::Id;
use crate::harness::Record;

/// An object's number in the run's catalogue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

/// A piece of content. Naming it in a message takes [`Object::WIRE_BYTES`]; its bytes move only by
/// a transfer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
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

/// Which copy a full store gives up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Eviction {
    /// The one that was used longest ago.
    #[default]
    Lru,
    /// The one that was used least often since it came.
    Lfu,
    /// The one that came first.
    Fifo,
}

/// The bound on a store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Storage {
    /// The most that it holds.
    pub size: Size,
    /// How it makes room.
    pub eviction: Eviction,
}

#[derive(Debug, Clone, Copy)]
struct Holding {
    id: ObjectId,
    /// The overlay put it here, and may discard it.
    placed: bool,
    /// The user downloaded it, and keeps it.
    kept: bool,
}

/// What a peer holds. It is a disk: it survives while the peer is offline.
#[derive(Debug)]
pub struct Store {
    /// In order of id.
    holdings: Vec<Holding>,
    /// Every object of the run, so that each copy need not repeat its key and size.
    catalogue: Arc<[Object]>,
}

impl Store {
    pub(crate) fn new(catalogue: Arc<[Object]>) -> Self {
        Self {
            holdings: Vec::new(),
            catalogue,
        }
    }

    fn position(&self, object: ObjectId) -> Result<usize, usize> {
        self.holdings
            .binary_search_by_key(&object, |holding| holding.id)
    }

    fn object(&self, holding: &Holding) -> Object {
        self.catalogue[holding.id.0 as usize]
    }

    /// Whether the peer can serve the object, however it came by it.
    pub fn holds(&self, object: ObjectId) -> bool {
        self.position(object).is_ok()
    }

    /// Whether the overlay put the object here.
    pub fn is_placed(&self, object: ObjectId) -> bool {
        self.position(object)
            .is_ok_and(|index| self.holdings[index].placed)
    }

    /// Everything held, in order of id.
    pub fn objects(&self) -> impl Iterator<Item = Object> + '_ {
        self.holdings.iter().map(|holding| self.object(holding))
    }

    /// What the overlay put here, in order of id.
    pub fn placed(&self) -> impl Iterator<Item = Object> + '_ {
        let placed = self.holdings.iter().filter(|holding| holding.placed);
        placed.map(|holding| self.object(holding))
    }

    /// The size of everything held.
    pub fn bytes(&self) -> u64 {
        self.objects().map(|object| object.size.bytes()).sum()
    }

    fn entry(&mut self, host: &mut Host<'_>, id: ObjectId) -> &mut Holding {
        let index = self.position(id).unwrap_or_else(|index| {
            host.report(Record::Stored(id));
            self.holdings.insert(
                index,
                Holding {
                    id,
                    placed: false,
                    kept: false,
                },
            );
            index
        });
        &mut self.holdings[index]
    }

    pub(crate) fn place(&mut self, host: &mut Host<'_>, object: Object) {
        self.entry(host, object.id).placed = true;
    }

    pub(crate) fn keep(&mut self, host: &mut Host<'_>, object: Object) {
        self.entry(host, object.id).kept = true;
    }

    pub(crate) fn discard(&mut self, host: &mut Host<'_>, object: ObjectId) {
        match self.position(object) {
            Ok(index) if self.holdings[index].kept => self.holdings[index].placed = false,
            Ok(index) => {
                self.holdings.remove(index);
                host.report(Record::Discarded(object));
            }
            Err(_) => {}
        }
    }
}
