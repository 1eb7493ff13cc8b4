//! The servers that every overlay has, and what peers say to them.

mod bootstrap;
mod origin;

use std::any::Any;

pub(crate) use bootstrap::Bootstrap;
pub(crate) use origin::Origin;

use crate::rpc::Envelope;
use crate::{Class, Message, Object, PeerId, QueryId};

/// An IPv4 address and a port.
const ADDRESS_BYTES: u64 = 6;

#[derive(Debug, Clone)]
pub(crate) enum Service {
    /// A peer asks the bootstrap server for contacts.
    Hello {
        is_member: bool,
        /// A peer behind NAT is never named to others.
        is_reachable: bool,
        dead: Vec<PeerId>,
    },
    /// A peer has joined.
    Register,
    /// A peer is leaving.
    Goodbye,
    /// The origin asks the bootstrap server for members.
    Sample,
    Contacts(Vec<PeerId>),
    /// A peer asks whether the origin will serve it.
    Fallback(QueryId),
    /// The origin offers an object to a member, which may refuse.
    Publish(Object),
}

impl Message for Service {
    fn kind(&self) -> &'static str {
        match self {
            Self::Hello { .. } | Self::Sample => "bootstrap-ask",
            Self::Register => "bootstrap-register",
            Self::Goodbye => "bootstrap-goodbye",
            Self::Contacts(_) => "bootstrap-contacts",
            Self::Fallback(_) => "origin-ask",
            Self::Publish(_) => "origin-publish",
        }
    }

    fn size(&self) -> u64 {
        match self {
            Self::Hello { dead: peers, .. } | Self::Contacts(peers) => {
                ADDRESS_BYTES * peers.len() as u64
            }
            Self::Register | Self::Goodbye | Self::Sample => 0,
            Self::Fallback(_) | Self::Publish(_) => Object::WIRE_BYTES,
        }
    }

    fn class(&self) -> Class {
        match self {
            Self::Fallback(_) => Class::Answer,
            _ => Class::Upkeep,
        }
    }

    fn query(&self) -> Option<QueryId> {
        match self {
            Self::Fallback(query) => Some(*query),
            _ => None,
        }
    }
}

fn open(datagram: Box<dyn Message>) -> Option<Envelope<Service>> {
    (datagram as Box<dyn Any>)
        .downcast()
        .ok()
        .map(|envelope| *envelope)
}
