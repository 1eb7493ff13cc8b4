//! All that an application can see and do.

use std::any::Any;
use std::sync::Arc;

use overlaysim_units::Time;

use crate::event::Kind;
use crate::host::Host;
use crate::network::Network;
use crate::packet::{MTU, Packet};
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
        self.count_sent(to, &*message, size, || bytes);
        self.open_nat(to);
        let number = if parts > 1 {
            self.host.next_serial()
        } else {
            0
        };
        for _ in 1..parts {
            self.send_part(to, number);
        }
        let last = (size - (parts - 1) * PART) as u16 + UDP_HEADER_BYTES;
        let packet = || Packet::Datagram {
            message,
            number,
            parts: parts as u32,
        };
        self.network.send(self.host, to, last, packet);
    }

    #[inline(never)]
    fn send_part(&mut self, to: PeerId, number: u32) {
        self.network
            .send(self.host, to, MTU, || Packet::Part { number });
    }

    /// Sends one packet of `bytes`, headers included, that carries only the present time.
    pub fn send_stamp(&mut self, to: PeerId, bytes: u16) {
        self.open_nat(to);
        let now = self.now();
        self.network
            .send(self.host, to, bytes, || Packet::Stamp(now));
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
        let Some(place) = self.host.connections.place(id) else {
            return;
        };
        let connection = self.host.connections.at(place);
        if !connection.is_writable() {
            return;
        }
        let (peer, segment_bytes) = (connection.peer(), connection.segment_bytes());
        let size = message.size().max(1);
        // Each segment has a header and an acknowledgement. One that is delayed may be shared or
        // ride on data, so it is counted when it is sent.
        let packets = if self.network.tcp.delays_acknowledgements() {
            1
        } else {
            2
        };
        let with_headers =
            || size + size.div_ceil(segment_bytes) * packets * u64::from(TCP_HEADER_BYTES);
        self.count_sent(peer, &*message, size, with_headers);
        self.with_connection_at(place, |connection, wire| {
            connection.write(wire, size, message)
        });
    }

    /// A host that writes to one of a few connections tends to write to all of them.
    #[inline]
    fn expect_writes(&mut self) {
        let all = self.host.connections.all();
        if self.host.last_write != self.network.now && all.len() <= FEW_CONNECTIONS {
            self.host.last_write = self.network.now;
            all.iter().for_each(prefetch);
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
    #[inline(never)]
    pub(crate) fn with_connection<T>(
        &mut self,
        id: ConnectionId,
        act: impl FnOnce(&mut Connection, &mut Wire) -> T,
    ) -> Option<T> {
        let place = self.host.connections.place(id)?;
        Some(self.with_connection_at(place, act))
    }

    #[inline(always)]
    pub(crate) fn with_connection_at<T>(
        &mut self,
        place: usize,
        act: impl FnOnce(&mut Connection, &mut Wire) -> T,
    ) -> T {
        let connection = self.host.connections.at(place);
        let Network {
            now,
            tcp,
            packets,
            tap,
            ..
        } = self.network;
        let mut wire = Wire::new(*now, tcp, tap.is_some(), packets);
        let result = act(connection, &mut wire);
        let Wire {
            now,
            keep_alive,
            acknowledge,
            upkeep_bytes,
            ..
        } = wire;
        let (id, peer, retransmit) = (
            connection.id(),
            connection.peer(),
            connection.timer_to_set(),
        );
        if connection.is_finished() {
            self.host.connections.remove(id);
        } else {
            let sent = if connection.notice_to_set() {
                now
            } else {
                Time::MAX
            };
            let times = [sent, retransmit, keep_alive, acknowledge];
            if times.iter().any(|&time| time != Time::MAX) {
                self.set_connection_timers(id, times);
            }
        }
        if upkeep_bytes > 0 {
            self.count_upkeep(upkeep_bytes.into());
        }
        if !self.network.packets.staged.is_empty() {
            self.network.launch_staged(self.host, id, peer);
        }
        result
    }

    #[inline(never)]
    fn set_connection_timers(&mut self, id: ConnectionId, times: [Time; 4]) {
        let kinds = [
            Kind::Sent,
            Kind::Retransmit,
            Kind::KeepAlive,
            Kind::Acknowledge,
        ];
        for (time, kind) in times.into_iter().zip(kinds) {
            self.schedule(time, kind, id.token());
        }
    }

    pub(crate) fn send_segment(&mut self, to: PeerId, segment: Segment) {
        let id = segment.connection;
        self.network.packets.stage(|| segment);
        self.network.launch_staged(self.host, id, to);
    }

    #[inline(always)]
    fn count_sent(
        &mut self,
        to: PeerId,
        message: &dyn Message,
        size: u64,
        with_headers: impl FnOnce() -> u64,
    ) {
        let counters = self.network.messages.of(message.kind());
        counters.sent += 1;
        counters.bytes += size;
        let class = message.class();
        self.network.totals.messages += u64::from(class != Class::Content);
        if class == Class::Upkeep {
            self.count_upkeep(with_headers());
        }
        if let Some(tap) = &mut self.network.tap {
            tap.message(self.network.now, self.host.id, "send", to, message);
        }
    }

    fn count_upkeep(&mut self, bytes: u64) {
        self.network.totals.upkeep_bytes += bytes;
        self.host.counters.upkeep_bytes_sent += bytes;
    }

    #[inline(always)]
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
