//! The event queue: a timing wheel of two levels, with a heap for the far future.
//!
//! A slot is about as wide as the shortest link delay, so nearly every new event falls in a later
//! slot and costs one append. A slot is sorted once, when the clock reaches it. Packets that reach
//! routers can often be handled apart. They then have a lane of their own, and all else is taken
//! several slots at a time, ahead of them.

mod buckets;
mod scale;
mod sort;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::cold_path;
use std::ops::Range;

use overlaysim_units::Time;

use crate::event::{Event, Kind};
use buckets::Buckets;
pub(crate) use scale::NARROWEST_SLOT;
use scale::Scale;
use sort::Sorter;

/// The steps in one turn of the near wheel.
const STEPS: u64 = 8192;
/// The turns in the far wheel.
const TURNS: u64 = 4096;
/// Each step of the near wheel has a bucket, and then each turn of the far wheel.
const BUCKETS: usize = (STEPS + TURNS) as usize;

#[inline(always)]
fn near_bucket(step: u64) -> usize {
    (step % STEPS) as usize
}

fn far_bucket(turn: u64) -> usize {
    (STEPS + turn % TURNS) as usize
}

/// What [`EventQueue::open_next`] has come to.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Opened {
    /// The main lane has new [`current`](EventQueue::current) events.
    Main,
    /// This many packets reach routers.
    Hops(usize),
    /// So do this many, and they are the last events before the limit.
    LastHops(usize),
}

pub(crate) struct EventQueue {
    scale: Scale,
    /// The first step that still takes events.
    step: u64,
    /// The last turn whose events have been spread over the near wheel.
    turn: u64,
    /// The first `count` are in use.
    current: Vec<Event>,
    count: usize,
    next: usize,
    /// The end of the batch that is being taken from `current`.
    batch_end: usize,
    /// Events pushed for a step that had been taken.
    late: BinaryHeap<Reverse<Event>>,
    buckets: Buckets<BUCKETS>,
    distant: BinaryHeap<Reverse<Event>>,
    sorter: Sorter,
    /// Room for [`Self::push_all`] to work in.
    places: Vec<u32>,
}

impl EventQueue {
    /// Routers have their lane if it is known how long they take at least to reach a host.
    pub fn new(shortest_delay: Time, to_hosts: Option<Time>, now: Time) -> Self {
        let scale = Scale::new(shortest_delay, to_hosts);
        let step = scale.last_step(now) - 1;
        Self {
            scale,
            step,
            turn: step / STEPS,
            current: Vec::new(),
            count: 0,
            next: 0,
            batch_end: 0,
            late: BinaryHeap::new(),
            buckets: Buckets::new(),
            distant: BinaryHeap::new(),
            sorter: Sorter::new(),
            places: Vec::new(),
        }
    }

    /// No event that is yet to be handled is earlier.
    pub fn slot_start(&self) -> Time {
        self.scale.start(self.step)
    }

    pub fn push(&mut self, event: Event) {
        self.push_at(event.time, event.kind, || event);
    }

    /// Has an event for `time` made where it will wait. Copying one that has just been made stalls
    /// the processor, which cannot forward several small writes to one large read.
    #[inline(always)]
    pub fn push_at(&mut self, time: Time, kind: Kind, make: impl FnOnce() -> Event) {
        match self.reserve(time, kind) {
            Some(place) => self.buckets.events_mut()[place as usize] = make(),
            None => self.push_outside_near_wheel(make()),
        }
    }

    /// Writes wait for memory one after another and hints do not, so all places are fetched first.
    #[inline(never)]
    pub fn push_all(&mut self, events: &[Event]) {
        const PUSHED: u32 = u32::MAX;
        if self.places.len() < events.len() {
            self.places.resize(events.len(), PUSHED);
        }
        let mut places = std::mem::take(&mut self.places);
        for (event, place) in events.iter().zip(&mut places) {
            *place = self.reserve(event.time, event.kind).unwrap_or_else(|| {
                cold_path();
                self.push_outside_near_wheel(*event);
                PUSHED
            });
        }
        let pool = self.buckets.events_mut();
        for (event, &place) in events.iter().zip(&places) {
            if let Some(vacancy) = pool.get_mut(place as usize) {
                *vacancy = *event;
            }
        }
        self.places = places;
    }

