//! What a packet carries. It waits in a slab while its event crosses the network.

use overlaysim_units::Time;

use crate::tcp::Segment;
use crate::{Message, PeerId};

/// The IP and UDP headers.
pub const UDP_HEADER_BYTES: u16 = 28;
/// The IP and TCP headers.
pub const TCP_HEADER_BYTES: u16 = 40;
/// The largest packet that a peer sends.
pub(crate) const MTU: u16 = 1500;

pub(crate) struct Packet {
    pub from: PeerId,
    pub body: Body,
}

pub(crate) enum Body {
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
