//! A host's connections.

use rustc_hash::FxHashMap;

use super::{Connection, ConnectionId};

/// They lie side by side, so that one can be fetched into the cache before any of it is read.
#[derive(Default)]
pub(crate) struct Connections {
    places: FxHashMap<ConnectionId, u32>,
    all: Vec<Connection>,
}

impl Connections {
    #[inline(always)]
    pub fn get(&self, id: ConnectionId) -> Option<&Connection> {
        self.all.get(*self.places.get(&id)? as usize)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.all.get_mut(*self.places.get(&id)? as usize)
    }

    /// In no particular order.
    pub fn all(&self) -> &[Connection] {
        &self.all
    }

    /// Adds a connection whose id is new here.
    pub fn insert(&mut self, connection: Connection) {
        self.places.insert(connection.id(), self.all.len() as u32);
        if self.all.len() == self.all.capacity() {
            self.all.reserve_exact(1 + self.all.len() / 4);
        }
        self.all.push(connection);
    }

    /// Returns whether it was here.
    pub fn remove(&mut self, id: ConnectionId) -> bool {
        let Some(place) = self.places.remove(&id) else {
            return false;
        };
        self.all.swap_remove(place as usize);
        if let Some(moved) = self.all.get(place as usize) {
            self.places.insert(moved.id(), place);
        } else if self.all.is_empty() {
            *self = Self::default();
        }
        true
    }
}
