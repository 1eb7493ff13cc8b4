//! The optional traces of single packets and messages: captures, `packets.csv` and `debug.csv`.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;

use overlaysim_sim::{Capture, Observation, PacketEvent, PeerId, Simulation, Step, Watch};
use overlaysim_traces::{self as traces, CapturedPacket, PacketRecord, PcapWriter, RunWriter};
use overlaysim_traces::{Cell, StepRecord, TcpFlags, Transport, WriteError};
use overlaysim_underlay::Underlay;
use overlaysim_units::Time;

use super::judge::query_id;
use crate::settings::Trace;

/// The IP address of peer 0. The others follow it.
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
/// Gnutella's port, on which Wireshark looks for it.
const LINK_PORT: u16 = 6346;
/// Ports that no dissector claims, since the bytes on them are not a real protocol's.
const DATAGRAM_PORT: u16 = 6350;
const CONTENT_PORT: u16 = 6351;
const EPHEMERAL_PORTS: std::ops::Range<u32> = 49_152..65_536;

pub(super) struct Observers {
    captures: BTreeMap<PeerId, PcapWriter>,
    pub watch: Watch,
}

impl Observers {
    pub fn new(
        trace: &Trace,
        peers: u32,
        dir: &Path,
        writer: &mut RunWriter,
    ) -> Result<Self, WriteError> {
        let mut watch = Watch::default();
        watch.captured = trace.pcap.iter().copied().map(PeerId).collect();
        watch.packets = trace.packets;
        watch.query = trace.follow.and_then(|number| query_id(number, peers));
        watch.logged = trace.log.map(PeerId);
        if trace.follow.is_some() || trace.log.is_some() {
            writer.table(StepRecord::TABLE);
        }
        let mut captures = BTreeMap::new();
        for &peer in &watch.captured {
            let path = dir.join(format!("peer-{peer}.pcap"));
            captures.insert(peer, PcapWriter::create(&path)?);
        }
        Ok(Self { captures, watch })
    }

    pub fn write(&mut self, writer: &mut RunWriter, simulation: &mut Simulation) {
        for (time, observation) in simulation.take_observations() {
            let underlay = simulation.routes().underlay();
            match observation {
                Observation::Capture(capture) => self.write_capture(time, &capture),
                Observation::Packet(event) => write_packet(writer, underlay, time, &event),
                Observation::Step(step) => write_step(writer, underlay, time, &step),
                _ => {}
            }
        }
    }

    fn write_capture(&mut self, time: Time, capture: &Capture) {
        let socket = |peer: PeerId| {
            let port = match capture.tcp.map(|tcp| tcp.connection) {
                None => DATAGRAM_PORT,
                Some(connection) if connection.opener() == peer => {
                    let offset = connection.serial() % EPHEMERAL_PORTS.len() as u32;
                    (EPHEMERAL_PORTS.start + offset) as u16
                }
                Some(connection) if connection.is_bulk() => CONTENT_PORT,
                Some(_) => LINK_PORT,
            };
            SocketAddrV4::new(Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + peer.0), port)
        };
        let transport = capture.tcp.map_or(Transport::Udp, |tcp| Transport::Tcp {
            seq: tcp.sequence,
            ack: tcp.acknowledgement,
            flags: TcpFlags {
                syn: tcp.syn,
                fin: tcp.fin,
                rst: tcp.reset,
            },
        });
        if let Some(file) = self.captures.get_mut(&capture.at) {
            let (source, destination) = (socket(capture.from), socket(capture.to));
            let packet = CapturedPacket {
                time,
                source,
                destination,
                transport,
                payload: &capture.payload,
            };
            file.packet_with_options(&packet, &capture.tcp_options);
        }
    }

    pub fn finish(self) -> Result<(), WriteError> {
        self.captures.into_values().try_for_each(PcapWriter::finish)
    }
}

fn write_packet(writer: &mut RunWriter, underlay: &Underlay, time: Time, packet: &PacketEvent) {
    let ends = packet.port.map(|port| underlay.ends(port));
    let (from, to) = ends
        .map(|(from, to)| (underlay.name(from), underlay.name(to)))
        .unwrap_or_default();
    writer.packet(&PacketRecord {
        time,
        event: match (packet.dropped, packet.port) {
            (Some(cause), _) => traces::PacketEvent::Drop(cause.name()),
            (None, Some(_)) => traces::PacketEvent::Enqueue,
            (None, None) => traces::PacketEvent::Deliver,
        },
        from: &from,
        to: &to,
        source: &packet.from.to_string(),
        destination: &packet.to.to_string(),
        protocol: if packet.is_tcp { "tcp" } else { "udp" },
        bytes: packet.bytes.into(),
    });
}

fn write_step(writer: &mut RunWriter, underlay: &Underlay, time: Time, step: &Step) {
    let ends = step.port.map(|port| underlay.ends(port));
    let (from, to) = ends
        .map(|(from, to)| (underlay.name(from), underlay.name(to)))
        .unzip();
    let cells = [
        Cell::instant(time),
        step.event.into(),
        step.peer.0.into(),
        step.other.map(|other| other.0).into(),
        from.as_deref().into(),
        to.as_deref().into(),
        step.queue_delay.into(),
        step.detail.as_str().into(),
    ];
    writer.row(StepRecord::TABLE, &cells);
}
