//! The event queue: a timing wheel of two levels, with a heap for the far future.
//!
//! A slot is just narrower than the shortest link delay, so nearly every new event falls in a later
//! slot and costs one append. A slot is sorted once, when the clock reaches it. It has two lanes,
//! one for packets that reach routers and one for all else, which can often be handled apart.

mod buckets;
mod sort;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use overlaysim_units::Time;

use crate::event::{Event, Kind};
use buckets::Buckets;
use sort::Sorter;

/// Slots in one turn of the near wheel, and turns in the far wheel.
const SLOTS: u64 = 4096;
/// The near wheel has two buckets for each slot. The far wheel follows, with one for each turn.
const NEAR_BUCKETS: usize = 2 * SLOTS as usize;
const BUCKETS: usize = NEAR_BUCKETS + SLOTS as usize;
/// Slots are from 8 us to 1 ms wide.
const SLOT_BITS: std::ops::RangeInclusive<u32> = 23..=30;

#[inline(always)]
fn near_bucket(slot: u64, kind: Kind) -> usize {
    2 * (slot % SLOTS) as usize + usize::from(kind != Kind::Hop)
}

fn far_bucket(turn: u64) -> usize {
    NEAR_BUCKETS + (turn % SLOTS) as usize
}

pub(crate) struct EventQueue {
    slot_bits: u32,
    /// The slot that `current` was taken from.
    slot: u64,
    current: Vec<Event>,
    next: usize,
    /// The end of the batch that is being taken from `current`.
    batch_end: usize,
    /// Events pushed for the current slot after it was sorted.
    late: BinaryHeap<Reverse<Event>>,
    buckets: Buckets<BUCKETS>,
    distant: BinaryHeap<Reverse<Event>>,
    sorter: Sorter,
    unsorted: Vec<Event>,
}

impl EventQueue {
    pub fn new(shortest_delay: Time, now: Time) -> Self {
        let bits = shortest_delay.picos().max(1).ilog2();
        let slot_bits = bits.clamp(*SLOT_BITS.start(), *SLOT_BITS.end());
        Self {
            slot_bits,
            slot: now.picos() >> slot_bits,
            current: Vec::new(),
            next: 0,
            batch_end: 0,
            late: BinaryHeap::new(),
            buckets: Buckets::new(),
            distant: BinaryHeap::new(),
            sorter: Sorter::default(),
            unsorted: Vec::new(),
        }
    }

    pub fn slot_width(&self) -> Time {
        Time::from_picos(1 << self.slot_bits)
    }

    pub fn push(&mut self, event: Event) {
        self.push_at(event.time, event.kind, || event);
    }

    /// Has an event for `time` made where it will wait. Copying one that has just been made stalls
    /// the processor, which cannot forward several small writes to one large read.
    #[inline(always)]
    pub fn push_at(&mut self, time: Time, kind: Kind, make: impl FnOnce() -> Event) {
        let slot = time.picos() >> self.slot_bits;
        if slot.wrapping_sub(self.slot + 1) < SLOTS - 1 {
            let vacancy = self.buckets.vacancy(near_bucket(slot, kind));
            *vacancy = make();
        } else {
            self.push_outside_near_wheel(slot, make());
        }
    }

    #[inline(never)]
    fn push_outside_near_wheel(&mut self, slot: u64, event: Event) {
        let turn = slot / SLOTS;
        if slot <= self.slot {
            self.late.push(Reverse(event));
        } else if turn - self.slot / SLOTS < SLOTS {
            self.buckets.push(far_bucket(turn), event);
        } else {
            self.distant.push(Reverse(event));
        }
    }

    /// The sorted events of the slot that the clock is in.
    #[inline(always)]
    pub fn current(&self) -> &[Event] {
        &self.current
    }

    /// The same. Their keys must stay as they are.
    #[inline(always)]
    pub fn current_mut(&mut self) -> &mut [Event] {
        &mut self.current
    }

    #[inline(always)]
    pub fn is_slot_done(&self) -> bool {
        self.next == self.current.len() && self.late.is_empty()
    }

    /// Once the last batch is used up, makes the slot's next `most` events before `limit` a batch, and
    /// returns their places in [`current`](Self::current). All must be taken before another `limit`.
    #[inline]
    pub fn open_batch(&mut self, limit: Time, most: usize) -> Range<usize> {
        if self.next < self.batch_end {
            return 0..0;
        }
        self.batch_end = self.current.len().min(self.next + most);
        let batch = &self.current[self.next..self.batch_end];
        if batch.last().is_some_and(|last| last.time >= limit) {
            self.batch_end = self.next + batch.partition_point(|event| event.time < limit);
        }
        self.next..self.batch_end
    }

    /// Takes every event, in no order.
    pub fn drain(&mut self) -> Vec<Event> {
        let mut events = self.current.split_off(self.next);
        events.extend(
            self.late
                .drain()
                .chain(self.distant.drain())
                .map(|event| event.0),
        );
        for bucket in 0..BUCKETS {
            self.buckets.take(bucket, &mut events);
        }
        events
    }

    /// Takes the earliest event if it is surely the batch's next, and returns its place.
    #[inline(always)]
    pub fn pop_from_batch(&mut self) -> Option<usize> {
        if self.next >= self.batch_end || !self.late.is_empty() {
            return None;
        }
        self.next += 1;
        Some(self.next - 1)
    }

