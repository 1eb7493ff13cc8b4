//! What a packet carries, and why it may be dropped.

use overlaysim_units::Time;

use crate::Message;
use crate::tcp::Segment;

/// The IP and UDP headers.
pub const UDP_HEADER_BYTES: u16 = 28;
/// The largest packet that a peer sends.
pub(crate) const MTU: u16 = 1500;

/// It waits in a slab while its event crosses the network. The event names both its ends.
pub(crate) enum Packet {
    Stamp(Time),
    /// A datagram that needs no further packet: a whole one, or the last of `parts`.
    Datagram {
        message: Box<dyn Message>,
        number: u32,
        parts: u32,
    },
    /// An earlier part of a datagram above the MTU.
    Part {
        number: u32,
    },
    Segment(Segment),
}

/// Why a packet was dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DropCause {
    /// A queue was full.
    Queue,
    /// It was lost on the wire.
    Loss,
    /// Its next link was down.
    LinkDown,
    /// No route led to its destination.
    NoRoute,
    /// Its destination was across a partition.
    Partition,
    /// Its destination was powered off.
    HostDown,
    /// CoDel dropped it as it left a queue.
    Codel,
    /// Its destination was behind a NAT, and had not asked for it.
    Unreachable,
    /// Its destination had too many messages waiting to be processed.
    Overload,
}

impl DropCause {
    /// Its name in traces.
    pub fn name(self) -> &'static str {
        match self {
            Self::Queue => "queue",
            Self::Loss => "loss",
            Self::LinkDown => "link-down",
            Self::NoRoute => "no-route",
            Self::Partition => "partition",
            Self::HostDown => "host-down",
            Self::Codel => "codel",
            Self::Unreachable => "unreachable",
            Self::Overload => "overload",
        }
    }
}