    /// The place for an event, which the caller must fill, if that is in the near wheel.
    #[inline(always)]
    fn reserve(&mut self, time: Time, kind: Kind) -> Option<u32> {
        let step = self.scale.step(time, kind);
        (step.wrapping_sub(self.step) < STEPS).then(|| self.buckets.reserve(near_bucket(step)))
    }

    #[inline(never)]
    fn push_outside_near_wheel(&mut self, event: Event) {
        let step = self.scale.step(event.time, event.kind);
        if step < self.step {
            self.late.push(Reverse(event));
        } else if step / STEPS - self.turn < TURNS {
            self.buckets.push(far_bucket(step / STEPS), event);
        } else {
            self.distant.push(Reverse(event));
        }
    }

    /// The sorted events that the main lane has come to.
    #[inline(always)]
    pub fn current(&self) -> &[Event] {
        &self.current[..self.count]
    }

    /// The same. Their keys must stay as they are.
    #[inline(always)]
    pub fn current_mut(&mut self) -> &mut [Event] {
        &mut self.current[..self.count]
    }

    /// Once the last batch is used up, makes the next `most` current events before `limit` a batch, and
    /// returns their places in [`current`](Self::current). All must be taken before another `limit`.
    #[inline]
    pub fn open_batch(&mut self, limit: Time, most: usize) -> Range<usize> {
        if self.next < self.batch_end {
            return 0..0;
        }
        self.batch_end = self.count.min(self.next + most);
        let batch = &self.current[self.next..self.batch_end];
        if batch.last().is_some_and(|last| last.time >= limit) {
            self.batch_end = self.next + batch.partition_point(|event| event.time < limit);
        }
        self.next..self.batch_end
    }

    /// Takes every event, in no order.
    pub fn drain(&mut self) -> Vec<Event> {
        let mut events = self.current()[self.next..].to_vec();
        self.next = self.count;
        events.extend(
            self.late
                .drain()
                .chain(self.distant.drain())
                .map(|event| event.0),
        );
        for bucket in 0..BUCKETS {
            self.buckets.move_out(bucket, &mut events);
        }
        events
    }

    /// Takes the main lane's earliest event if it is surely the batch's next.
    #[inline(always)]
    pub fn pop_from_batch(&mut self) -> Option<Event> {
        if self.next >= self.batch_end || !self.late.is_empty() {
            return None;
        }
        self.next += 1;
        Some(self.current[self.next - 1])
    }

