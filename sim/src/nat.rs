//! The filter before a host that cannot be reached: a NAT that lets in only answers.

use overlaysim_units::Time;
use rustc_hash::FxHashMap;

use crate::PeerId;
use crate::event::Event;
use crate::packet::Packet;

/// The least that RFC 4787 allows (REQ-5). Only what goes out renews it (REQ-6).
const UDP_TIMEOUT: Time = Time::from_secs(120);

/// It is a box of its own, so it keeps its state while the host is off.
#[derive(Default)]
pub(crate) struct Nat {
    /// Until when datagrams from each address are let in.
    open_until: FxHashMap<PeerId, Time>,
    next_sweep: Time,
}

impl Nat {
    pub fn on_datagram_sent(&mut self, now: Time, to: PeerId) {
        if now >= self.next_sweep {
            self.open_until.retain(|_, until| *until > now);
            self.next_sweep = now + UDP_TIMEOUT;
        }
        self.open_until.insert(to, now + UDP_TIMEOUT);
    }

    /// A connection that its host opened needs no state here: RFC 5382 keeps it for over two idle
    /// hours (REQ-5), and keep-alives come every two minutes.
    pub fn admits(&self, event: &Event, packet: &Packet) -> bool {
        match packet {
            Packet::Segment(segment) => segment.connection.opener() == PeerId(event.target),
            _ => self.open_until.get(&event.origin()) > Some(&event.time),
        }
    }
}
