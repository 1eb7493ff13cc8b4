//! Rosary's messages, and their sizes on the wire.

use std::sync::Arc;

use super::FIELD_BYTES;
use super::catalogue::Digest;
use super::payload::{Branch, CREDIT_BYTES, Errand, InterPayload, IntraPayload, Wish};
use super::term::{CacheList, Candidate, Term};
use crate::pastry::ring::{ADDRESS_BYTES, ID_BYTES, RingMessage, Span, ring_kind};
use crate::pastry::{ANSWER_BYTES, QUERY_BYTES};
use crate::{Class, Id, Message, Object, PeerId, QueryId, Via};

/// A root's answer to a probe.
#[derive(Debug, Clone)]
pub struct Landmark {
    pub term: Term,
    pub members: u32,
    pub neighbours: Vec<PeerId>,
    /// Of its catalogue, unless new objects are still coming in.
    pub digest: Option<Digest>,
}

/// A leaf's state.
#[derive(Debug, Clone)]
pub struct Report {
    pub term: Term,
    pub leaf: Candidate,
    /// Of its cache list, if that is of this term.
    pub version: Option<u32>,
    /// Unless content is never repaired.
    pub digests: Option<Digests>,
}

/// What a leaf believes to be published, and popular.
#[derive(Debug, Clone, Copy)]
pub struct Digests {
    /// The keys that concern it.
    pub span: Span,
    pub published: Digest,
    pub popular: Digest,
}

/// Which of a peer's catalogues is meant.
#[derive(Debug, Clone, Copy)]
pub enum Shelf {
    Published,
    /// What is popular in the group with this id.
    Popular(Id),
}

/// Entries of a catalogue. It can be long, and so goes over TCP.
#[derive(Debug, Clone)]
pub struct Listing {
    pub shelf: Shelf,
    pub objects: Vec<Object>,
    /// The span of which these are all the sender's entries, if it wants any others sent back.
    pub whole_of: Option<Span>,
}

/// One edge of a multicast tree: fetch the object from the sender, and pass it on to `rest`.
#[derive(Debug, Clone)]
pub struct Spread {
    pub object: Object,
    pub is_popular: bool,
    pub rest: Vec<PeerId>,
}

#[derive(Debug, Clone)]
pub enum RosaryMessage {
    /// For the ring of the group with this id.
    Intra(Id, RingMessage<Box<IntraPayload>>),
    /// For the root with this Inter id, or for any root.
    Inter(Option<Id>, RingMessage<Box<InterPayload>>),

    /// To the rendezvous point, or failing that to any member.
    AskRoots,
    /// A root's report to the rendezvous point, which answers with `Roots`.
    Register(Term),
    Roots(Vec<Term>),
    /// A founder asks for an Inter id beside this one.
    Reserve(Id, Candidate),
    Reserved(Id),
    /// Times a root, and gives the sender's term if it is one too.
    Probe(Option<Term>),
    Landmark(Box<Landmark>),
    /// Asks to be let into the group.
    Handshake(Candidate),
    Report(Box<Report>),
    CacheList(Arc<CacheList>),
    /// A leaf leaves its root, or a root the rendezvous point.
    Goodbye,
    /// Tells an heir that the root of this term is silent.
    Succeed(Term),
    /// Tells a member of a later term.
    NewRoot(Term),
    /// Tells a root of another group's new root, and whether to pass the news on.
    NewNeighbour(PeerId, bool),
    /// The group is dissolved, and its members should try this root.
    Disband(PeerId),

    /// A leaf hands its root an object that the origin has offered.
    Publish(Object),
    /// The sender, a root, has a new object for others to fetch.
    News(Object),
    Spread(Box<Spread>),
    Listing(Box<Listing>),
    /// A leaf asks its root for an object that it should hold.
    Lacking(Object),
    /// A root asks another to name a source of an object to this peer.
    Restore(Object, PeerId),
    /// Fetch the object from this source.
    Supply(Object, PeerId, Errand),

    /// Lets the root count a request.
    Requested(Object, QueryId),
    /// The key's owner in the group tells the root that it lacks the object.
    Miss(Wish),
    Search(Box<Branch>),
    /// The key's owner in a searched group tells its root that it lacks the object.
    Absent(Box<Branch>),
    /// Tells the searching root that the sender holds the object, this many hops from the asker.
    Found(QueryId, u32),
    /// Returns a branch's credit.
    Exhausted(QueryId, u64),
    /// This holder has been found, this many hops from the asker, and the sender is copying from it.
    Copying(QueryId, PeerId, u32),
    /// The sender can serve the request.
    Answer(QueryId, Via, u32),
    NotFound(QueryId),
}

impl RosaryMessage {
    pub fn into_intra(self) -> Option<RingMessage<Box<IntraPayload>>> {
        match self {
            Self::Intra(_, message) => Some(message),
            _ => None,
        }
    }

    pub fn into_inter(self) -> Option<RingMessage<Box<InterPayload>>> {
        match self {
            Self::Inter(_, message) => Some(message),
            _ => None,
        }
    }
}

