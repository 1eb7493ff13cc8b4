//! What DKS peers send each other, and what they remember meanwhile.

use super::leave_rate::Evidence;
use super::links::Report;
use crate::chord::ring::{Contact, ID_BYTES, RingCall, RingMessage, RingTimer};
use crate::overlays::forks::Trail;
use crate::{Class, Id, Message, PeerId, QueryId};

/// A request's number, its hop count and its purpose.
const LOOKUP_HEADER_BYTES: u64 = 8;
/// Two single-precision numbers.
const EVIDENCE_BYTES: u64 = 8;
/// The level in a probe, or the flags in its answer.
const PROBE_HEADER_BYTES: u64 = 1;

#[derive(Debug, Clone)]
pub enum DksMessage {
    Ring(RingMessage),
    Lookup(Box<Lookup>),
    Found(Box<Found>),
    /// Asks for the receiver's link of this level, and so shows whether it is alive.
    Probe {
        level: u8,
        occasion: Occasion,
    },
    Link(Box<Report>),
    /// A newcomer asks for its neighbour's evidence.
    RateWanted,
    /// The sender's evidence, to be averaged in. As a call, it is answered with the receiver's.
    Rate(Evidence),
}

/// Why a round of probes runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    /// A newcomer learns its links.
    Join,
    Recovery,
}

#[derive(Debug, Clone, Copy)]
pub struct Lookup {
    pub(super) key: Id,
    pub(super) asker: Contact,
    /// Without one, the asker seeks its own position.
    pub(super) query: Option<QueryId>,
    pub(super) hops: u32,
    pub(super) trail: Trail,
}

#[derive(Debug, Clone)]
pub struct Found {
    pub(super) query: Option<QueryId>,
    pub(super) hops: u32,
    pub(super) predecessor: Contact,
    /// The key's owner first.
    pub(super) successors: Vec<Contact>,
}

#[derive(Debug)]
pub enum Call {
    Ring(RingCall),
    /// A lookup handed to a contact from the bootstrap server.
    Enter,
    Hop,
    /// Of the present link of this level.
    Probe(usize, Contact),
    /// Of a peer that is to become the link of this level.
    Adopt(usize, Contact),
    /// A newcomer takes over the evidence in the reply. A leaver is gone before it comes.
    Inherit,
    /// With what was sent.
    Gossip(Evidence),
    Found,
}

#[derive(Debug)]
pub enum Timer {
    Ring(RingTimer),
    Stabilize,
    Gossip,
    /// Decide whether this silent successor has left.
    Verdict(PeerId),
    /// This share of the recovery period will have passed.
    Recovery(f64),
    /// Start this request again, if it is still open.
    Retry(Id, QueryId),
}

impl DksMessage {
    pub(super) fn into_ring(self) -> Option<RingMessage> {
        match self {
            Self::Ring(message) => Some(message),
            _ => None,
        }
    }
}

impl Message for DksMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Ring(message) => message.kind(),
            Self::Lookup(_) => "dks-lookup",
            Self::Found(_) => "dks-found",
            Self::Probe { .. } => "dks-probe",
            Self::Link(_) => "dks-link",
            Self::RateWanted => "dks-rate-wanted",
            Self::Rate(_) => "dks-rate",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Ring(message) => message.size(),
            Self::Lookup(_) => LOOKUP_HEADER_BYTES + ID_BYTES + Contact::WIRE_BYTES,
            Self::Found(found) => {
                LOOKUP_HEADER_BYTES + ID_BYTES + found.successors.len() as u64 * Contact::WIRE_BYTES
            }
            Self::Probe { .. } => PROBE_HEADER_BYTES,
            Self::Link(report) => {
                let named = u64::from(report.link.is_some()) + u64::from(report.nearer.is_some());
                PROBE_HEADER_BYTES + named * Contact::WIRE_BYTES
            }
            Self::RateWanted => 0,
            Self::Rate(_) => EVIDENCE_BYTES,
        }
    }

    fn class(&self) -> Class {
        match (self, self.query()) {
            (_, None) => Class::Upkeep,
            (Self::Lookup(_), _) => Class::Query,
            _ => Class::Answer,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Lookup(lookup) => lookup.query,
            Self::Found(found) => found.query,
            _ => None,
        }
    }
}
