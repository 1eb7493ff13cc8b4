//! What can be watched, and what is then seen.

use overlaysim_underlay::PortId;
use overlaysim_units::Time;

use crate::{ConnectionId, DropCause, PeerId, QueryId};

/// What to observe.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Watch {
    /// Hosts whose packets are captured, byte for byte.
    pub captured: Vec<PeerId>,
    /// Whether to note every enqueue, drop and delivery.
    pub packets: bool,
    /// A query to follow over every link.
    pub query: Option<QueryId>,
    /// A host whose messages and timers are logged.
    pub logged: Option<PeerId>,
}

/// The header of a captured segment, with both initial sequence numbers 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct TcpHeader {
    /// The connection that it belongs to.
    pub connection: ConnectionId,
    /// The sequence number.
    pub sequence: u32,
    /// The acknowledgement number, if the ACK bit is set.
    pub acknowledgement: Option<u32>,
    /// It opens the connection.
    pub syn: bool,
    /// It ends the sender's data.
    pub fin: bool,
    /// It aborts the connection.
    pub reset: bool,
}

/// A packet as a captured host sent or received it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capture {
    /// The host that saw it.
    pub at: PeerId,
    /// Its source.
    pub from: PeerId,
    /// Its destination.
    pub to: PeerId,
    /// `None` for UDP.
    pub tcp: Option<TcpHeader>,
    /// The options of its TCP header, as on the wire.
    pub tcp_options: Vec<u8>,
    /// Its bytes after the headers.
    pub payload: Vec<u8>,
}

/// An enqueue, a drop or a delivery.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PacketEvent {
    /// Its source.
    pub from: PeerId,
    /// Its destination.
    pub to: PeerId,
    /// The port that accepted or dropped it. With neither this nor `dropped`, it was delivered.
    pub port: Option<PortId>,
    /// Why it was dropped, if it was.
    pub dropped: Option<DropCause>,
    /// TCP, or else UDP.
    pub is_tcp: bool,
    /// Its bytes, with headers.
    pub bytes: u16,
}

/// A step of the followed query or the logged host.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// `send`, `receive`, `enqueue`, `dequeue`, `drop`, or what an application logged.
    pub event: &'static str,
    /// The host that acted or, on a link, the packet's source.
    pub peer: PeerId,
    /// The other end of the message.
    pub other: Option<PeerId>,
    /// The port that a packet was offered to.
    pub port: Option<PortId>,
    /// How long it waits there for the wire. Where CoDel holds it, a `dequeue` gives this.
    pub queue_delay: Option<Time>,
    /// The message, timer or cause, in words.
    pub detail: String,
}

/// Something that was watched for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation {
    /// See [`Watch::captured`].
    Capture(Capture),
    /// See [`Watch::packets`].
    Packet(PacketEvent),
    /// See [`Watch::query`] and [`Watch::logged`].
    Step(Step),
}
