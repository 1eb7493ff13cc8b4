//! Watching packets and messages without changing them. With nothing to watch there is no tap.

mod capture;
mod observation;

use overlaysim_underlay::PortId;
use overlaysim_units::Time;

pub use observation::{Capture, Observation, PacketEvent, Step, TcpHeader, Watch};

use crate::event::Event;
use crate::packet::Packet;
use crate::{DropCause, Message, PeerId};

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

    /// The `wait` of a packet that CoDel holds is known only when it leaves.
    #[cold]
    pub fn enqueue(&mut self, event: &Event, packet: &Packet, port: u32, wait: Option<Time>) {
        let port = Some(self.ports[port as usize]);
        self.packet_event(event, packet, port, None);
        self.packet_step(event, packet, port, Ok(("enqueue", wait)));
    }

    #[cold]
    pub fn dequeue(&mut self, event: &Event, packet: &Packet, port: u32, wait: Time) {
        let port = Some(self.ports[port as usize]);
        self.packet_step(event, packet, port, Ok(("dequeue", Some(wait))));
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
        self.packet_event(event, packet, None, None);
        self.capture(PeerId(event.target), event, packet);
    }

    /// Captures a packet at one of its ends.
    #[cold]
    pub fn capture(&mut self, at: PeerId, event: &Event, packet: &Packet) {
        if event.origin().0 != event.target && self.watch.captured.contains(&at) {
            let capture = Capture::new(at, event, packet);
            self.see(event.time, Observation::Capture(capture));
        }
    }

    fn packet_event(
        &mut self,
        event: &Event,
        packet: &Packet,
        port: Option<PortId>,
        dropped: Option<DropCause>,
    ) {
        if self.watch.packets {
            let seen = PacketEvent {
                from: event.origin(),
                to: PeerId(event.target),
                port,
                dropped,
                is_tcp: matches!(packet, Packet::Segment(_)),
                bytes: event.size,
            };
            self.see(event.time, Observation::Packet(seen));
        }
    }

    fn packet_step(
        &mut self,
        event: &Event,
        packet: &Packet,
        port: Option<PortId>,
        fate: Result<(&'static str, Option<Time>), DropCause>,
    ) {
        let followed = match packet {
            Packet::Datagram { message, .. } => {
                Some(&**message).filter(|message| self.follows(*message))
            }
            Packet::Segment(segment) => {
                let mut messages = segment.messages().iter().map(|(_, message)| &**message);
                messages.find(|message| self.follows(*message))
            }
            _ => None,
        };
        let Some(kind) = followed.map(Message::kind) else {
            return;
        };
        let (name, queue_delay, detail) = match fate {
            Ok((name, wait)) => (name, wait, kind.to_owned()),
            Err(cause) => ("drop", None, format!("{kind}: {}", cause.name())),
        };
        let step = Step {
            event: name,
            peer: event.origin(),
            other: Some(PeerId(event.target)),
            port,
            queue_delay,
            detail,
        };
        self.see(event.time, Observation::Step(step));
    }
}
