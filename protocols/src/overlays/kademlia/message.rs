//! What Kademlia peers send each other, and what they remember meanwhile.

use std::sync::Arc;

use crate::overlays::contact::{ADDRESS_BYTES, Contact, ID_BYTES};
use crate::{Class, Id, Message, Object, ObjectId, PeerId, QueryId};

/// The length of a list of contacts.
const COUNT_BYTES: u64 = 1;

/// What every message says of its sender, so that its receiver can keep it as a contact.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sender {
    pub(super) id: Id,
    /// It cannot be called, and so must be in no table. This is a flag in the call's header.
    pub(super) is_client: bool,
}

#[derive(Debug, Clone)]
pub struct KademliaMessage {
    pub(super) sender: Sender,
    pub(super) body: Body,
}

#[derive(Debug, Clone)]
pub(super) enum Body {
    Ping,
    Pong,
    /// FIND_NODE, or with an object FIND_VALUE.
    Find {
        target: Id,
        object: Option<ObjectId>,
        query: Option<QueryId>,
    },
    /// The closest contacts to the target.
    Nodes(Arc<[Contact]>),
    /// The sender holds the object that was sought, or that it was asked to store.
    Holding,
    /// The sender has no room for the object that it was asked to store.
    Full,
    /// Asks the receiver to fetch an object from `source`, and to keep it.
    Store {
        object: Object,
        source: PeerId,
    },
}

impl Sender {
    /// A message from this peer.
    pub(super) fn says(self, body: Body) -> KademliaMessage {
        KademliaMessage { sender: self, body }
    }
}

impl Message for KademliaMessage {
    fn kind(&self) -> &'static str {
        match self.body {
            Body::Ping => "kademlia-ping",
            Body::Pong => "kademlia-pong",
            Body::Find { object: None, .. } => "kademlia-find-node",
            Body::Find { .. } => "kademlia-find-value",
            Body::Nodes(_) => "kademlia-nodes",
            Body::Holding => "kademlia-holding",
            Body::Full => "kademlia-full",
            Body::Store { .. } => "kademlia-store",
        }
    }

    fn size(&self) -> u64 {
        let body = match &self.body {
            Body::Ping | Body::Pong | Body::Holding | Body::Full => 0,
            Body::Find { .. } => ID_BYTES,
            Body::Nodes(contacts) => COUNT_BYTES + contacts.len() as u64 * Contact::WIRE_BYTES,
            Body::Store { .. } => Object::WIRE_BYTES + ADDRESS_BYTES,
        };
        ID_BYTES + body
    }

    fn class(&self) -> Class {
        match self.query() {
            Some(_) => Class::Query,
            None => Class::Upkeep,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self.body {
            Body::Find { query, .. } => query,
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum Timer {
    /// The first timeout of this lookup's call to this peer.
    Slow(u32, PeerId),
    /// A newcomer looks itself up again.
    SecondLook,
    /// Examine the buckets, and refresh those that are due.
    Refresh,
    Republish,
    /// Hand on the copies that belong elsewhere.
    Rehome,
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
    /// This peer's copy can go once all the holders have one.
    Relinquish(Id, ObjectId),
}

impl Call {
    pub(super) fn callee(self) -> Option<Id> {
        match self {
            Self::Greet => None,
            Self::Find(_, id) | Self::Probe(id) | Self::Publish(id) | Self::Relinquish(id, _) => {
                Some(id)
            }
        }
    }
}
