//! Plain UDP and TCP flows between two nodes, alone or as cross traffic.

use std::sync::Arc;

use overlaysim_underlay::NodeId;
use overlaysim_units::{Bandwidth, Time};

use crate::{Application, Class, ConnectionId, Context, Endpoint, Message, PeerId};
use crate::{Simulation, StreamEvent, StreamOptions, TCP_HEADER_BYTES};

/// What a flow sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowKind {
    /// Packets at a constant rate, the first at the start.
    Udp {
        /// No packet is sent at or after this time.
        stop: Time,
        /// The rate, headers included. It is above zero.
        rate: Bandwidth,
    },
    /// A handshake, then data.
    Tcp {
        /// How much data.
        bytes: u64,
    },
}

/// A flow of packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flow {
    /// The node that sends.
    pub from: NodeId,
    /// The node that receives.
    pub to: NodeId,
    /// When the first packet is sent.
    pub start: Time,
    /// The size of a full packet, headers included.
    pub packet_bytes: u16,
    /// What it sends.
    pub kind: FlowKind,
}

/// What became of a flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlowResult {
    /// Packets sent; for TCP, segments with data, retransmissions included.
    pub sent_packets: u64,
    /// UDP packets received.
    pub received_packets: Option<u64>,
    /// For UDP, bytes received with headers; for TCP, data received in order.
    pub received_bytes: u64,
    /// The mean delay of the UDP packets received.
    pub mean_delay: Option<Time>,
    /// For a finished TCP flow, the time from its start until its last byte arrived.
    pub completion: Option<Time>,
}

impl Flow {
    /// A flow from one node to another. For TCP, `packet_bytes` must exceed [`TCP_HEADER_BYTES`].
    pub fn new(from: NodeId, to: NodeId, start: Time, packet_bytes: u16, kind: FlowKind) -> Self {
        Self {
            from,
            to,
            start,
            packet_bytes,
            kind,
        }
    }

    /// Its sender, which must be given the address `first`, and its receiver, which takes the next.
    pub fn endpoints(&self, first: PeerId) -> [Endpoint; 2] {
        let source = Source {
            flow: *self,
            sink: PeerId(first.0 + 1),
            sent: 0,
            due: self.start,
            carry: 0,
        };
        [
            Endpoint::new(self.from, Box::new(source)),
            Endpoint::new(self.to, Box::new(Sink::default())),
        ]
    }

    /// What has become of it, given the address of its sender.
    pub fn result(&self, simulation: &Simulation, first: PeerId) -> FlowResult {
        let source: &Source = simulation.application(first).expect("a flow's sender");
        let sink: &Sink = simulation
            .application(source.sink)
            .expect("a flow's receiver");
        match self.kind {
            FlowKind::Udp { .. } => FlowResult {
                sent_packets: source.sent,
                received_packets: Some(sink.packets),
                received_bytes: sink.packets * u64::from(self.packet_bytes),
                mean_delay: sink.mean_delay(),
                completion: None,
            },
            FlowKind::Tcp { bytes } => FlowResult {
                sent_packets: simulation.host_counters(first).data_segments_sent,
                received_packets: None,
                received_bytes: sink.bytes,
                mean_delay: None,
                completion: (sink.bytes == bytes).then(|| sink.last_arrival - self.start),
            },
        }
    }
}

#[derive(Debug)]
struct Data(u64);

impl Message for Data {
    fn kind(&self) -> &'static str {
        "flow"
    }

    fn size(&self) -> u64 {
        self.0
    }

    fn class(&self) -> Class {
        Class::Content
    }
}

struct Source {
    flow: Flow,
    sink: PeerId,
    sent: u64,
    /// When the next UDP packet goes.
    due: Time,
    /// The part of a picosecond by which that is early, times the rate, so that rounding cannot add up.
    carry: u64,
}

impl Source {
    fn schedule_packet(&self, context: &mut Context<'_>, stop: Time) {
        if self.due < stop {
            context.set_timer(self.due - context.now(), 0);
        }
    }

    fn count_packet(&mut self, rate: Bandwidth) {
        let work = u64::from(self.flow.packet_bytes) * 8 * Time::SECOND.picos();
        let (work, rate) = (work.saturating_add(self.carry), rate.bits_per_second());
        self.due += Time::from_picos(work / rate);
        self.carry = work % rate;
        self.sent += 1;
    }
}

impl Application for Source {
    fn on_boot(&mut self, context: &mut Context<'_>) {
        match self.flow.kind {
            FlowKind::Udp { stop, .. } => self.schedule_packet(context, stop),
            FlowKind::Tcp { .. } => context.set_timer(self.flow.start, 0),
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, _token: u64) {
        match self.flow.kind {
            FlowKind::Udp { stop, rate } => {
                context.send_stamp(self.sink, self.flow.packet_bytes);
                self.count_packet(rate);
                self.schedule_packet(context, stop);
            }
            FlowKind::Tcp { bytes } => {
                let segment_bytes = self.flow.packet_bytes - TCP_HEADER_BYTES;
                let options = StreamOptions {
                    segment_bytes,
                    bulk: true,
                    patient: true,
                };
                let connection = context.connect(self.sink, options);
                context.write(connection, Arc::new(Data(bytes)));
            }
        }
    }
}

#[derive(Default)]
struct Sink {
    packets: u64,
    delay_picos: u128,
    bytes: u64,
    last_arrival: Time,
}

impl Sink {
    fn mean_delay(&self) -> Option<Time> {
        let picos = self.delay_picos.checked_div(self.packets.into())?;
        Some(Time::from_picos(picos as u64))
    }
}

impl Application for Sink {
    fn on_stamp(&mut self, context: &mut Context<'_>, sent: Time) {
        self.packets += 1;
        self.delay_picos += u128::from((context.now() - sent).picos());
    }

    fn on_stream(
        &mut self,
        context: &mut Context<'_>,
        _: ConnectionId,
        _: PeerId,
        event: StreamEvent<'_>,
    ) {
        if let StreamEvent::Bytes(bytes) = event {
            self.bytes += bytes;
            self.last_arrival = context.now();
        }
    }
}