    /// Takes the earliest current or late event, if it is before `limit`.
    #[inline]
    pub fn pop_before(&mut self, limit: Time) -> Option<Event> {
        let sorted = self.current().get(self.next).copied();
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

    /// Once [`Self::pop_before`] has no more, moves to the next step that holds events, if it starts
    /// by `limit`. The routers' events before `limit` are put in order at the start of `hops`.
    #[inline]
    pub fn open_next(&mut self, limit: Time, hops: &mut Vec<Event>) -> Opened {
        let last = self.scale.last_step(limit);
        if !self.advance(last) {
            return Opened::LastHops(0);
        }
        let bucket = near_bucket(self.step);
        self.buckets.take(bucket, &mut self.sorter.runs);
        let (pool, spread) = (self.buckets.events(), self.scale.spread(self.step));
        if self.step.is_multiple_of(2) {
            self.count = self.sorter.sort(pool, &mut self.current, spread);
            (self.step, self.next, self.batch_end) = (self.step + 1, 0, 0);
            return Opened::Main;
        }
        let count = self.sorter.sort(pool, hops, spread);
        if self.step < last {
            return Opened::Hops(count);
        }
        let due = hops[..count].partition_point(|event| event.time < limit);
        for event in &hops[due..count] {
            self.buckets.push(bucket, *event);
        }
        Opened::LastHops(due)
    }

    /// Moves to the next step that holds events, or else to the slot of `last`.
    #[inline]
    fn advance(&mut self, last: u64) -> bool {
        loop {
            let from = near_bucket(self.step);
            let found = self.buckets.first_occupied(from, STEPS as usize);
            let step = self.turn * STEPS + found.map_or(STEPS, |bucket| bucket as u64);
            if step > last {
                self.step = self.step.max(last - 1);
                return false;
            }
            self.step = step;
            match found {
                Some(_) => return true,
                None => self.start_turn(),
            }
        }
    }

    /// Spreads the events of the turn that starts now over the near wheel.
    #[inline(never)]
    fn start_turn(&mut self) {
        // A run starts with several events for every host in one instant.
        self.late.shrink_to(STEPS as usize);
        self.current.truncate(STEPS as usize);
        self.current.shrink_to(2 * STEPS as usize);
        (self.count, self.next, self.batch_end) = (0, 0, 0);
        self.turn += 1;
        let mut events = Vec::new();
        self.buckets.move_out(far_bucket(self.turn), &mut events);
        while let Some(&Reverse(event)) = self.distant.peek()
            && self.scale.step(event.time, event.kind) / STEPS == self.turn
        {
            events.push(event);
            self.distant.pop();
        }
        events.into_iter().for_each(|event| self.push(event));
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    fn event(time: Time, kind: Kind) -> Event {
        Event {
            time,
            kind,
            ..Event::default()
        }
    }

    #[test]
    fn hosts_go_several_slots_ahead_of_routers_and_neither_passes_the_limit() {
        // Hosts take four slots at a time.
        let [slot, to_hosts] = [135, 540].map(Time::from_micros);
        let mut queue = EventQueue::new(slot, Some(to_hosts), Time::ZERO);
        for (kind, times) in [
            (Kind::Hop, [720, 600, 700, 100]),
            (Kind::Timer, [1_100, 690, 550, 900]),
        ] {
            for micros in times {
                queue.push(event(Time::from_micros(micros), kind));
            }
        }
        let mut until = |micros| {
            let (limit, mut hops, mut taken) = (Time::from_micros(micros), Vec::new(), Vec::new());
            loop {
                taken.extend(std::iter::from_fn(|| queue.pop_before(limit)));
                let opened = queue.open_next(limit, &mut hops);
                if let Opened::Hops(count) | Opened::LastHops(count) = opened {
                    taken.extend(&hops[..count]);
                }
                if let Opened::LastHops(_) = opened {
                    return Vec::from_iter(
                        taken.iter().map(|event| event.time.picos() / 1_000_000),
                    );
                }
            }
        };
        assert_eq!(until(710), [100, 550, 690, 600, 700]);
        assert_eq!(until(2_000), [900, 720, 1_100]);
    }

    #[test]
    fn a_slot_is_sorted_however_many_it_holds_and_however_they_bunch() {
        let mut random = overlaysim_units::random::stream(1, "sort", 0);
        for count in [1, 5, 6, 16, 17, 1_000, 65_535, 65_536, 70_000] {
            for spread in [1, 1_000, 1 << 27] {
                let mut queue = EventQueue::new(Time::from_micros(200), None, Time::ZERO);
                let mut events = Vec::from_iter((0..count).map(|_| Event {
                    order: random.random(),
                    ..event(
                        Time::from_picos(random.random_range(0..spread)),
                        Kind::Timer,
                    )
                }));
                queue.push_all(&events);
                assert_eq!(queue.open_next(Time::SECOND, &mut Vec::new()), Opened::Main);
                events.sort();
                assert!(queue.current() == events, "{count} within {spread} ps");
            }
        }
    }

    #[test]
    fn pops_in_the_order_of_a_binary_heap() {
        let mut random = overlaysim_units::random::stream(1, "queue", 0);
        let mut queue = EventQueue::new(Time::from_micros(200), None, Time::ZERO);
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
                let mut found = queue.pop_before(limit);
                while found.is_none() && queue.open_next(limit, &mut Vec::new()) == Opened::Main {
                    found = queue.pop_before(limit);
                }
                assert_eq!(found, expected);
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
