//! A TCP segment.

use std::ops::Range;
use std::sync::Arc;

use super::{ConnectionId, StreamOptions};
use crate::Message;

/// The IP and TCP headers.
pub const TCP_HEADER_BYTES: u16 = 40;

/// A message and the stream offset just past its last byte.
pub(crate) type Framed = (u64, Arc<dyn Message>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flags {
    Syn,
    SynAck,
    Ack,
    /// It takes one sequence number and carries no data.
    Fin,
    KeepAlive,
    Reset,
}

/// What timestamps would tell of retransmissions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Marks(u8);

impl Marks {
    const RESENT: u8 = 1;
    const ANSWERS_RESENT: u8 = 2;

    pub fn new(is_resent: bool, answers_resent: bool) -> Self {
        Self(
            (u8::from(is_resent) * Self::RESENT)
                | (u8::from(answers_resent) * Self::ANSWERS_RESENT),
        )
    }

    /// Whether its first byte has been sent before.
    pub fn is_resent(self) -> bool {
        self.0 & Self::RESENT != 0
    }

    /// The same of the last segment that its sender received and that left no gap.
    pub fn answers_resent(self) -> bool {
        self.0 & Self::ANSWERS_RESENT != 0
    }
}

/// What a segment carries behind its fixed header. Only one without data has an option, so that none
/// outgrows the MTU.
#[derive(Debug)]
pub(crate) enum Contents {
    Nothing,
    /// The one message that has a byte in it. It may be left out unless it ends here.
    Message(Framed),
    /// The several that do.
    Messages(Box<[Framed]>),
    SackPermitted,
    /// A SACK option.
    Blocks(Box<[Range<u64>]>),
}

/// Sequence numbers are offsets in the stream, so the first byte is 0.
#[derive(Debug)]
pub(crate) struct Segment {
    pub connection: ConnectionId,
    pub options: StreamOptions,
    pub flags: Flags,
    pub marks: Marks,
    pub length: u16,
    pub sequence: u64,
    pub acknowledged: u64,
    pub contents: Contents,
}

impl Segment {
    pub fn opens(&self) -> bool {
        self.flags == Flags::Syn
    }

    /// Whether it is an acknowledgement and no more.
    pub fn is_bare(&self) -> bool {
        self.flags == Flags::Ack && self.length == 0
    }

    /// The sequence numbers of its data or its FIN.
    pub fn numbers(&self) -> Range<u64> {
        let length = u64::from(self.length) + u64::from(self.flags == Flags::Fin);
        self.sequence..self.sequence + length
    }

    pub fn messages(&self) -> &[Framed] {
        match &self.contents {
            Contents::Message(message) => std::slice::from_ref(message),
            Contents::Messages(messages) => messages,
            _ => &[],
        }
    }

    pub fn blocks(&self) -> &[Range<u64>] {
        match &self.contents {
            Contents::Blocks(blocks) => blocks,
            _ => &[],
        }
    }

    /// Its size with all headers. An option is padded to whole words.
    #[inline]
    pub fn packet_bytes(&self) -> u16 {
        let option = match &self.contents {
            Contents::Nothing | Contents::Message(_) | Contents::Messages(_) => 0,
            Contents::SackPermitted => 4,
            Contents::Blocks(blocks) => 4 + 8 * blocks.len() as u16,
        };
        TCP_HEADER_BYTES + option + self.length
    }

    /// What a host that does not know the connection answers.
    #[inline]
    pub fn reset_in_reply(&self) -> Option<Self> {
        (self.flags != Flags::Reset).then(|| Self {
            connection: self.connection,
            options: self.options,
            flags: Flags::Reset,
            marks: Marks::default(),
            length: 0,
            sequence: self.acknowledged,
            acknowledged: self.sequence,
            contents: Contents::Nothing,
        })
    }
}
