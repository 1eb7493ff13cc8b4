//! Watching packets and messages without changing them. With nothing to watch there is no tap.

use overlaysim_underlay::PortId;
use overlaysim_units::Time;

use crate::event::Event;
use crate::packet::{Body, Packet};
use crate::tcp::{Flags, Segment};
use crate::{ConnectionId, Message, PeerId, QueryId, UDP_HEADER_BYTES};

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
        }
    }
}

/// The header of a captured segment, with both initial sequence numbers 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct TcpHeader {
    pub connection: ConnectionId,
    pub sequence: u32,
    pub acknowledgement: Option<u32>,
    pub syn: bool,
    pub fin: bool,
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
    /// `send`, `receive`, `enqueue`, `drop`, or what an application logged.
    pub event: &'static str,
    /// The host that acted or, on a link, the packet's source.
    pub peer: PeerId,
    /// The other end of the message.
    pub other: Option<PeerId>,
    /// The port that a packet was offered to.
    pub port: Option<PortId>,
    /// How long it waits there for the wire.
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

pub(crate) struct Tap {
    watch: Watch,
    /// The region's ports, in its own numbering.
    ports: Vec<PortId>,
    /// The order of the event being handled, by which the regions' observations are merged.
    order: u64,
    pub seen: Vec<(Time, u64, Observation)>,
}

impl Tap {
    pub fn new(watch: &Watch) -> Option<Box<Self>> {
        let tap = || Self {
            watch: watch.clone(),
            ports: Vec::new(),
            order: 0,
            seen: Vec::new(),
        };
        (*watch != Watch::default()).then(|| Box::new(tap()))
    }

    pub fn add_port(&mut self, port: PortId) {
        self.ports.push(port);
    }

    pub fn begin(&mut self, event: &Event) {
        self.order = event.order;
    }

    fn see(&mut self, time: Time, observation: Observation) {
        self.seen.push((time, self.order, observation));
    }

    fn follows(&self, message: &dyn Message) -> bool {
        self.watch.query.is_some() && message.query() == self.watch.query
    }

    #[cold]
    pub fn log(
        &mut self,
        time: Time,
        peer: PeerId,
        event: &'static str,
        detail: impl FnOnce() -> String,
    ) {
        if self.watch.logged == Some(peer) {
            let step = Step {
                event,
                peer,
                other: None,
                port: None,
                queue_delay: None,
                detail: detail(),
            };
            self.see(time, Observation::Step(step));
        }
    }

    #[cold]
    pub fn message(
        &mut self,
        time: Time,
        peer: PeerId,
        event: &'static str,
        other: PeerId,
        message: &dyn Message,
    ) {
        if self.watch.logged == Some(peer) || self.follows(message) {
            let detail = format!("{message:?}");
            let step = Step {
                event,
                peer,
                other: Some(other),
                port: None,
                queue_delay: None,
                detail,
            };
            self.see(time, Observation::Step(step));
        }
    }

    #[cold]
    pub fn enqueue(&mut self, event: &Event, packet: &Packet, port: u32, wait: Time) {
        let port = Some(self.ports[port as usize]);
        self.packet_event(event, packet, port, None);
        self.packet_step(event, packet, port, Ok(wait));
    }

    #[cold]
    pub fn drop_packet(
        &mut self,
        event: &Event,
        packet: &Packet,
        port: Option<u32>,
        cause: DropCause,
    ) {
        let port = port.map(|port| self.ports[port as usize]);
        self.packet_event(event, packet, port, Some(cause));
        self.packet_step(event, packet, port, Err(cause));
    }

    #[cold]
    pub fn deliver(&mut self, event: &Event, packet: &Packet) {
        let to = PeerId(event.target);
        self.packet_event(event, packet, None, None);
        if to != packet.from {
            self.capture_at(event.time, to, to, event.size, packet);
        }
    }

