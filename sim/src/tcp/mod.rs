//! TCP (RFC 5681) with RFC 6298 timers, in the variant that [`TcpSettings`] chooses. There is no Nagle
//! delay and no receive-window limit.
//!
//! A connection is a state machine: it is fed segments and timers, and leaves segments on a [`Wire`].

mod congestion;
mod connection;
mod ranges;
mod receiver;
mod round_trip;
mod scoreboard;
mod segment;
mod sender;
mod settings;
mod table;

use overlaysim_units::Time;

pub use congestion::Congestion;
pub(crate) use connection::Connection;
pub(crate) use receiver::News;
pub use round_trip::RoundTripEstimate;
pub use segment::TCP_HEADER_BYTES;
pub(crate) use segment::{Contents, Flags, Marks, Segment};
pub use settings::TcpSettings;
pub(crate) use table::Connections;

use crate::PeerId;
use crate::packet::MTU;
use crate::pool::PacketPool;

/// Names a connection, the same at both ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
// From the high bits down: the opener, its serial number, and one bit for bulk.
pub struct ConnectionId(u64);

impl ConnectionId {
    pub(crate) fn new(opener: PeerId, serial: u32, bulk: bool) -> Self {
        Self(u64::from(opener.0) << u32::BITS | u64::from(serial << 1 | u32::from(bulk)))
    }

    pub(crate) fn from_token(token: u64) -> Self {
        Self(token)
    }

    pub(crate) fn token(self) -> u64 {
        self.0
    }

    /// The end that opened it.
    pub fn opener(self) -> PeerId {
        PeerId((self.0 >> u32::BITS) as u32)
    }

    /// Tells it from the other connections of its opener.
    #[doc(hidden)]
    pub fn serial(self) -> u32 {
        self.0 as u32 >> 1
    }

    /// Whether it carries content or a flow, rather than an overlay's messages.
    #[doc(hidden)]
    pub fn is_bulk(self) -> bool {
        self.0 & 1 == 1
    }
}

/// How a connection behaves, at both ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StreamOptions {
    pub(crate) segment_bytes: u16,
    /// Its bytes are left out of `control_bytes`.
    pub(crate) bulk: bool,
    /// It never gives up and sends no keep-alives.
    pub(crate) patient: bool,
}

impl StreamOptions {
    /// For an overlay's messages.
    pub const MESSAGES: Self = Self {
        segment_bytes: MTU - TCP_HEADER_BYTES,
        bulk: false,
        patient: false,
    };
    /// For a transfer of content.
    pub const CONTENT: Self = Self {
        bulk: true,
        ..Self::MESSAGES
    };
}

/// What a connection leaves behind it when it has acted.
pub(crate) struct Wire<'a> {
    pub now: Time,
    pub tcp: &'a TcpSettings,
    /// Whether a segment must name the messages that go on beyond it, and not only those that end in it.
    pub shows_all: bool,
    /// Its segments are [staged](PacketPool::staged) here.
    packets: &'a mut PacketPool,
    /// When to call [`Connection::on_keep_alive_timer`], or [`Time::MAX`].
    pub keep_alive: Time,
    /// The same for [`Connection::on_acknowledgement_timer`].
    pub acknowledge: Time,
    /// The bytes of delayed acknowledgements, among its segments, that answer upkeep.
    pub upkeep_bytes: u16,
}

impl<'a> Wire<'a> {
    #[inline]
    pub fn new(
        now: Time,
        tcp: &'a TcpSettings,
        is_watched: bool,
        packets: &'a mut PacketPool,
    ) -> Self {
        Self {
            now,
            tcp,
            shows_all: is_watched || tcp.delays_acknowledgements(),
            packets,
            keep_alive: Time::MAX,
            acknowledge: Time::MAX,
            upkeep_bytes: 0,
        }
    }

    #[inline(always)]
    pub fn send(&mut self, make: impl FnOnce() -> Segment) {
        self.packets.stage(make);
    }
}
