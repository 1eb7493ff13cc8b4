//! All that an application can see and do.

use std::any::Any;
use std::sync::Arc;

use overlaysim_units::Time;

use crate::event::Kind;
use crate::host::{Entrance, Host};
use crate::network::Network;
use crate::packet::{Body, MTU, Packet};
use crate::prefetch::prefetch;
use crate::tcp::{Connection, Segment, Wire};
use crate::{Class, ConnectionId, Message, PeerId, Report, StreamOptions};
use crate::{TCP_HEADER_BYTES, UDP_HEADER_BYTES};

const FEW_CONNECTIONS: usize = 16;

/// An application's own host: its clock, timers and sockets.
pub struct Context<'a> {
    pub(crate) network: &'a mut Network,
    pub(crate) host: &'a mut Host,
}

impl Context<'_> {
    /// The simulated time.
    #[inline]
    pub fn now(&self) -> Time {
        self.network.now
    }

    /// This host's address.
    #[inline]
    pub fn me(&self) -> PeerId {
        self.host.id
    }

    /// The same context for a shorter time, to be kept in a wrapper.
    #[inline]
    pub fn reborrow(&mut self) -> Context<'_> {
        Context {
            network: self.network,
            host: self.host,
        }
    }

    /// Has [`on_timer`](crate::Application::on_timer) called with `token` after `delay`.
    #[inline]
    pub fn set_timer(&mut self, delay: Time, token: u64) {
        self.schedule(self.now() + delay, Kind::Timer, token);
    }

    #[inline]
    pub(crate) fn schedule(&mut self, time: Time, kind: Kind, token: u64) {
        if time != Time::MAX {
            let make = || self.host.timer(time, kind, token);
            self.network.queue.push_at(time, kind, make);
        }
    }

    /// Starts to hear packets again, with no timer or connection from before.
    pub fn power_on(&mut self) {
        self.host.powered = true;
    }

    /// Falls silent at once. Timers and connections die, and nobody is told.
    pub fn power_off(&mut self) {
        self.host.power_off(self.network.now);
    }

    /// Hands a record to whoever runs the simulation.
    pub fn report(&mut self, record: impl Any + Send) {
        let (time, peer) = (self.now(), self.me());
        self.network.reports.push(Report {
            time,
            peer,
            record: Box::new(record),
        });
    }

    /// Adds a line to this host's log, if it is being watched.
    #[inline]
    pub fn log(&mut self, event: &'static str, detail: impl FnOnce() -> String) {
        if let Some(tap) = &mut self.network.tap {
            tap.log(self.network.now, self.host.id, event, detail);
        }
    }

    /// Sends a datagram. Above the MTU it takes several packets, and all of them must arrive.
    pub fn send(&mut self, to: PeerId, message: Box<dyn Message>) {
        const PART: u64 = (MTU - UDP_HEADER_BYTES) as u64;
        let size = message.size();
        let parts = size.div_ceil(PART).max(1);
        let bytes = size + parts * u64::from(UDP_HEADER_BYTES);
        self.network.totals.control_bytes += bytes;
        self.count_sent(to, &*message, size, bytes);
        self.open_nat(to);
        let number = if parts > 1 {
            self.host.next_serial()
        } else {
            0
        };
        for _ in 1..parts {
            self.network.send(self.host, to, MTU, Body::Part { number });
        }
        let last = (size - (parts - 1) * PART) as u16 + UDP_HEADER_BYTES;
        let body = Body::Datagram {
            message,
            number,
            parts: parts as u32,
        };
        self.network.send(self.host, to, last, body);
    }

    /// Sends one packet of `bytes`, headers included, that carries only the present time.
    #[inline]
    pub fn send_stamp(&mut self, to: PeerId, bytes: u16) {
        self.open_nat(to);
        self.network
            .send(self.host, to, bytes, Body::Stamp(self.now()));
    }

    #[inline]
    fn open_nat(&mut self, to: PeerId) {
        if let Some(nat) = &mut self.host.nat {
            nat.on_datagram_sent(self.network.now, to);
        }
    }

    /// Opens a TCP connection. Messages may be written to it at once. One to this host itself fails.
    pub fn connect(&mut self, to: PeerId, options: StreamOptions) -> ConnectionId {
        let id = ConnectionId::new(self.me(), self.host.next_serial(), options.bulk);
        let connection = Connection::new(id, to, options, &self.network.tcp);
        self.host.connections.insert(connection);
        self.with_connection(id, |connection, wire| connection.open(wire));
        id
    }

    /// Writes a message to a connection. On one that has closed or failed it does nothing.
    pub fn write(&mut self, id: ConnectionId, message: Arc<dyn Message>) {
        self.expect_writes();
        let Some(connection) = self.host.connections.get(id).filter(|c| c.is_writable()) else {
            return;
        };
        let size = message.size().max(1);
        // Each segment has a header and an acknowledgement. One that is delayed may be shared or
        // ride on data, so it is counted when it is sent.
        let packets = if self.network.tcp.delays_acknowledgements() {
            1
        } else {
            2
        };
        let headers =
            size.div_ceil(connection.segment_bytes()) * packets * u64::from(TCP_HEADER_BYTES);
        self.count_sent(connection.peer(), &*message, size, size + headers);
        self.with_connection(id, |connection, wire| connection.write(wire, size, message));
    }

    /// A host that writes to one of a few connections tends to write to all of them.
    #[inline]
    fn expect_writes(&mut self) {
        let all = self.host.connections.all();
        if self.host.last_write != self.network.now && all.len() <= FEW_CONNECTIONS {
            self.host.last_write = self.network.now;
            all.iter().for_each(prefetch);
            if let Entrance::Port(port) = self.host.entrance {
                self.network.ports[port as usize].expect_burst();
            }
        }
    }

    /// The bytes written to a connection that have not yet been sent once.
    pub fn unsent(&self, id: ConnectionId) -> u64 {
        self.host.connections.get(id).map_or(0, |c| c.unsent())
    }

    /// With SACK, the bytes that have arrived on a connection for good, and wait behind a gap.
    #[doc(hidden)]
    pub fn selected_bytes(&self, id: ConnectionId) -> u64 {
        self.host
            .connections
            .get(id)
            .map_or(0, Connection::selected_bytes)
    }

    /// Asks for one [`StreamEvent::Sent`](crate::StreamEvent::Sent), as soon as nothing is
    /// [`unsent`](Self::unsent), which may be so already. It never comes from within a call, nor
    /// once the connection has closed or failed.
    pub fn notify_when_sent(&mut self, id: ConnectionId) {
        self.with_connection(id, |connection, _| connection.notify_when_sent());
    }

    /// Closes a connection once all that was written has been sent. Nothing more is heard of it.
    pub fn close(&mut self, id: ConnectionId) {
        self.with_connection(id, |connection, wire| connection.close(wire));
        self.forget(id);
    }

    /// Resets a connection and discards what it has not sent. Nothing more is heard of it.
    pub fn abort(&mut self, id: ConnectionId) {
        self.with_connection(id, |connection, wire| connection.abort(wire));
        self.forget(id);
    }

    fn forget(&mut self, id: ConnectionId) {
        if let Some(processor) = self.host.processor.as_mut().filter(|_| !id.is_bulk()) {
            processor.forget(id);
        }
    }

    /// Whether any connection has data that the other end has not acknowledged.
    pub fn is_sending(&self) -> bool {
        self.host
            .connections
            .all()
            .iter()
            .any(Connection::is_sending)
    }

    /// Lets a connection act, then sends what it produced and sets the timers that it asked for.
    #[inline(always)]
    pub(crate) fn with_connection<T>(
        &mut self,
        id: ConnectionId,
        act: impl FnOnce(&mut Connection, &mut Wire) -> T,
    ) -> Option<T> {
        let connection = self.host.connections.get_mut(id)?;
        let Network {
            now, tcp, packets, ..
        } = self.network;
        let mut wire = Wire::new(*now, tcp, self.host.id, packets);
        let result = act(connection, &mut wire);
        let Wire {
            now,
            keep_alive,
            acknowledge,
            upkeep_bytes,
            ..
        } = wire;
        let (peer, retransmit) = (connection.peer(), connection.timer_to_set());
        if connection.is_finished() {
            self.host.connections.remove(id);
        } else {
            if connection.notice_to_set() {
                self.schedule(now, Kind::Sent, id.token());
            }
            self.schedule(retransmit, Kind::Retransmit, id.token());
            self.schedule(keep_alive, Kind::KeepAlive, id.token());
            self.schedule(acknowledge, Kind::Acknowledge, id.token());
        }
        if upkeep_bytes > 0 {
            self.count_upkeep(upkeep_bytes.into());
        }
        for turn in 0..self.network.packets.staged.len() {
            self.launch_segment(peer, self.network.packets.staged[turn]);
        }
        self.network.packets.staged.clear();
        Some(result)
    }

    pub(crate) fn send_segment(&mut self, to: PeerId, segment: Segment) {
        let (from, body) = (self.me(), Body::Segment(segment));
        let slot = self.network.packets.insert(Packet { from, body });
        self.launch_segment(to, slot);
    }

    #[inline(always)]
    fn launch_segment(&mut self, to: PeerId, slot: u32) {
        let Body::Segment(segment) = &self.network.packets.get(slot).body else {
            unreachable!("a connection sends only segments");
        };
        let size = segment.packet_bytes();
        self.host.counters.data_segments_sent += u64::from(segment.length > 0);
        if !segment.options.bulk {
            self.network.totals.control_bytes += u64::from(size);
        }
        self.network.launch(self.host, to, size, slot);
    }

    fn count_sent(&mut self, to: PeerId, message: &dyn Message, size: u64, with_headers: u64) {
        let counters = self.network.messages.of(message.kind());
        counters.sent += 1;
        counters.bytes += size;
        let class = message.class();
        self.network.totals.messages += u64::from(class != Class::Content);
        if class == Class::Upkeep {
            self.count_upkeep(with_headers);
        }
        if let Some(tap) = &mut self.network.tap {
            tap.message(self.network.now, self.host.id, "send", to, message);
        }
    }

    fn count_upkeep(&mut self, bytes: u64) {
        self.network.totals.upkeep_bytes += bytes;
        self.host.counters.upkeep_bytes_sent += bytes;
    }

    pub(crate) fn count_delivered(&mut self, from: PeerId, message: &dyn Message) {
        self.network.messages.of(message.kind()).delivered += 1;
        if message.class() == Class::Query && from != self.host.id {
            self.network.totals.peer_queries += 1;
            self.host.counters.queries_received += 1;
        }
        if let Some(tap) = &mut self.network.tap {
            tap.message(self.network.now, self.host.id, "receive", from, message);
        }
    }
}
