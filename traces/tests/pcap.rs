//! Captures, checked byte by byte against the pcap format and RFC 1071.

use overlaysim_traces::{CapturedPacket, PcapWriter, TcpFlags, Transport};
use overlaysim_units::Time;

/// Whether the ones' complement sum of the 16-bit words is all ones.
fn checksum_holds(bytes: &[u8]) -> bool {
    let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0));
    bytes.chunks(2).map(word).sum::<u32>() % 0xffff == 0
}

/// The IP packet in a capture of `transport` with the payload `odd`.
fn capture(transport: Transport, tcp_options: &[u8]) -> Vec<u8> {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("peer.pcap");
    let mut writer = PcapWriter::create(&path).unwrap();
    let packet = CapturedPacket {
        time: Time::from_picos(7_000_000_009_999),
        source: "10.0.0.1:6346".parse().unwrap(),
        destination: "10.0.0.2:80".parse().unwrap(),
        transport,
        payload: b"odd",
    };
    writer.packet_with_options(&packet, tcp_options);
    writer.finish().unwrap();
    let file = std::fs::read(path).unwrap();
    let field = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap());
    assert_eq!(field(0), 0xa1b2_3c4d, "the magic of nanosecond captures");
    assert_eq!(field(20), 101, "LINKTYPE_RAW");
    assert_eq!((field(24), field(28)), (7, 9));
    let ip = file[40..].to_vec();
    assert_eq!(field(32) as usize, ip.len());
    assert_eq!(ip[12..24], [10, 0, 0, 1, 10, 0, 0, 2, 0x18, 0xca, 0, 80]);
    assert!(checksum_holds(&ip[..20]));
    let pseudo_header = [0, ip[9], 0, ip.len() as u8 - 20];
    assert!(checksum_holds(&[&pseudo_header, &ip[12..]].concat()));
    ip
}

#[test]
fn a_datagram_has_28_header_bytes() {
    let ip = capture(Transport::Udp, &[]);
    assert_eq!((ip[9], &ip[28..]), (17, &b"odd"[..]));
}

#[test]
fn a_segment_has_40_header_bytes_with_its_numbers_and_flags_and_then_its_options() {
    let flags = TcpFlags {
        syn: true,
        ..TcpFlags::default()
    };
    let segment = Transport::Tcp {
        seq: 5,
        ack: Some(6),
        flags,
    };
    let ip = capture(segment, &[]);
    assert_eq!((ip[9], &ip[40..]), (6, &b"odd"[..]));
    assert_eq!(ip[24..34], [0, 0, 0, 5, 0, 0, 0, 6, 0x50, 0x12]);
    let ip = capture(segment, &[1, 1, 4, 2]);
    assert_eq!((ip[32], &ip[40..]), (0x60, &b"\x01\x01\x04\x02odd"[..]));
}
