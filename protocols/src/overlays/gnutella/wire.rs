//! Gnutella's bytes. Integers are little-endian, and IPv4 addresses big-endian.

use std::net::Ipv4Addr;

use super::message::{Farewell, GnutellaMessage, Handshake, Hit, PingId, Pong, Pongs, Push, Query};
use super::qrp::{ENTRY_BITS, INFINITY, Patch};
use super::qrp::{KEYWORD_BYTES, keyword};
use crate::PeerId;

const PORT: u16 = 6346;
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);
const PRIVATE_ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 168, 0, 2);
const USER_AGENT: &str = "User-Agent: overlaysim\r\n";
/// A Bye may be sent only to a servent that has announced this.
const BYE_PACKET: &str = "Bye-Packet: 0.1\r\n";

const PING: u8 = 0x00;
const PONG: u8 = 0x01;
const BYE: u8 = 0x02;
const QRP: u8 = 0x30;
const PUSH: u8 = 0x40;
const QUERY: u8 = 0x80;
const QUERY_HIT: u8 = 0x81;

const HEADER_BYTES: usize = 23;
const PONG_BYTES: usize = HEADER_BYTES + 14;
/// The minimum speed, and a keyword with its NUL.
const QUERY_BYTES: usize = HEADER_BYTES + 2 + KEYWORD_BYTES + 1;
/// The holder's fields and servent id, and one result.
const HIT_BYTES: usize = HEADER_BYTES + 27 + (10 + KEYWORD_BYTES);
/// The extension of a hit: a vendor code, and two bytes of flags that say that a Push is needed.
const PUSH_FLAGS: [u8; 7] = [b'O', b'S', b'I', b'M', 2, 0x01, 0x01];
/// The holder's servent id, the file's index, and the asker's address and port.
const PUSH_BYTES: usize = HEADER_BYTES + 26;
/// In place of a query's minimum speed: these are flags, and the asker is behind a firewall.
const FIREWALLED: [u8; 2] = [0xc0, 0];
/// A code and a NUL, without the text.
const BYE_BYTES: usize = HEADER_BYTES + 3;
const RESET_BYTES: usize = HEADER_BYTES + 6;
/// One part of a patch, without its data.
const PATCH_HEADER_BYTES: usize = HEADER_BYTES + 5;
/// A GGEP block with one extension, `LK`, whose one byte of data follows.
const LINKS_EXTENSION: [u8; 5] = [0xc3, 0x82, b'L', b'K', 0x41];
const BYE_CODE: u16 = 200;
const QRP_RESET: u8 = 0;
const QRP_PATCH: u8 = 1;
const ZLIB: u8 = 1;
/// The data in one part of a patch.
const PATCH_PART_BYTES: usize = 1024;

#[inline]
pub fn size(message: &GnutellaMessage) -> usize {
    match message {
        GnutellaMessage::Handshake(leg) => handshake_text(leg).len(),
        GnutellaMessage::Ping(_) => HEADER_BYTES,
        GnutellaMessage::Pongs(pongs) => {
            let extension = pongs.links.map_or(0, |_| LINKS_EXTENSION.len() + 1);
            PONG_BYTES * (1 + pongs.cached.len()) + extension
        }
        GnutellaMessage::Bye(farewell) => BYE_BYTES + farewell_text(*farewell).len(),
        GnutellaMessage::Query(_) => QUERY_BYTES,
        GnutellaMessage::Hit(hit) => HIT_BYTES + hit_extension(hit).len(),
        GnutellaMessage::Push(_) => PUSH_BYTES,
        GnutellaMessage::QrpReset { .. } => RESET_BYTES,
        GnutellaMessage::QrpPatch(patch) => {
            PATCH_HEADER_BYTES * patch.data.len().div_ceil(PATCH_PART_BYTES) + patch.data.len()
        }
    }
}

pub fn encode(message: &GnutellaMessage, out: &mut Vec<u8>) {
    match message {
        GnutellaMessage::Handshake(leg) => out.extend(handshake_text(leg).bytes()),
        GnutellaMessage::Ping(id) => Header::of_ping(*id, PING).frame(out, &[]),
        GnutellaMessage::Pongs(pongs) => encode_pongs(pongs, out),
        GnutellaMessage::Bye(farewell) => {
            let text = farewell_text(*farewell).as_bytes();
            Header::one_hop(BYE).frame(out, &[&BYE_CODE.to_le_bytes(), text, &[0]]);
        }
        GnutellaMessage::Query(query) => encode_query(query, out),
        GnutellaMessage::Hit(hit) => encode_hit(hit, out),
        GnutellaMessage::Push(push) => encode_push(push, out),
        GnutellaMessage::QrpReset { bits } => {
            let slots = (1u32 << bits).to_le_bytes();
            Header::one_hop(QRP).frame(out, &[&[QRP_RESET], &slots, &[INFINITY]]);
        }
        GnutellaMessage::QrpPatch(patch) => encode_patch(patch, out),
    }
}

