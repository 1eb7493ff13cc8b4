//! The frames of libp2p's pubsub, and their sizes as protocol buffers inside yamux.

use std::sync::Arc;

use crate::{Broadcast, BroadcastId, Class, Message, Topic};

/// The lengths of Ethereum's topic names and message ids.
const TOPIC_BYTES: u64 = 38;
const ID_BYTES: u64 = 20;
/// A field that holds a flag, or a backoff in seconds.
const SMALL_FIELD_BYTES: u64 = 2;
const YAMUX_HEADER_BYTES: u64 = 12;
const YAMUX_BODY_BYTES: u64 = 16 * 1024;

/// What neighbours send each other.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Frame {
    /// The sender wants this topic.
    Subscribe(Topic),
    /// A whole message, unsigned. The hops are for the traces, and take no bytes.
    Data(Broadcast, u32),
    /// The sender has put the receiver in its mesh.
    Graft(Topic),
    /// The sender has taken the receiver out of its mesh, or will not have it there.
    Prune(Topic),
    /// The sender has had these messages lately.
    IHave(Topic, Arc<[BroadcastId]>),
    /// The sender asks for these messages.
    IWant(Arc<[BroadcastId]>),
    /// The sender has this message already.
    IDontWant(BroadcastId),
}

impl Frame {
    /// Its bytes with the length before it, as yamux gets them.
    fn encoded_bytes(&self) -> u64 {
        let topic = field(TOPIC_BYTES);
        let ids = |count: usize| count as u64 * field(ID_BYTES);
        let control = |item| field(field(item));
        let body = match self {
            Self::Subscribe(_) => field(SMALL_FIELD_BYTES + topic),
            Self::Data(broadcast, _) => field(message_bytes(broadcast)),
            Self::Graft(_) => control(topic),
            Self::Prune(_) => control(topic + SMALL_FIELD_BYTES),
            Self::IHave(_, had) => control(topic + ids(had.len())),
            Self::IWant(wanted) => control(ids(wanted.len())),
            Self::IDontWant(_) => control(ids(1)),
        };
        varint(body) + body
    }
}

/// A message with its topic, which is what the threshold for IDONTWANT applies to.
pub(super) fn message_bytes(broadcast: &Broadcast) -> u64 {
    field(broadcast.size.bytes()) + field(TOPIC_BYTES)
}

fn varint(value: u64) -> u64 {
    u64::from(value.max(1).ilog2() / 7 + 1)
}

/// A tag, a length and so many bytes.
fn field(bytes: u64) -> u64 {
    1 + varint(bytes) + bytes
}

impl Message for Frame {
    fn kind(&self) -> &'static str {
        match self {
            Self::Subscribe(_) => "subscribe",
            Self::Data(..) => "data",
            Self::Graft(_) => "graft",
            Self::Prune(_) => "prune",
            Self::IHave(..) => "ihave",
            Self::IWant(_) => "iwant",
            Self::IDontWant(_) => "idontwant",
        }
    }

    fn size(&self) -> u64 {
        let bytes = self.encoded_bytes();
        bytes + bytes.div_ceil(YAMUX_BODY_BYTES) * YAMUX_HEADER_BYTES
    }

    fn class(&self) -> Class {
        match self {
            Self::Data(..) => Class::Query,
            Self::IWant(_) | Self::IDontWant(_) => Class::Answer,
            _ => Class::Upkeep,
        }
    }
}