impl Message for RosaryMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Intra(_, message) => ring_kind!("rosary-intra", message),
            Self::Inter(_, message) => ring_kind!("rosary-inter", message),
            Self::AskRoots => "rosary-ask-roots",
            Self::Register(_) => "rosary-register",
            Self::Roots(_) => "rosary-roots",
            Self::Reserve(..) => "rosary-reserve",
            Self::Reserved(_) => "rosary-reserved",
            Self::Probe(_) => "rosary-probe",
            Self::Landmark(_) => "rosary-landmark",
            Self::Handshake(_) => "rosary-handshake",
            Self::Report(_) => "rosary-report",
            Self::CacheList(_) => "rosary-cache-list",
            Self::Goodbye => "rosary-goodbye",
            Self::Succeed(_) => "rosary-succeed",
            Self::NewRoot(_) => "rosary-new-root",
            Self::NewNeighbour(..) => "rosary-new-neighbour",
            Self::Disband(_) => "rosary-disband",
            Self::Publish(_) => "rosary-publish",
            Self::News(_) => "rosary-news",
            Self::Spread(_) => "rosary-spread",
            Self::Listing(_) => "rosary-listing",
            Self::Lacking(_) => "rosary-lacking",
            Self::Restore(..) => "rosary-restore",
            Self::Supply(..) => "rosary-supply",
            Self::Requested(..) => "rosary-requested",
            Self::Miss(_) => "rosary-miss",
            Self::Search(_) => "rosary-search",
            Self::Absent(_) => "rosary-absent",
            Self::Found(..) => "rosary-found",
            Self::Exhausted(..) => "rosary-exhausted",
            Self::Copying(..) => "rosary-copying",
            Self::Answer(..) => "rosary-answer",
            Self::NotFound(_) => "rosary-not-found",
        }
    }

    fn size(&self) -> u64 {
        let list = |length: usize, each: u64| FIELD_BYTES + each * length as u64;
        match self {
            Self::Intra(_, message) => ID_BYTES + message.size(),
            Self::Inter(addressee, message) => addressee.map_or(0, |_| ID_BYTES) + message.size(),
            Self::AskRoots | Self::Goodbye | Self::Probe(None) => 0,
            Self::Register(_) | Self::Probe(_) | Self::Succeed(_) | Self::NewRoot(_) => {
                Term::WIRE_BYTES
            }
            Self::Roots(roots) => list(roots.len(), Term::WIRE_BYTES),
            Self::Reserve(..) => ID_BYTES + Candidate::WIRE_BYTES,
            Self::Reserved(_) => ID_BYTES,
            Self::Landmark(landmark) => {
                let neighbours = list(landmark.neighbours.len(), ADDRESS_BYTES);
                Term::WIRE_BYTES + FIELD_BYTES + neighbours + Digest::WIRE_BYTES
            }
            Self::Handshake(_) => Candidate::WIRE_BYTES,
            Self::Report(report) => {
                let digests = Span::WIRE_BYTES + 2 * Digest::WIRE_BYTES;
                let content = report.digests.map_or(0, |_| digests);
                Term::WIRE_BYTES + Candidate::WIRE_BYTES + FIELD_BYTES + content
            }
            Self::CacheList(list) => list.wire_bytes(),
            Self::NewNeighbour(..) | Self::Disband(_) => ADDRESS_BYTES,
            Self::Publish(_) | Self::News(_) | Self::Lacking(_) | Self::Requested(..) => {
                Object::WIRE_BYTES
            }
            Self::Spread(spread) => Object::WIRE_BYTES + list(spread.rest.len(), ADDRESS_BYTES),
            Self::Listing(listing) => {
                ID_BYTES + Span::WIRE_BYTES + list(listing.objects.len(), Object::WIRE_BYTES)
            }
            Self::Restore(..) => Object::WIRE_BYTES + ADDRESS_BYTES,
            Self::Supply(..) => Wish::WIRE_BYTES + ADDRESS_BYTES,
            Self::Miss(_) => Wish::WIRE_BYTES,
            Self::Search(_) | Self::Absent(_) => Branch::WIRE_BYTES,
            Self::Found(..) => QUERY_BYTES + FIELD_BYTES,
            Self::Exhausted(..) => QUERY_BYTES + CREDIT_BYTES,
            Self::Copying(..) => ANSWER_BYTES + ADDRESS_BYTES,
            Self::Answer(..) | Self::NotFound(_) => ANSWER_BYTES + ID_BYTES,
        }
    }

    fn class(&self) -> Class {
        match self {
            Self::Intra(_, message) => message.class(),
            Self::Inter(_, message) => message.class(),
            Self::Requested(..)
            | Self::Miss(_)
            | Self::Search(_)
            | Self::Absent(_)
            | Self::Supply(.., Errand::Request(..)) => Class::Query,
            _ => self.query().map_or(Class::Upkeep, |_| Class::Answer),
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Intra(_, message) => message.query(),
            Self::Inter(_, message) => message.query(),
            Self::Miss(wish) => Some(wish.query),
            Self::Search(branch) | Self::Absent(branch) => Some(branch.wish.query),
            Self::Supply(.., Errand::Request(query, _))
            | Self::Requested(_, query)
            | Self::Found(query, _)
            | Self::Exhausted(query, _)
            | Self::Copying(query, ..)
            | Self::Answer(query, ..)
            | Self::NotFound(query) => Some(*query),
            _ => None,
        }
    }
}