struct Header {
    id: [u8; 16],
    kind: u8,
    ttl: u8,
    hops: u8,
}

impl Header {
    /// For a message that is neither forwarded nor answered, so that its id does not matter.
    fn one_hop(kind: u8) -> Self {
        Self {
            id: guid(PeerId(0), 0, kind),
            kind,
            ttl: 1,
            hops: 0,
        }
    }

    fn of_ping(ping: PingId, kind: u8) -> Self {
        Self {
            id: guid(ping.peer, ping.number, PING),
            ..Self::one_hop(kind)
        }
    }

    fn frame(&self, out: &mut Vec<u8>, fields: &[&[u8]]) {
        let payload = fields.concat();
        out.extend(self.id);
        out.extend([self.kind, self.ttl, self.hops]);
        out.extend((payload.len() as u32).to_le_bytes());
        out.extend(payload);
    }
}

fn address(peer: PeerId) -> Ipv4Addr {
    Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + peer.0)
}

/// Byte 8 is all ones and byte 15 zero, as 0.6 servents mark their ids.
fn guid(peer: PeerId, number: u32, kind: u8) -> [u8; 16] {
    let mut id = [0; 16];
    id[..4].copy_from_slice(&address(peer).octets());
    id[4..8].copy_from_slice(&number.to_be_bytes());
    id[8] = 0xff;
    id[9] = kind;
    id
}

fn handshake_text(leg: &Handshake) -> String {
    match leg {
        Handshake::Connect { is_leaf } => {
            let role = if *is_leaf { "False" } else { "True" };
            format!("GNUTELLA CONNECT/0.6\r\n{USER_AGENT}{BYE_PACKET}X-Ultrapeer: {role}\r\n\r\n")
        }
        Handshake::Accept => {
            format!("GNUTELLA/0.6 200 OK\r\n{USER_AGENT}{BYE_PACKET}X-Ultrapeer: True\r\n\r\n")
        }
        Handshake::Refuse(others) => {
            let name = |&peer| format!("{}:{PORT}", address(peer));
            let others = others.iter().map(name).collect::<Vec<_>>().join(",");
            format!("GNUTELLA/0.6 503 Busy\r\n{USER_AGENT}X-Try: {others}\r\n\r\n")
        }
        Handshake::Confirm => "GNUTELLA/0.6 200 OK\r\n\r\n".to_owned(),
    }
}

fn farewell_text(farewell: Farewell) -> &'static str {
    match farewell {
        Farewell::Leaving => "Shutting down",
        Farewell::Surplus => "Too many connections",
    }
}

fn encode_pongs(pongs: &Pongs, out: &mut Vec<u8>) {
    let mut encode_pong = |pong: &Pong, address: Ipv4Addr, extension: &[u8]| {
        let header = Header {
            hops: pong.hops,
            ..Header::of_ping(pongs.ping, PONG)
        };
        let fields: [&[u8]; 5] = [
            &PORT.to_le_bytes(),
            &address.octets(),
            &pong.files.to_le_bytes(),
            &pong.kilobytes.to_le_bytes(),
            extension,
        ];
        header.frame(out, &fields);
    };
    let extension = pongs
        .links
        .map(|links| [&LINKS_EXTENSION[..], &[links]].concat());
    let own_address = match pongs.is_firewalled {
        true => PRIVATE_ADDRESS,
        false => address(pongs.own.peer),
    };
    encode_pong(&pongs.own, own_address, &extension.unwrap_or_default());
    for pong in &pongs.cached {
        encode_pong(pong, address(pong.peer), &[]);
    }
}

fn encode_query(query: &Query, out: &mut Vec<u8>) {
    let header = Header {
        id: guid(query.id.peer, query.id.number, QUERY),
        kind: QUERY,
        ttl: query.ttl,
        hops: query.hops,
    };
    let minimum_speed = if query.is_firewalled {
        FIREWALLED
    } else {
        [0; 2]
    };
    header.frame(out, &[&minimum_speed, &keyword(query.object), &[0]]);
}

fn encode_hit(hit: &Hit, out: &mut Vec<u8>) {
    let header = Header {
        id: guid(hit.id.peer, hit.id.number, QUERY),
        kind: QUERY_HIT,
        ttl: hit.ttl,
        hops: hit.hops,
    };
    let (count, speed) = ([1], 0u32.to_le_bytes());
    let servent = guid(hit.holder, 0, QUERY_HIT);
    let fields: [&[u8]; 10] = [
        &count,
        &PORT.to_le_bytes(),
        &address(hit.holder).octets(),
        &speed,
        &hit.object.0.to_le_bytes(),
        &hit.bytes.to_le_bytes(),
        &keyword(hit.object),
        &[0, 0],
        hit_extension(hit),
        &servent,
    ];
    header.frame(out, &fields);
}

