//! CoDel (RFC 8289), which drops packets as they leave a queue that has stayed long.
//!
//! Its verdict on a packet that has waited depends on what has arrived behind it. So such a packet
//! is held, and costs a second event. One that will wait less than the target is never dropped.

use std::collections::VecDeque;

use overlaysim_units::Time;
use smallvec::SmallVec;

use super::Passage;
use crate::packet::MTU;

const TARGET: Time = Time::from_millis(5);
const INTERVAL: Time = Time::from_millis(100);
/// A spell of dropping that follows another within this many intervals takes up its rate.
const MEMORY: u64 = 16;

#[derive(Default)]
pub(super) struct Codel {
    pub held: VecDeque<Passage>,
    pub held_bytes: u64,
    largest_packet: u16,
    /// When the wait will have been above the target for a whole interval.
    too_long_at: Option<Time>,
    is_dropping: bool,
    next_drop: Time,
    /// The drops that set the rate, and how many of them this spell began with.
    count: u32,
    first_count: u32,
}

impl Codel {
    /// Holds a packet that would `wait` for the wire, unless it is sure to be sent.
    pub fn hold(&mut self, passage: Passage, wait: Time) -> bool {
        self.largest_packet = self.largest_packet.max(passage.event.size).max(MTU);
        if self.held.is_empty() && wait < TARGET {
            (self.too_long_at, self.is_dropping) = (None, false);
            return false;
        }
        self.held_bytes += u64::from(passage.event.size);
        self.held.push_back(passage);
        true
    }

    /// The first packet, and whether it may be dropped. If so, there is another behind it.
    fn take(&mut self, now: Time) -> (Passage, bool) {
        let passage = self.held.pop_front().expect("a packet is held");
        self.held_bytes -= u64::from(passage.event.size);
        if now - passage.event.time < TARGET || self.held_bytes <= self.largest_packet.into() {
            self.too_long_at = None;
            return (passage, false);
        }
        (
            passage,
            now >= *self.too_long_at.get_or_insert(now + INTERVAL),
        )
    }

    /// The packet to send on a wire that is free at `now`, and those dropped before it.
    pub fn dequeue(&mut self, now: Time) -> (Passage, SmallVec<[Passage; 1]>) {
        let mut dropped = SmallVec::new();
        let (mut passage, may_drop) = self.take(now);
        if may_drop && !self.is_dropping {
            dropped.push(passage);
            self.start_dropping(now);
            return (self.take(now).0, dropped);
        }
        self.is_dropping = may_drop;
        while self.is_dropping && now >= self.next_drop {
            dropped.push(passage);
            self.count = self.count.saturating_add(1);
            (passage, self.is_dropping) = self.take(now);
            if self.is_dropping {
                self.next_drop += self.spacing();
            }
        }
        (passage, dropped)
    }

    fn start_dropping(&mut self, now: Time) {
        let is_recent = now - self.next_drop < INTERVAL * MEMORY;
        let earlier = if is_recent {
            self.count - self.first_count
        } else {
            0
        };
        self.count = earlier.max(1);
        self.first_count = self.count;
        self.next_drop = now + self.spacing();
        self.is_dropping = true;
    }

    fn spacing(&self) -> Time {
        INTERVAL.scaled(f64::from(self.count).sqrt().recip())
    }
}
