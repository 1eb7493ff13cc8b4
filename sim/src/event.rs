//! The small, copyable thing that the event queue holds.

use std::cmp::Ordering;

use overlaysim_units::Time;

use crate::PeerId;
use crate::host::COUNTER_BITS;

/// Those after `Delivery` are a host's own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// A packet reaches router `place`.
    #[default]
    Hop,
    /// The same, once its route has been looked up: it leaves by port `place`.
    Exit,
    /// A packet has crossed a mesh, and reaches port `place`, which leads to its host.
    Downlink,
    /// Port `place` is free for the next packet that it holds.
    Dequeue,
    /// A packet reaches host `place`, to which it is addressed.
    Delivery,
    /// Host `place`'s application timer.
    Timer,
    /// Host `place`'s TCP retransmission timer.
    Retransmit,
    /// Host `place`'s TCP keep-alive timer.
    KeepAlive,
    /// Host `place`'s timer for a delayed acknowledgement.
    Acknowledge,
    /// Host `place` has done with a message.
    Processed,
    /// A connection of host `place` has sent all that was written.
    Sent,
    /// A command for host `place`.
    Command,
}

impl Kind {
    pub const COUNT: usize = Self::Command as usize + 1;
}

/// Aligned, so that none lies across two cache lines.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Event {
    pub time: Time,
    /// The originating host and its own counter. A packet keeps it on every hop.
    pub order: u64,
    /// A router, port or host, numbered within its region.
    pub place: u32,
    /// A packet's destination, or the high half of a timer's token.
    pub target: u32,
    /// A packet's or command's slab key, or the low half of a timer's token.
    pub slot: u32,
    /// A packet's bytes, or the power cycle in which a timer was set.
    pub size: u16,
    pub kind: Kind,
    /// Once a segment is about to be delivered, the likely place of its connection.
    pub hint: u8,
}

impl Event {
    /// A packet that is being sent. It has no place or kind yet.
    #[inline(always)]
    pub fn departure(time: Time, order: u64, to: PeerId, size: u16, slot: u32) -> Self {
        Self {
            time,
            order,
            target: to.0,
            slot,
            size,
            ..Self::default()
        }
    }

    #[inline]
    pub fn key(&self) -> u128 {
        u128::from(self.time.picos()) << u64::BITS | u128::from(self.order)
    }

    /// The host that made it.
    #[inline(always)]
    pub fn origin(&self) -> PeerId {
        PeerId((self.order >> COUNTER_BITS) as u32)
    }

    pub fn token(&self) -> u64 {
        u64::from(self.target) << u32::BITS | u64::from(self.slot)
    }
}

impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Event {}

impl PartialOrd for Event {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Event {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}
