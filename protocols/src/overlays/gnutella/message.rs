//! What Gnutella peers send each other.

use std::sync::Arc;

use super::qrp::Patch;
use super::wire;
use crate::{Class, Message, ObjectId, PeerId, QueryId};

/// What travels on a link.
#[derive(Debug, Clone)]
pub enum GnutellaMessage {
    Handshake(Arc<Handshake>),
    Ping(PingId),
    /// Every pong that answers one ping. They are written together, and so share a segment.
    Pongs(Arc<Pongs>),
    Bye(Farewell),
    Query(Query),
    Hit(Hit),
    Push(Push),
    QrpReset {
        bits: u8,
    },
    QrpPatch(Arc<Patch>),
}

/// A leg of the 0.6 handshake.
#[derive(Debug)]
pub enum Handshake {
    Connect {
        is_leaf: bool,
    },
    Accept,
    /// Status 503, with others to try.
    Refuse(Vec<PeerId>),
    Confirm,
}

#[derive(Debug, Clone, Copy)]
pub struct PingId {
    pub peer: PeerId,
    pub number: u32,
}

#[derive(Debug)]
pub struct Pongs {
    pub ping: PingId,
    /// The sender's pong about itself.
    pub own: Pong,
    /// The sender is behind NAT, so its own pong has a private address, which nobody keeps.
    pub is_firewalled: bool,
    /// The sender's links to flooding peers, in an extension of its own pong, if it sheds links.
    pub links: Option<u8>,
    pub cached: Vec<Pong>,
}

/// A peer's address, and what it shares.
#[derive(Debug, Clone, Copy)]
pub struct Pong {
    pub peer: PeerId,
    pub hops: u8,
    pub files: u32,
    pub kilobytes: u32,
}

/// Why a link is closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Farewell {
    Leaving,
    Surplus,
}

#[derive(Debug, Clone, Copy)]
pub struct Query {
    pub id: QueryId,
    /// Its text is this object's [keyword](super::qrp::keyword).
    pub object: ObjectId,
    /// Its asker is behind NAT.
    pub is_firewalled: bool,
    pub ttl: u8,
    pub hops: u8,
}

#[derive(Debug, Clone, Copy)]
pub struct Hit {
    pub id: QueryId,
    pub holder: PeerId,
    pub object: ObjectId,
    pub bytes: u32,
    /// Its holder is behind NAT.
    pub needs_push: bool,
    pub ttl: u8,
    pub hops: u8,
}

/// Asks `holder` to connect to the asker of a query.
#[derive(Debug, Clone, Copy)]
pub struct Push {
    pub id: QueryId,
    pub holder: PeerId,
    pub object: ObjectId,
    pub ttl: u8,
    pub hops: u8,
}

impl From<Handshake> for GnutellaMessage {
    fn from(leg: Handshake) -> Self {
        Self::Handshake(Arc::new(leg))
    }
}

impl Message for GnutellaMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Handshake(_) => "gnutella-handshake",
            Self::Ping(_) => "gnutella-ping",
            Self::Pongs(_) => "gnutella-pongs",
            Self::Bye(_) => "gnutella-bye",
            Self::Query(_) => "gnutella-query",
            Self::Hit(_) => "gnutella-query-hit",
            Self::Push(_) => "gnutella-push",
            Self::QrpReset { .. } => "gnutella-qrp-reset",
            Self::QrpPatch(_) => "gnutella-qrp-patch",
        }
    }

    fn size(&self) -> u64 {
        wire::size(self) as u64
    }

    fn class(&self) -> Class {
        match self {
            Self::Query(_) => Class::Query,
            Self::Hit(_) | Self::Push(_) => Class::Answer,
            _ => Class::Upkeep,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Query(Query { id, .. })
            | Self::Hit(Hit { id, .. })
            | Self::Push(Push { id, .. }) => Some(*id),
            _ => None,
        }
    }

    fn encode(&self, bytes: &mut Vec<u8>) {
        wire::encode(self, bytes);
    }
}
