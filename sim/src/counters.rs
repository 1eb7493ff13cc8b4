//! What the engine counts. Every count runs from the start of the simulation.

use std::collections::BTreeMap;

use overlaysim_units::Time;

/// Counts over the whole network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Packets that hosts sent.
    pub packets_sent: u64,
    /// Packets that reached a host that was powered on.
    pub packets_delivered: u64,
    /// Packets dropped for any [`DropCause`](crate::DropCause).
    pub packets_dropped: u64,
    /// Packets that a link sent or is sure to send, counted once for each link.
    pub packet_hops: u64,
    /// Messages sent, other than those of content transfers.
    pub messages: u64,
    /// Query messages delivered, other than those that a peer sent to itself.
    pub peer_queries: u64,
    /// Bytes of every packet sent, with headers, other than those of content transfers and flows.
    pub control_bytes: u64,
    /// Bytes of upkeep messages sent, with headers and acknowledgements, but not what TCP sends again.
    pub upkeep_bytes: u64,
    /// The part of `packets_dropped` that a NAT kept out.
    pub unreachable_drops: u64,
}

impl Totals {
    fn zip(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            packets_sent: combine(self.packets_sent, other.packets_sent),
            packets_delivered: combine(self.packets_delivered, other.packets_delivered),
            packets_dropped: combine(self.packets_dropped, other.packets_dropped),
            packet_hops: combine(self.packet_hops, other.packet_hops),
            messages: combine(self.messages, other.messages),
            peer_queries: combine(self.peer_queries, other.peer_queries),
            control_bytes: combine(self.control_bytes, other.control_bytes),
            upkeep_bytes: combine(self.upkeep_bytes, other.upkeep_bytes),
            unreachable_drops: combine(self.unreachable_drops, other.unreachable_drops),
        }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }

    /// What has been added to `earlier`.
    #[must_use]
    pub fn since(self, earlier: Self) -> Self {
        self.zip(earlier, |a, b| a - b)
    }
}

/// Counts at one host.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostCounters {
    /// Bytes of packets sent, with headers.
    pub bytes_sent: u64,
    /// Bytes of packets received, with headers.
    pub bytes_received: u64,
    /// Query messages received.
    pub queries_received: u64,
    /// TCP segments sent with data, retransmissions included.
    pub data_segments_sent: u64,
    /// Its part of [`Totals::upkeep_bytes`].
    #[doc(hidden)]
    pub upkeep_bytes_sent: u64,
}

/// Counts at a host that takes time over each message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProcessingCounters {
    /// Messages that it has done with.
    pub messages: u64,
    /// Time spent on messages.
    pub busy: Time,
    /// The longest that a message has waited for its turn.
    pub longest_wait: Time,
    /// Packets dropped because too many messages were waiting.
    pub drops: u64,
}

/// Counts at one direction of a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortCounters {
    /// Packets sent or sure to be, including those then lost on the wire.
    pub packets: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Packets refused by a full queue, or dropped by CoDel.
    pub queue_drops: u64,
    /// Packets lost on the wire.
    pub loss_drops: u64,
    /// Time spent transmitting.
    pub busy: Time,
}

/// Counts of one type of message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MessageCounters {
    /// Messages sent.
    pub sent: u64,
    /// Messages delivered.
    pub delivered: u64,
    /// Bytes of the messages sent, without headers.
    pub bytes: u64,
}

impl MessageCounters {
    fn add(&mut self, other: &Self) {
        self.sent += other.sent;
        self.delivered += other.delivered;
        self.bytes += other.bytes;
    }
}

/// Counts by message type. Names are told apart by address, which is quicker than by content.
#[derive(Default)]
pub(crate) struct MessageLedger {
    counts: Vec<(&'static str, MessageCounters)>,
    places: rustc_hash::FxHashMap<(usize, usize), usize>,
    /// The place last asked for, which in a flood is nearly always the next.
    last: usize,
}

impl MessageLedger {
    #[inline(always)]
    pub fn of(&mut self, kind: &'static str) -> &mut MessageCounters {
        let last = self.counts.get(self.last);
        if !last.is_some_and(|&(name, _)| std::ptr::eq(name, kind)) {
            self.find(kind);
        }
        &mut self.counts[self.last].1
    }

    #[inline(never)]
    fn find(&mut self, kind: &'static str) {
        let place = self.places.entry((kind.as_ptr().addr(), kind.len()));
        self.last = *place.or_insert_with(|| {
            self.counts.push((kind, MessageCounters::default()));
            self.counts.len() - 1
        });
    }

    pub fn absorb(&mut self, other: &Self) {
        for (kind, counters) in &other.counts {
            self.of(kind).add(counters);
        }
    }

    pub fn add_to(&self, totals: &mut BTreeMap<&'static str, MessageCounters>) {
        for (kind, counters) in &self.counts {
            totals.entry(kind).or_default().add(counters);
        }
    }
}