    /// Takes the slot's earliest event, if it is before `limit`.
    pub fn pop_before(&mut self, limit: Time) -> Option<Event> {
        let sorted = self.current.get(self.next).copied();
        match self.late.peek() {
            Some(&Reverse(late)) if sorted.is_none_or(|sorted| late < sorted) => {
                if late.time >= limit {
                    return None;
                }
                self.late.pop();
                Some(late)
            }
            _ => sorted
                .filter(|event| event.time < limit)
                .inspect(|_| self.next += 1),
        }
    }

    /// Once a slot is done, moves to the next that holds events, if it starts by `limit`.
    ///
    /// Given `hops`, a slot that ends before `limit` replaces them with its packets that reach routers,
    /// in order, and any other with none. The caller must handle them before the slot's other events.
    #[inline]
    pub fn open_next_slot(&mut self, limit: Time, hops: Option<&mut Vec<Event>>) -> bool {
        let last = limit.picos() >> self.slot_bits;
        if !self.advance(last) {
            return false;
        }
        let bucket = near_bucket(self.slot, Kind::Hop);
        self.unsorted.clear();
        self.buckets.take(bucket, &mut self.unsorted);
        match hops {
            Some(hops) if self.slot < last => {
                self.sorter.sort(&mut self.unsorted, hops, self.slot_bits);
                self.unsorted.clear();
            }
            Some(hops) => hops.clear(),
            None => {}
        }
        self.buckets.take(bucket + 1, &mut self.unsorted);
        self.sorter
            .sort(&mut self.unsorted, &mut self.current, self.slot_bits);
        (self.next, self.batch_end) = (0, 0);
        true
    }

    /// Moves to the next slot that may hold events, or else to `last`.
    #[inline]
    fn advance(&mut self, last: u64) -> bool {
        let turn_start = self.slot - self.slot % SLOTS;
        let after = near_bucket(self.slot, Kind::Hop) + 2;
        let found = self.buckets.first_occupied(after, NEAR_BUCKETS);
        let slot = turn_start + found.map_or(SLOTS, |bucket| bucket as u64 / 2);
        if slot > last {
            self.slot = self.slot.max(last);
            return false;
        }
        self.slot = slot;
        if found.is_none() {
            self.start_turn();
        }
        true
    }

    /// Spreads the events of the turn that starts now over the near wheel.
    fn start_turn(&mut self) {
        // A run starts with several events for every host in one instant.
        self.late.shrink_to(SLOTS as usize);
        let (turn, bits) = (self.slot / SLOTS, self.slot_bits);
        let slot_of = |event: &Event| event.time.picos() >> bits;
        self.unsorted.clear();
        self.buckets.take(far_bucket(turn), &mut self.unsorted);
        while self
            .distant
            .peek()
            .is_some_and(|event| slot_of(&event.0) / SLOTS == turn)
        {
            self.unsorted
                .extend(self.distant.pop().map(|event| event.0));
        }
        for event in &self.unsorted {
            self.buckets
                .push(near_bucket(slot_of(event), event.kind), *event);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn hops_come_apart_only_from_a_slot_that_ends_before_the_limit() {
        let mut queue = EventQueue::new(Time::from_millis(1), Time::ZERO);
        let width = queue.slot_width().picos();
        for (picos, kind) in [(9, Kind::Hop), (5, Kind::Timer), (2, Kind::Hop)] {
            for slot in [1, 2] {
                let time = Time::from_picos(slot * width + picos);
                queue.push(Event {
                    time,
                    kind,
                    ..Event::default()
                });
            }
        }
        let offsets =
            |events: &[Event]| Vec::from_iter(events.iter().map(|e| e.time.picos() % width));
        let (limit, mut hops) = (Time::from_picos(2 * width + 7), Vec::new());
        assert!(queue.open_next_slot(limit, Some(&mut hops)));
        assert_eq!(
            [offsets(&hops), offsets(queue.current())],
            [vec![2, 9], vec![5]]
        );
        assert!(queue.pop_before(limit).is_some() && queue.is_slot_done());
        assert!(queue.open_next_slot(limit, Some(&mut hops)));
        assert_eq!(
            [offsets(&hops), offsets(queue.current())],
            [vec![], vec![2, 5, 9]]
        );
    }

    #[test]
    fn pops_in_the_order_of_a_binary_heap() {
        let mut random = overlaysim_units::random::stream(1, "queue", 0);
        let mut queue = EventQueue::new(Time::from_micros(200), Time::ZERO);
        let mut heap = BinaryHeap::new();
        let (mut now, mut popped) = (Time::ZERO, 0);
        for _ in 0..3_000 {
            let reach = 1u64 << random.random_range(0..53);
            for _ in 0..random.random_range(0..300) {
                let time = now + Time::from_picos(random.random_range(0..reach));
                let event = Event {
                    time,
                    order: random.random(),
                    kind: [Kind::Hop, Kind::Timer][random.random_range(0..2)],
                    ..Event::default()
                };
                queue.push(event);
                heap.push(Reverse(event));
            }
            let limit = now + Time::from_picos(1 << random.random_range(0..48));
            for _ in 0..random.random_range(0..3_000) {
                let expected = heap
                    .peek()
                    .map(|event| event.0)
                    .filter(|event| event.time < limit);
                while queue.is_slot_done() && queue.open_next_slot(limit, None) {}
                assert_eq!(queue.pop_before(limit), expected);
                now = expected.map_or(limit, |event| event.time);
                if expected.is_none() {
                    break;
                }
                heap.pop();
                popped += 1;
            }
        }
        assert!(
            popped > 100_000 && now > Time::from_secs(5_000),
            "{popped} by {now}"
        );
    }
}
