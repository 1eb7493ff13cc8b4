//! What the larger messages carry, and its size on the wire.

use std::sync::Arc;

use smallvec::SmallVec;

use super::histogram::Report;
use super::links::{Contact, Side};
use super::slice::{Cut, Key, Slice, Span};
use super::steer::Bracket;
use super::step::Commit;
use super::{QUERY_BYTES, SMALL_BYTES};
use crate::overlays::contact::{ADDRESS_BYTES, ID_BYTES};
use crate::overlays::forks::Trail;
use crate::range::RangeQuery;
use crate::{Id, PeerId, QueryId};

/// A match names the value, the file's key and the peer that shares it.
const MATCH_BYTES: u64 = Key::WIRE_BYTES + ID_BYTES + ADDRESS_BYTES;
const DIGEST_BYTES: u64 = 8;

/// What a peer tells its links about itself.
#[derive(Debug, Clone)]
pub struct Living {
    pub sender: Contact,
    pub predecessor: Option<PeerId>,
    pub successor: Option<PeerId>,
    /// Its links, and for its predecessor also the peers beyond its successor.
    pub named: Vec<Contact>,
    pub adverts: SmallVec<[Advert; 1]>,
}

impl Living {
    pub fn wire_bytes(&self) -> u64 {
        let contacts = Contact::WIRE_BYTES * (1 + self.named.len() as u64);
        contacts + 2 * ADDRESS_BYTES + Advert::WIRE_BYTES * self.adverts.len() as u64
    }
}

/// What a living message says about one index.
#[derive(Debug, Clone, Copy)]
pub struct Advert {
    pub slice: Slice,
    /// The head of the sender's stretch.
    pub head: Option<PeerId>,
    pub commit: Option<Commit>,
}

impl Advert {
    pub const WIRE_BYTES: u64 =
        2 * Cut::WIRE_BYTES + SMALL_BYTES + ADDRESS_BYTES + Commit::WIRE_BYTES;
}

/// What the owner of a key is to do.
#[derive(Debug, Clone)]
pub enum Errand {
    Lookup(QueryId),
    Join(Contact),
    /// Link to this member, if that has not been done.
    Check(Contact),
    /// From an S_Node to the R_Node.
    Report {
        index: usize,
        report: Report,
    },
}

#[derive(Debug, Clone)]
pub struct Routed {
    pub key: Id,
    /// The shorter way round, chosen at the first peer.
    pub side: Option<Side>,
    pub hops: u32,
    pub setbacks: u8,
    pub trail: Trail,
    pub errand: Errand,
}

impl Routed {
    pub fn new(key: Id, errand: Errand) -> Box<Self> {
        Box::new(Self {
            key,
            side: None,
            hops: 0,
            setbacks: 0,
            trail: Trail::default(),
            errand,
        })
    }

    pub fn wire_bytes(&self) -> u64 {
        let errand = match &self.errand {
            Errand::Lookup(_) => QUERY_BYTES,
            Errand::Join(_) | Errand::Check(_) => Contact::WIRE_BYTES,
            Errand::Report { report, .. } => SMALL_BYTES + report.wire_bytes(),
        };
        ID_BYTES + 3 * SMALL_BYTES + Trail::WIRE_BYTES + errand
    }
}

#[derive(Debug, Clone)]
pub struct Search {
    pub query: QueryId,
    pub index: usize,
    pub wanted: Arc<RangeQuery>,
    /// The keys still to be searched.
    pub rest: Span,
    pub bracket: Bracket,
    pub hops: u32,
    pub setbacks: u8,
    pub trail: Trail,
}

impl Search {
    pub fn wire_bytes(&self) -> u64 {
        let route = Span::WIRE_BYTES + Bracket::WIRE_BYTES + Trail::WIRE_BYTES + 3 * SMALL_BYTES;
        QUERY_BYTES + route + self.wanted.wire_bytes()
    }
}

/// One peer's answer, sent straight to the asker.
#[derive(Debug, Clone)]
pub struct Matches {
    pub query: QueryId,
    pub searched: Span,
    pub items: Vec<u32>,
    pub hops: u32,
}

impl Matches {
    pub fn wire_bytes(&self) -> u64 {
        QUERY_BYTES + Span::WIRE_BYTES + SMALL_BYTES + MATCH_BYTES * self.items.len() as u64
    }
}

/// Keys on their way to their owners. It splits where their routes part.
#[derive(Debug, Clone)]
pub struct Offer {
    pub origin: PeerId,
    pub index: usize,
    pub keys: Vec<Key>,
    pub bracket: Bracket,
}

impl Offer {
    pub fn wire_bytes(&self) -> u64 {
        let keys = Key::WIRE_BYTES * self.keys.len() as u64;
        ADDRESS_BYTES + SMALL_BYTES + Bracket::WIRE_BYTES + keys
    }
}

/// What the replica of one index should be.
#[derive(Debug, Clone, Copy)]
pub struct Summary {
    pub span: Span,
    /// None while entries are on their way.
    pub digest: Option<u64>,
}

impl Summary {
    pub const WIRE_BYTES: u64 = Span::WIRE_BYTES + DIGEST_BYTES;
}
