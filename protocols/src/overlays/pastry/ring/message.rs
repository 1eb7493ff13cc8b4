//! What the members of a ring say to each other, and the sizes on the wire.

use overlaysim_units::Time;

use super::node::{ADDRESS_BYTES, ID_BYTES, Node};
use crate::overlays::forks::Trail;
use crate::{Class, Id, Message, Object, PeerId, QueryId};

/// The hop count, flags and tag of a routed message, or a row number and a count.
const FIELD_BYTES: u64 = 4;

/// A message on its way to the owner of a key.
#[derive(Debug, Clone)]
pub struct Route<P> {
    pub key: Id,
    pub hops: u16,
    /// It has taken a step by numerical distance alone. So must every later step, which rules out
    /// loops when tables disagree.
    pub is_closing: bool,
    /// The row in which the last peer had no entry for the key.
    pub gap: Option<u8>,
    /// Any copy will do, and it has not yet been steered to one.
    pub seeks_copy: bool,
    pub trail: Trail,
    pub cargo: Cargo<P>,
}

impl<P> Route<P> {
    pub fn new(key: Id, cargo: Cargo<P>) -> Self {
        Self {
            key,
            hops: 0,
            is_closing: false,
            gap: None,
            seeks_copy: false,
            trail: Trail::default(),
            cargo,
        }
    }
}

impl<P: Message> Route<P> {
    /// Whether it has met silence, and is too late to be of use or, under heavy loss, has met it so
    /// often that other copies are likely under way. Only requests are given up, and seeks, which
    /// are repeated anyway.
    #[inline]
    pub fn is_abandoned(&self, now: Time, timeout: Time, is_loss_heavy: bool) -> bool {
        (self.trail.is_overdue(now, timeout) || (is_loss_heavy && self.trail.is_astray()))
            && match &self.cargo {
                Cargo::Payload(payload) => payload.query().is_some(),
                Cargo::Seek(_) => true,
                Cargo::Join(_) | Cargo::Store(_) => false,
            }
    }
}

#[derive(Debug, Clone)]
pub enum Cargo<P> {
    /// A newcomer's id is the key.
    Join(Box<Joiner>),
    /// This member's id is the key. If another peer owns it, two rings have met.
    Seek(PeerId),
    Store(Box<Handover>),
    /// The business of the ring's holder.
    Payload(P),
}

/// A newcomer, and the table rows collected for it so far.
#[derive(Debug, Clone)]
pub struct Joiner {
    pub address: PeerId,
    pub rows: u8,
    pub nodes: Vec<Node>,
}

/// Asks the key's owner to fetch an object from `source`, or to tell `sender` that it has it.
#[derive(Debug, Clone, Copy)]
pub struct Handover {
    pub object: Object,
    pub source: PeerId,
    pub sender: PeerId,
}

/// An `Id` with no name is the sender's.
#[derive(Debug, Clone)]
pub enum RingMessage<P> {
    Route(Route<P>),
    /// Acknowledges a hop, and names a peer for the sender's empty slot.
    Filler(Node),
    /// Times a round trip.
    Probe,
    AskLeaves,
    /// Asks for the deepest row that has an entry, down to this one.
    AskRow(u8),
    Row(u8, Vec<Node>),
    /// The rows and the leaf set for a newcomer.
    Welcome(Id, Vec<Node>),
    /// A newcomer, and the row of its table that the receiver is in.
    Announce(Id, Vec<Node>),
    /// A leaf set. As a call it asks for the receiver's.
    Leaves(Id, Vec<Node>),
    Heartbeat(Id),
    Goodbye(Id),
    /// Objects that the sender holds and the receiver should.
    Offer(Vec<Object>),
    /// Objects that the sender owns and has no room for, and where the receiver can fetch them.
    Relay(PeerId, Vec<Object>),
    /// The sender owns the object's key, and holds it or has no room for it.
    Stored(Id, Box<Object>),
}

/// The `Message::kind` of a ring's message, under a prefix.
macro_rules! ring_kind {
    ($prefix:literal, $message:expr) => {{
        use $crate::pastry::ring::{Cargo, RingMessage};
        match $message {
            RingMessage::Route(route) => match &route.cargo {
                Cargo::Join(_) => concat!($prefix, "-join"),
                Cargo::Seek(_) => concat!($prefix, "-seek"),
                Cargo::Store(_) => concat!($prefix, "-store"),
                Cargo::Payload(payload) => payload.kind(),
            },
            RingMessage::Filler(_) => concat!($prefix, "-filler"),
            RingMessage::Probe => concat!($prefix, "-probe"),
            RingMessage::AskLeaves => concat!($prefix, "-ask-leaves"),
            RingMessage::AskRow(_) => concat!($prefix, "-ask-row"),
            RingMessage::Row(..) => concat!($prefix, "-row"),
            RingMessage::Welcome(..) => concat!($prefix, "-welcome"),
            RingMessage::Announce(..) => concat!($prefix, "-announce"),
            RingMessage::Leaves(..) => concat!($prefix, "-leaves"),
            RingMessage::Heartbeat(_) => concat!($prefix, "-heartbeat"),
            RingMessage::Goodbye(_) => concat!($prefix, "-goodbye"),
            RingMessage::Offer(_) | RingMessage::Relay(..) => concat!($prefix, "-offer"),
            RingMessage::Stored(..) => concat!($prefix, "-stored"),
        }
    }};
}
pub(crate) use ring_kind;

fn list_bytes(nodes: &[Node]) -> u64 {
    FIELD_BYTES + Node::WIRE_BYTES * nodes.len() as u64
}

impl<P: Message> RingMessage<P> {
    /// What the ring's holder is routing, if that is what this is.
    #[inline]
    pub fn payload(&self) -> Option<&P> {
        match self {
            Self::Route(Route {
                cargo: Cargo::Payload(payload),
                ..
            }) => Some(payload),
            _ => None,
        }
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Route(route) => ID_BYTES + FIELD_BYTES + route.cargo.size(),
            Self::Filler(_) => Node::WIRE_BYTES,
            Self::Probe | Self::AskLeaves => 0,
            Self::AskRow(_) => FIELD_BYTES,
            Self::Row(_, nodes) => list_bytes(nodes),
            Self::Welcome(_, nodes) | Self::Announce(_, nodes) | Self::Leaves(_, nodes) => {
                ID_BYTES + list_bytes(nodes)
            }
            Self::Heartbeat(_) | Self::Goodbye(_) => ID_BYTES,
            Self::Offer(objects) => FIELD_BYTES + Object::WIRE_BYTES * objects.len() as u64,
            Self::Relay(_, objects) => {
                ADDRESS_BYTES + FIELD_BYTES + Object::WIRE_BYTES * objects.len() as u64
            }
            Self::Stored(..) => ID_BYTES + Object::WIRE_BYTES,
        }
    }

    pub fn class(&self) -> Class {
        self.payload().map_or(Class::Upkeep, Message::class)
    }

    pub fn query(&self) -> Option<QueryId> {
        self.payload()?.query()
    }
}

impl<P: Message> Cargo<P> {
    fn size(&self) -> u64 {
        match self {
            Self::Join(joiner) => ADDRESS_BYTES + list_bytes(&joiner.nodes),
            Self::Seek(_) => ADDRESS_BYTES,
            Self::Store(_) => Object::WIRE_BYTES - ID_BYTES + 2 * ADDRESS_BYTES,
            Self::Payload(payload) => payload.size(),
        }
    }
}
