//! What Kademlia peers send each other.

use std::sync::Arc;

use super::table::Contact;
use crate::{Class, Id, Message, Object, ObjectId, PeerId, QueryId};

const ID_BYTES: u64 = 20;
/// An IPv4 address and a port.
const ADDRESS_BYTES: u64 = 6;

/// Every message names its sender's id, so that its receiver can keep it as a contact.
#[derive(Debug, Clone)]
pub struct KademliaMessage {
    pub sender: Id,
    pub body: Body,
}

#[derive(Debug, Clone)]
pub enum Body {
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
    /// Asks the receiver to fetch an object from `source`, and to keep it.
    Store {
        object: Object,
        source: PeerId,
    },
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
            Body::Store { .. } => "kademlia-store",
        }
    }

    fn size(&self) -> u64 {
        let body = match &self.body {
            Body::Ping | Body::Pong | Body::Holding => 0,
            Body::Find { .. } => ID_BYTES,
            Body::Nodes(contacts) => 1 + contacts.len() as u64 * (ID_BYTES + ADDRESS_BYTES),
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
