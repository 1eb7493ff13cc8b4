//! The Pastry agent's messages, and their sizes on the wire.

use super::ring::{ADDRESS_BYTES, ID_BYTES, RingMessage, ring_kind};
use crate::{Class, Message, Object, PeerId, QueryId};

/// The asker's address and its number for the request.
pub(crate) const QUERY_BYTES: u64 = ADDRESS_BYTES + 4;
/// A request's number, the hops and the outcome.
pub(crate) const ANSWER_BYTES: u64 = 8;

/// A user's request on its way to the key's owner.
#[derive(Debug, Clone)]
pub struct Lookup {
    pub query: QueryId,
    pub fetch: Option<Box<Fetch>>,
}

/// What a request for an object adds to a lookup.
#[derive(Debug, Clone)]
pub struct Fetch {
    pub object: Object,
    /// The peers passed so far, if they are to keep a copy.
    pub path: Vec<PeerId>,
}

impl Message for Lookup {
    fn kind(&self) -> &'static str {
        "pastry-lookup"
    }

    fn size(&self) -> u64 {
        let fetch = self.fetch.as_ref();
        let path_bytes = |fetch: &Fetch| ADDRESS_BYTES * fetch.path.len() as u64;
        QUERY_BYTES + fetch.map_or(0, |fetch| Object::WIRE_BYTES - ID_BYTES + path_bytes(fetch))
    }

    fn class(&self) -> Class {
        Class::Query
    }

    fn query(&self) -> Option<QueryId> {
        Some(self.query)
    }
}

#[derive(Debug, Clone)]
pub enum PastryMessage {
    Ring(RingMessage<Lookup>),
    /// The sender owns the key or holds the object, unless the object was not found.
    Answer {
        query: QueryId,
        hops: u32,
        is_found: bool,
    },
    /// Invites a peer on a lookup's path to fetch a copy from the sender.
    Cache(Box<Object>),
}

impl Message for PastryMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Ring(message) => ring_kind!("pastry", message),
            Self::Answer { .. } => "pastry-answer",
            Self::Cache(_) => "pastry-cache",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Ring(message) => message.size(),
            Self::Answer { .. } => ANSWER_BYTES + ID_BYTES,
            Self::Cache(_) => Object::WIRE_BYTES,
        }
    }

    fn class(&self) -> Class {
        match self {
            Self::Ring(message) => message.class(),
            Self::Cache(_) => Class::Query,
            Self::Answer { .. } => Class::Answer,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Ring(message) => message.query(),
            Self::Answer { query, .. } => Some(*query),
            Self::Cache(_) => None,
        }
    }
}
