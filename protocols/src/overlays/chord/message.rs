//! What Chord peers send each other, and what they remember meanwhile.

use super::fingers::Level;
use super::ring::{ADDRESS_BYTES, Contact, ID_BYTES, RingCall, RingMessage, RingTimer};
use super::route::Seconds;
use crate::overlays::forks::Trail;
use crate::{Class, Id, Message, Object, ObjectId, PeerId, QueryId};

/// Its purpose, a request number and the hop count.
const LOOKUP_HEADER_BYTES: u64 = 8;
const ESTIMATE_BYTES: u64 = 4;

/// What the asker will do with the result of a lookup.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Answer its user, who wants the key's owner or else this object.
    Request(QueryId, Option<ObjectId>),
    Finger(Level),
    /// Join there, or merge with a ring that lacks the asker.
    Position,
    /// Hand a new object to its owner.
    Publish,
    /// Hand over stored objects, and go on to the next owner.
    Sweep,
}

impl Purpose {
    pub(super) fn query(self) -> Option<QueryId> {
        match self {
            Self::Request(query, _) => Some(query),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Lookup {
    pub(super) key: Id,
    pub(super) asker: Contact,
    pub(super) purpose: Purpose,
    /// The live peers that it has reached.
    pub(super) hops: u32,
    /// The peers that it has found dead. All of them precede the key.
    pub(super) avoid: Vec<PeerId>,
    pub(super) trail: Trail,
}

/// The result of a lookup.
#[derive(Debug, Clone)]
pub struct Found {
    pub(super) key: Id,
    pub(super) purpose: Purpose,
    pub(super) hops: u32,
    /// The peer at which it ended.
    pub(super) predecessor: Contact,
    /// The key's owner, and as many of the peers after it as the purpose needs.
    pub(super) holders: Vec<Contact>,
}

/// Objects that belong at the receiver, and where to pull those that it lacks.
#[derive(Debug, Clone)]
pub struct Offer {
    pub(super) source: PeerId,
    pub(super) objects: Vec<Object>,
    /// It comes from their owner, which has no room for them.
    pub(super) is_relayed: bool,
}

/// A reply, with the sender's estimate of the time to finish a request at each level.
#[derive(Debug, Clone)]
pub struct Advised {
    pub(super) reply: ChordMessage,
    pub(super) advice: Vec<Seconds>,
}

#[derive(Debug, Clone)]
pub enum ChordMessage {
    Ring(RingMessage),
    Ping,
    Pong,
    Advised(Box<Advised>),
    /// A recursive lookup, or a step of an iterative one.
    Lookup(Box<Lookup>),
    /// The acknowledgement of a hop, with the sender's estimate of the time still needed.
    HopAck(Seconds),
    /// The reply to an iterative step: whom to ask next, the best first.
    Referral(Box<[Contact]>),
    Found(Box<Found>),
    /// Is the receiver a member, and does it hold the object? If not, it refuses.
    Confirm(QueryId, Option<ObjectId>),
    Offer(Box<Offer>),
    /// The reply to an offer: those of the objects that the sender owns, and stores or has no room for.
    Stored(Box<[ObjectId]>),
}

impl ChordMessage {
    pub(super) fn into_ring(self) -> Option<RingMessage> {
        match self {
            Self::Ring(message) => Some(message),
            _ => None,
        }
    }
}

impl Message for ChordMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Ring(message) => message.kind(),
            Self::Ping => "chord-ping",
            Self::Pong => "chord-pong",
            Self::Advised(advised) => advised.reply.kind(),
            Self::Lookup(lookup) => match lookup.purpose {
                Purpose::Request(..) => "chord-request",
                Purpose::Finger(_) => "chord-find-finger",
                _ => "chord-find",
            },
            Self::HopAck(_) => "chord-hop-ack",
            Self::Referral(_) => "chord-referral",
            Self::Found(found) => match found.purpose {
                Purpose::Request(..) => "chord-answer",
                Purpose::Finger(_) => "chord-found-finger",
                _ => "chord-found",
            },
            Self::Confirm(..) => "chord-confirm",
            Self::Offer(_) => "chord-offer",
            Self::Stored(_) => "chord-stored",
        }
    }

    fn size(&self) -> u64 {
        let keyed = LOOKUP_HEADER_BYTES + ID_BYTES;
        let contacts = |count: usize| count as u64 * Contact::WIRE_BYTES;
        match self {
            Self::Ring(message) => message.size(),
            Self::Ping | Self::Pong => 0,
            Self::Advised(advised) => {
                advised.reply.size() + advised.advice.len() as u64 * ESTIMATE_BYTES
            }
            Self::Lookup(lookup) => keyed + contacts(1) + lookup.avoid.len() as u64 * ADDRESS_BYTES,
            Self::HopAck(_) => ESTIMATE_BYTES,
            Self::Referral(peers) => contacts(peers.len()),
            Self::Found(found) => keyed + contacts(1 + found.holders.len()),
            Self::Confirm(..) => keyed,
            Self::Offer(offer) => ADDRESS_BYTES + offer.objects.len() as u64 * Object::WIRE_BYTES,
            Self::Stored(objects) => objects.len() as u64 * ID_BYTES,
        }
    }

    fn class(&self) -> Class {
        match (self, self.query()) {
            (_, None) => Class::Upkeep,
            (Self::Found(_), _) => Class::Answer,
            _ => Class::Query,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Lookup(lookup) => lookup.purpose.query(),
            Self::Found(found) => found.purpose.query(),
            Self::Confirm(query, _) => Some(*query),
            _ => None,
        }
    }
}

/// An iterative lookup, as its asker remembers it during one step.
#[derive(Debug)]
pub struct Walk {
    pub(super) lookup: Lookup,
    /// The peer being asked, unless only its address is known.
    pub(super) asked: Option<Contact>,
    /// The peers that have referred it on, in order.
    pub(super) path: Vec<PeerId>,
    /// What is left of the last referral, the best last.
    pub(super) spares: Vec<Contact>,
    /// Whether it began at a contact, and so cannot fall back on the asker's table.
    pub(super) is_foreign: bool,
}

/// A request whose holders are being asked in turn.
#[derive(Debug)]
pub struct Confirmation {
    pub(super) query: QueryId,
    pub(super) object: Option<ObjectId>,
    pub(super) hops: u32,
    /// Those not yet asked, the next last.
    pub(super) holders: Vec<Contact>,
}

/// What becomes of a peer's own copies of the objects that it offers, once their owner stores them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Copies {
    Kept,
    Ceded,
}

#[derive(Debug)]
pub enum Call {
    Ring(RingCall),
    Ping(Contact),
    /// A hop of a recursive lookup, with the level of the key if it is a request.
    Hop(Contact, Option<Level>),
    /// The first hop of a recursive lookup through a contact.
    Enter,
    Step(Box<Walk>),
    /// The result of a lookup, with its asker if that is worth caching.
    Found(Option<Contact>),
    Confirm(Box<Confirmation>),
    Offer(Copies),
}

#[derive(Debug)]
pub enum Timer {
    Ring(RingTimer),
    /// The next period of upkeep begins.
    Period,
    /// The configured route takes over from the greedy one.
    RouteFrom,
    /// A further ping is due.
    Ping,
    /// Start this request again if it is still unanswered.
    Retry(Id, QueryId, Option<ObjectId>),
    /// Requests have waited long enough for this finger.
    Release(Level),
    /// Check that the stored objects are where they belong.
    Sweep,
}
