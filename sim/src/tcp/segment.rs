//! A TCP segment.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{ConnectionId, StreamOptions};
use crate::Message;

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

/// Sequence numbers are offsets in the stream, so the first byte is 0.
#[derive(Debug)]
pub(crate) struct Segment {
    pub connection: ConnectionId,
    pub options: StreamOptions,
    pub flags: Flags,
    pub length: u16,
    pub sequence: u64,
    pub acknowledged: u64,
    /// The messages that have a byte in it.
    pub messages: SmallVec<[Framed; 1]>,
}

impl Segment {
    pub fn opens(&self) -> bool {
        self.flags == Flags::Syn
    }

    /// What a host that does not know the connection answers.
    #[inline]
    pub fn reset_in_reply(&self) -> Option<Self> {
        (self.flags != Flags::Reset).then(|| Self {
            connection: self.connection,
            options: self.options,
            flags: Flags::Reset,
            length: 0,
            sequence: self.acknowledged,
            acknowledged: self.sequence,
            messages: SmallVec::new(),
        })
    }
}