fn hit_extension(hit: &Hit) -> &'static [u8] {
    if hit.needs_push { &PUSH_FLAGS } else { &[] }
}

fn encode_push(push: &Push, out: &mut Vec<u8>) {
    let header = Header {
        id: guid(push.id.peer, push.id.number, PUSH),
        kind: PUSH,
        ttl: push.ttl,
        hops: push.hops,
    };
    let fields: [&[u8]; 4] = [
        &guid(push.holder, 0, QUERY_HIT),
        &push.object.0.to_le_bytes(),
        &address(push.id.peer).octets(),
        &PORT.to_le_bytes(),
    ];
    header.frame(out, &fields);
}

fn encode_patch(patch: &Patch, out: &mut Vec<u8>) {
    let parts = patch.data.chunks(PATCH_PART_BYTES);
    let count = parts.len() as u8;
    for (number, part) in (1..=count).zip(parts) {
        let fields = [QRP_PATCH, number, count, ZLIB, ENTRY_BITS];
        Header::one_hop(QRP).frame(out, &[&fields, part]);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::ObjectId;
    use crate::QueryId;

    const ID: QueryId = QueryId {
        peer: PeerId(255),
        number: 2,
    };

    fn encoded(message: &GnutellaMessage) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(message, &mut bytes);
        assert_eq!(bytes.len(), size(message), "{message:?}");
        bytes
    }

    #[test]
    fn a_query_has_the_specified_layout() {
        let query = GnutellaMessage::Query(Query {
            id: ID,
            object: ObjectId(0x1ab),
            is_firewalled: false,
            ttl: 5,
            hops: 2,
        });
        let bytes = encoded(&query);
        assert_eq!(bytes[..4], [10, 0, 1, 0]);
        assert_eq!(&bytes[16..], b"\x80\x05\x02\x11\0\0\0\0\0object000001ab\0");
    }

    #[test]
    fn binary_messages_have_the_specified_sizes() {
        let ping = PingId {
            peer: PeerId(1),
            number: 1,
        };
        let own = Pong {
            peer: PeerId(7),
            hops: 0,
            files: 1,
            kilobytes: 50,
        };
        let pongs = Pongs {
            ping,
            own,
            is_firewalled: false,
            links: Some(4),
            cached: vec![own; 3],
        };
        let hit = Hit {
            id: ID,
            holder: PeerId(7),
            object: ObjectId(1),
            bytes: 50_000,
            needs_push: false,
            ttl: 3,
            hops: 0,
        };
        let push = Push {
            id: ID,
            holder: hit.holder,
            object: hit.object,
            ttl: 3,
            hops: 0,
        };
        let firewalled = Hit {
            needs_push: true,
            ..hit
        };
        let patch = Patch {
            slots: Vec::new(),
            empties: false,
            data: vec![0; 1500],
        };
        for (message, bytes) in [
            (GnutellaMessage::Ping(ping), 23),
            (GnutellaMessage::Pongs(Arc::new(pongs)), 4 * 37 + 6),
            (GnutellaMessage::Bye(Farewell::Leaving), 26 + 13),
            (GnutellaMessage::Hit(hit), 50 + 10 + 14),
            (GnutellaMessage::Hit(firewalled), 50 + 10 + 14 + 7),
            (GnutellaMessage::Push(push), 23 + 26),
            (GnutellaMessage::QrpReset { bits: 16 }, 29),
            (GnutellaMessage::QrpPatch(Arc::new(patch)), 2 * 28 + 1500),
        ] {
            assert_eq!(encoded(&message).len(), bytes);
        }
    }

    #[test]
    fn both_ends_announce_that_they_understand_bye() {
        for leg in [Handshake::Connect { is_leaf: true }, Handshake::Accept] {
            let text = String::from_utf8(encoded(&leg.into())).unwrap();
            assert!(text.contains("\r\nBye-Packet: 0.1\r\n"), "{text}");
        }
    }

    #[test]
    fn a_refusal_names_others_to_try() {
        let refusal = Handshake::Refuse(vec![PeerId(0), PeerId(300)]).into();
        let text = String::from_utf8(encoded(&refusal)).unwrap();
        assert!(text.starts_with("GNUTELLA/0.6 503 "));
        assert!(text.ends_with("X-Try: 10.0.0.1:6346,10.0.1.45:6346\r\n\r\n"));
    }
}
