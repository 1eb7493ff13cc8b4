//! What applications send each other.

use std::any::Any;
use std::fmt;

use crate::PeerId;

/// Names one request of one peer's user.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QueryId {
    /// Who asked.
    pub peer: PeerId,
    /// How many requests that peer made before this one.
    pub number: u32,
}

/// Why a message is sent, which decides the totals that count it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// One request causes it, and it gives a peer work: to search, forward, count or copy. These
    /// are the `peer_queries`, and the peers' load.
    Query,
    /// One request causes it, but it only reports back or asks a server: an answer, an
    /// acknowledgement.
    Answer,
    /// It builds or maintains the overlay, or places content for no one request.
    Upkeep,
    /// It is part of a transfer of content.
    Content,
}

/// A typed value with a size on the wire.
pub trait Message: Any + fmt::Debug + Send + Sync {
    /// Its `type` in `messages.csv`.
    fn kind(&self) -> &'static str;

    /// Its bytes on the wire, without IP, UDP or TCP headers.
    fn size(&self) -> u64;

    /// Why it is sent.
    fn class(&self) -> Class {
        Class::Upkeep
    }

    /// The request that it serves, so that a query can be followed hop by hop.
    fn query(&self) -> Option<QueryId> {
        None
    }

    /// Appends its real bytes, for packet captures. What it leaves out is captured as zeros.
    fn encode(&self, _bytes: &mut Vec<u8>) {}
}
