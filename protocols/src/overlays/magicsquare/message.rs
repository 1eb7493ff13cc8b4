//! What MagicSquare peers send each other and its size on the wire, and their timers and calls.
//!
//! An `index` is a property's place in the `indexed` parameter.

use super::entries::{self, Entry};
use super::histogram::Report;
use super::links::Contact;
use super::payload::{Errand, Living, Matches, Offer, Routed, Search, Summary};
use super::slice::{Cut, Key, Slice};
use super::step::{PlanId, Step};
use super::{QUERY_BYTES, SMALL_BYTES};
use crate::overlays::contact::{ADDRESS_BYTES, ID_BYTES};
use crate::{Class, Id, PeerId, QueryId};

#[derive(Debug, Clone)]
pub enum Message {
    /// Asks whether a peer is alive, and is also the reply.
    Living(Box<Living>),
    /// From a joiner's successor.
    Welcome(Box<Living>),
    Leaving(Box<Living>),
    /// Walks right to the first peer that has `level`, which greets `origin` unless it is `present`.
    Seek {
        origin: Contact,
        level: u8,
        present: Option<PeerId>,
    },
    /// Walks right to the first peer of the same height.
    SeekTwin(Contact),
    /// The sender will hold a replica.
    Twin(Contact),
    Routed(Box<Routed>),
    /// The sender owns the key.
    Found {
        query: QueryId,
        hops: u32,
    },
    Search(Box<Search>),
    Matches(Box<Matches>),
    Offer(Box<Offer>),
    /// Which offered keys their owner lacks, and which it holds with a replica.
    Verdict {
        index: usize,
        wanted: Vec<Key>,
        safe: Vec<Key>,
    },
    Entries {
        index: usize,
        entries: Vec<Entry>,
    },
    Replica {
        index: usize,
        entries: Vec<Entry>,
    },
    /// Tells the holder of a replica that the sender is alive, and what the replica should be.
    Renew(Vec<Summary>),
    /// The indexes whose replica was not what it should be.
    Stale(Vec<usize>),
    /// Boundaries and entries of each index, for a joiner or from a leaver.
    Handover(Vec<(Slice, Vec<Entry>)>),
    /// From a peer to its S_Node.
    Report {
        index: usize,
        report: Box<Report>,
    },
    Smooth {
        index: usize,
        plan: PlanId,
        step: Box<Step>,
    },
}

impl Message {
    /// Whether it moves entries, and so can be large.
    pub fn is_bulk(&self) -> bool {
        match self {
            Self::Entries { .. } | Self::Replica { .. } | Self::Handover(_) => true,
            Self::Smooth { step, .. } => matches!(**step, Step::Piece { .. }),
            _ => false,
        }
    }
}

impl crate::Message for Message {
    fn kind(&self) -> &'static str {
        match self {
            Self::Living(_) => "magicsquare-living",
            Self::Welcome(_) => "magicsquare-welcome",
            Self::Leaving(_) => "magicsquare-leaving",
            Self::Seek { .. } => "magicsquare-seek",
            Self::SeekTwin(_) | Self::Twin(_) => "magicsquare-twin",
            Self::Routed(routed) => match routed.errand {
                Errand::Lookup(_) => "magicsquare-lookup",
                Errand::Join(_) => "magicsquare-join",
                Errand::Check(_) => "magicsquare-check",
                Errand::Report { .. } => "magicsquare-stretch-report",
            },
            Self::Found { .. } => "magicsquare-found",
            Self::Search(_) => "magicsquare-search",
            Self::Matches(_) => "magicsquare-matches",
            Self::Offer(_) => "magicsquare-offer",
            Self::Verdict { .. } => "magicsquare-verdict",
            Self::Entries { .. } => "magicsquare-entries",
            Self::Replica { .. } => "magicsquare-replica",
            Self::Renew(_) | Self::Stale(_) => "magicsquare-renew",
            Self::Handover(_) => "magicsquare-handover",
            Self::Report { .. } => "magicsquare-report",
            Self::Smooth { .. } if self.is_bulk() => "magicsquare-piece",
            Self::Smooth { .. } => "magicsquare-smooth",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Living(living) | Self::Welcome(living) | Self::Leaving(living) => {
                living.wire_bytes()
            }
            Self::Seek { .. } => Contact::WIRE_BYTES + SMALL_BYTES + ADDRESS_BYTES,
            Self::SeekTwin(_) | Self::Twin(_) => Contact::WIRE_BYTES,
            Self::Routed(routed) => routed.wire_bytes(),
            Self::Found { .. } => QUERY_BYTES + SMALL_BYTES + ID_BYTES,
            Self::Search(search) => search.wire_bytes(),
            Self::Matches(matches) => matches.wire_bytes(),
            Self::Offer(offer) => offer.wire_bytes(),
            Self::Verdict { wanted, safe, .. } => {
                2 * SMALL_BYTES + Key::WIRE_BYTES * (wanted.len() + safe.len()) as u64
            }
            Self::Entries { entries, .. } | Self::Replica { entries, .. } => {
                SMALL_BYTES + entries::wire_bytes(entries)
            }
            Self::Renew(summaries) => Summary::WIRE_BYTES * summaries.len() as u64,
            Self::Stale(indexes) => SMALL_BYTES * indexes.len() as u64,
            Self::Handover(parts) => parts
                .iter()
                .map(|(_, entries)| 2 * Cut::WIRE_BYTES + entries::wire_bytes(entries))
                .sum(),
            Self::Report { report, .. } => SMALL_BYTES + report.wire_bytes(),
            Self::Smooth { step, .. } => SMALL_BYTES + PlanId::WIRE_BYTES + step.wire_bytes(),
        }
    }

    fn class(&self) -> Class {
        match (self, self.query()) {
            (_, None) => Class::Upkeep,
            (Self::Routed(_) | Self::Search(_), _) => Class::Query,
            _ => Class::Answer,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Routed(routed) => match routed.errand {
                Errand::Lookup(query) => Some(query),
                _ => None,
            },
            Self::Found { query, .. } => Some(*query),
            Self::Search(search) => Some(search.query),
            Self::Matches(matches) => Some(matches.query),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum Timer {
    Living,
    Smoothing,
    Announce,
    HandoverOverdue,
    /// The strays of this index are due to be offered.
    Offer(usize),
    /// A message that had nowhere to go tries again.
    Resume(Box<Message>),
    RepeatLookup(QueryId, Id),
    RepeatSearch(QueryId),
    /// A shipment to this peer itself.
    Local(u32),
}

/// Why a call was made.
#[derive(Debug)]
pub enum Call {
    Living,
    /// A second living message, to a suspect.
    Confirm,
    Forward,
    /// To a contact from the bootstrap server, with the contacts to try next.
    Contact(Vec<PeerId>),
    Renew,
    Shipment(u32),
    /// Nothing depends on how it ends.
    Notice,
}
