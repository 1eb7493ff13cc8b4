//! The headers and bytes that a packet would have on a real wire.

use super::{Capture, TcpHeader};
use crate::event::Event;
use crate::packet::Packet;
use crate::tcp::{Contents, Flags, Segment};
use crate::{PeerId, UDP_HEADER_BYTES};

impl Capture {
    /// A packet as the host `at` sees it.
    pub(super) fn new(at: PeerId, event: &Event, packet: &Packet) -> Self {
        let (tcp, payload) = match packet {
            Packet::Segment(segment) => (Some(tcp_header(segment)), segment_payload(segment)),
            packet => (
                None,
                datagram_payload(packet, event.size.saturating_sub(UDP_HEADER_BYTES)),
            ),
        };
        Self {
            at,
            from: event.origin(),
            to: PeerId(event.target),
            tcp,
            tcp_options: match packet {
                Packet::Segment(segment) => tcp_options(segment),
                _ => Vec::new(),
            },
            payload,
        }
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

/// RFC 2018, with two no-operations before an option to align it.
fn tcp_options(segment: &Segment) -> Vec<u8> {
    const NO_OPERATION: u8 = 1;
    const SACK_PERMITTED: u8 = 4;
    const SACK: u8 = 5;
    let kind = match segment.contents {
        Contents::Nothing | Contents::Message(_) | Contents::Messages(_) => return Vec::new(),
        Contents::SackPermitted => SACK_PERMITTED,
        Contents::Blocks(_) => SACK,
    };
    let blocks = segment.blocks();
    let mut bytes = vec![NO_OPERATION, NO_OPERATION, kind, 2 + 8 * blocks.len() as u8];
    let edges = blocks.iter().flat_map(|block| [block.start, block.end]);
    bytes.extend(edges.flat_map(|edge| ((edge + 1) as u32).to_be_bytes()));
    bytes
}

fn segment_payload(segment: &Segment) -> Vec<u8> {
    let mut payload = vec![0; segment.length.into()];
    for (end, message) in segment.messages() {
        let mut bytes = Vec::new();
        message.encode(&mut bytes);
        for (offset, byte) in (end - message.size().max(1)..*end).zip(bytes) {
            let place = offset
                .checked_sub(segment.sequence)
                .and_then(|at| payload.get_mut(at as usize));
            if let Some(place) = place {
                *place = byte;
            }
        }
    }
    payload
}

fn datagram_payload(packet: &Packet, length: u16) -> Vec<u8> {
    let mut payload = Vec::new();
    if let Packet::Datagram {
        message, parts: 1, ..
    } = packet
    {
        message.encode(&mut payload);
    }
    payload.resize(length.into(), 0);
    payload
}
