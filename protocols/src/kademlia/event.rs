//! What a peer remembers with its timers and calls.

use crate::{Id, Object, ObjectId, PeerId};

#[derive(Debug)]
pub enum Timer {
    /// The first timeout of this lookup's call to this peer.
    Slow(u32, PeerId),
    SecondLook,
    Refresh,
    Republish,
    /// Try again to place an object that the origin offered.
    Publish(Box<Object>),
}

/// Each `Id` is the callee's, so that it can be dropped from the table if it is silent.
#[derive(Debug, Clone, Copy)]
pub enum Call {
    /// A ping to a contact from the bootstrap server.
    Greet,
    /// For the lookup with this number.
    Find(u32, Id),
    /// Its outcome matters only to the table.
    Probe(Id),
    /// The first placing of an object, which must not be lost.
    Publish(Id),
    /// This peer's copy can go once the callee has one.
    Relinquish(Id, ObjectId),
}

impl Call {
    pub fn callee(self) -> Option<Id> {
        match self {
            Self::Greet => None,
            Self::Find(_, id) | Self::Probe(id) | Self::Publish(id) | Self::Relinquish(id, _) => {
                Some(id)
            }
        }
    }
}