    /// Captures a packet as it is sent.
    #[cold]
    pub fn capture(&mut self, time: Time, from: PeerId, to: PeerId, size: u16, packet: &Packet) {
        if to != from {
            self.capture_at(time, from, to, size, packet);
        }
    }

    fn capture_at(&mut self, time: Time, at: PeerId, to: PeerId, size: u16, packet: &Packet) {
        if !self.watch.captured.contains(&at) {
            return;
        }
        let (tcp, payload) = match &packet.body {
            Body::Segment(segment) => (Some(tcp_header(segment)), segment_payload(segment)),
            body => (
                None,
                datagram_payload(body, size.saturating_sub(UDP_HEADER_BYTES)),
            ),
        };
        self.see(
            time,
            Observation::Capture(Capture {
                at,
                from: packet.from,
                to,
                tcp,
                payload,
            }),
        );
    }

    fn packet_event(
        &mut self,
        event: &Event,
        packet: &Packet,
        port: Option<PortId>,
        dropped: Option<DropCause>,
    ) {
        if self.watch.packets {
            let is_tcp = matches!(packet.body, Body::Segment(_));
            let (from, to, bytes) = (packet.from, PeerId(event.target), event.size);
            self.see(
                event.time,
                Observation::Packet(PacketEvent {
                    from,
                    to,
                    port,
                    dropped,
                    is_tcp,
                    bytes,
                }),
            );
        }
    }

    fn packet_step(
        &mut self,
        event: &Event,
        packet: &Packet,
        port: Option<PortId>,
        fate: Result<Time, DropCause>,
    ) {
        let followed = match &packet.body {
            Body::Datagram { message, .. } => {
                Some(&**message).filter(|message| self.follows(*message))
            }
            Body::Segment(segment) => {
                let mut messages = segment.messages.iter().map(|(_, message)| &**message);
                messages.find(|message| self.follows(*message))
            }
            _ => None,
        };
        let Some(kind) = followed.map(Message::kind) else {
            return;
        };
        let (name, detail) = match fate {
            Ok(_) => ("enqueue", kind.to_owned()),
            Err(cause) => ("drop", format!("{kind}: {}", cause.name())),
        };
        let (peer, other) = (packet.from, Some(PeerId(event.target)));
        let step = Step {
            event: name,
            peer,
            other,
            port,
            queue_delay: fate.ok(),
            detail,
        };
        self.see(event.time, Observation::Step(step));
    }
}

/// The SYN takes sequence number 0, so stream offsets are one higher on the wire.
fn tcp_header(segment: &Segment) -> TcpHeader {
    let syn = matches!(segment.flags, Flags::Syn | Flags::SynAck);
    let sequence = match segment.flags {
        _ if syn => 0,
        Flags::KeepAlive => segment.sequence,
        _ => segment.sequence + 1,
    };
    let acknowledges = !matches!(segment.flags, Flags::Syn | Flags::Reset);
    TcpHeader {
        connection: segment.connection,
        sequence: sequence as u32,
        acknowledgement: acknowledges.then_some((segment.acknowledged + 1) as u32),
        syn,
        fin: segment.flags == Flags::Fin,
        reset: segment.flags == Flags::Reset,
    }
}

fn segment_payload(segment: &Segment) -> Vec<u8> {
    let mut payload = vec![0; segment.length.into()];
    for (end, message) in &segment.messages {
        let mut bytes = Vec::new();
        message.encode(&mut bytes);
        for (offset, byte) in (end - message.size().max(1)..*end).zip(bytes) {
            let place = offset
                .checked_sub(segment.sequence)
                .and_then(|at| payload.get_mut(at as usize));
            place.into_iter().for_each(|place| *place = byte);
        }
    }
    payload
}

fn datagram_payload(body: &Body, length: u16) -> Vec<u8> {
    let mut payload = Vec::new();
    if let Body::Datagram {
        message, parts: 1, ..
    } = body
    {
        message.encode(&mut payload);
    }
    payload.resize(length.into(), 0);
    payload
}
