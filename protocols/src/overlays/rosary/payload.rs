//! Requests and errands, and the forms in which they travel on the two rings.

use super::FIELD_BYTES;
use crate::pastry::QUERY_BYTES;
use crate::pastry::ring::{ADDRESS_BYTES, ID_BYTES};
use crate::{Class, Message, Object, PeerId, QueryId};

/// A branch's share of a search.
pub(super) const CREDIT_BYTES: u64 = 8;

/// A user's request.
#[derive(Debug, Clone, Copy)]
pub struct Wish {
    pub query: QueryId,
    pub object: Object,
    /// Forwards so far, apart from those of a route that is under way.
    pub hops: u32,
}

impl Wish {
    pub(super) const WIRE_BYTES: u64 = QUERY_BYTES + Object::WIRE_BYTES + FIELD_BYTES;
}

/// One branch of a root's search of the other groups.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    pub wish: Wish,
    /// The root that is searching.
    pub root: PeerId,
    pub ttl: u8,
    /// Its share of the search. When every share has come back, all branches have ended.
    pub credit: u64,
}

impl Branch {
    pub(super) const WIRE_BYTES: u64 = Wish::WIRE_BYTES + ADDRESS_BYTES + CREDIT_BYTES;
}

/// Why a peer is to fetch an object.
#[derive(Debug, Clone, Copy)]
pub enum Errand {
    /// To serve a request, which has taken this many hops.
    Request(QueryId, u32),
    /// It should hold the object and does not.
    Restore,
    /// It is a root, and will send the object to all its leaves.
    Multicast,
}

/// What travels on a group's ring, to the first holder met or else to the key's owner.
#[derive(Debug, Clone)]
pub enum IntraPayload {
    /// A member's request.
    Find(Wish),
    /// Another group's request.
    Survey(Branch),
    /// Asks for a source of the object to be named to a peer.
    Locate(Object, PeerId, Errand),
}

impl IntraPayload {
    pub fn object(&self) -> Object {
        match self {
            Self::Find(wish) | Self::Survey(Branch { wish, .. }) => wish.object,
            Self::Locate(object, ..) => *object,
        }
    }
}

impl Message for Box<IntraPayload> {
    fn kind(&self) -> &'static str {
        match **self {
            IntraPayload::Find(_) => "rosary-intra-lookup",
            IntraPayload::Survey(_) => "rosary-intra-search",
            IntraPayload::Locate(..) => "rosary-intra-locate",
        }
    }

    /// The route carries the key.
    fn size(&self) -> u64 {
        let bytes = match **self {
            IntraPayload::Find(_) => Wish::WIRE_BYTES,
            IntraPayload::Survey(_) => Branch::WIRE_BYTES,
            IntraPayload::Locate(..) => Object::WIRE_BYTES + ADDRESS_BYTES + FIELD_BYTES,
        };
        bytes - ID_BYTES
    }

    fn class(&self) -> Class {
        self.query().map_or(Class::Upkeep, |_| Class::Query)
    }

    fn query(&self) -> Option<QueryId> {
        match **self {
            IntraPayload::Find(wish) | IntraPayload::Survey(Branch { wish, .. }) => {
                Some(wish.query)
            }
            IntraPayload::Locate(..) => None,
        }
    }
}

/// What travels on the roots' ring, to the group that owns the key.
#[derive(Debug, Clone)]
pub enum InterPayload {
    Search(Branch),
    /// A new object that belongs there.
    Home(Object),
}

impl Message for Box<InterPayload> {
    fn kind(&self) -> &'static str {
        match **self {
            InterPayload::Search(_) => "rosary-inter-search",
            InterPayload::Home(_) => "rosary-inter-home",
        }
    }

    /// The route carries the key.
    fn size(&self) -> u64 {
        match **self {
            InterPayload::Search(_) => Branch::WIRE_BYTES - ID_BYTES,
            InterPayload::Home(_) => Object::WIRE_BYTES - ID_BYTES,
        }
    }

    fn class(&self) -> Class {
        self.query().map_or(Class::Upkeep, |_| Class::Query)
    }

    fn query(&self) -> Option<QueryId> {
        match **self {
            InterPayload::Search(branch) => Some(branch.wish.query),
            InterPayload::Home(_) => None,
        }
    }
}
