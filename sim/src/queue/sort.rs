//! Sorts the events of one slot. Their times are spread nearly evenly, so one counting pass on the
//! leading bits leaves little for an insertion sort to do.

use crate::event::Event;

/// Up to this many events, an insertion sort alone is quickest.
const FEW: usize = 6;
/// Moving events further than this would make the insertion sort quadratic.
const FARTHEST: usize = 24;
const MOST_BIN_BITS: u32 = 18;

#[derive(Default)]
pub(super) struct Sorter {
    starts: Vec<u32>,
}

impl Sorter {
    /// Replaces `sorted` with `events` in order. Their times differ in the low `slot_bits` only.
    #[inline]
    pub fn sort(&mut self, events: &mut Vec<Event>, sorted: &mut Vec<Event>, slot_bits: u32) {
        if events.len() <= FEW {
            std::mem::swap(events, sorted);
            insertion_sort(sorted);
        } else {
            self.sort_many(events, sorted, slot_bits);
        }
    }

    #[inline(never)]
    fn sort_many(&mut self, events: &[Event], sorted: &mut Vec<Event>, slot_bits: u32) {
        let bin_bits = (events.len().ilog2() + 2).min(MOST_BIN_BITS);
        let mask = (1 << bin_bits) - 1;
        let bin = |event: &Event| (event.time.picos() >> (slot_bits - bin_bits)) as usize & mask;
        self.starts.clear();
        self.starts.resize(mask + 1, 0);
        let starts = &mut self.starts[..=mask];
        for event in events {
            starts[bin(event)] += 1;
        }
        let mut total = 0;
        for start in starts.iter_mut() {
            total += std::mem::replace(start, total);
        }
        sorted.resize(events.len(), Event::default());
        for event in events {
            let start = &mut starts[bin(event)];
            sorted[*start as usize] = *event;
            *start += 1;
        }
        if !insertion_sort(sorted) {
            let bins = sorted.chunk_by_mut(|a, b| bin(a) == bin(b));
            bins.for_each(|events| events.sort_unstable());
        }
    }
}

/// Returns false if it gave up, because an event had to move too far.
#[inline(always)]
fn insertion_sort(events: &mut [Event]) -> bool {
    for next in 1..events.len() {
        if events[next].time > events[next - 1].time {
            continue;
        }
        let event = events[next];
        let mut place = next;
        while place > 0 && event.key() < events[place - 1].key() {
            events[place] = events[place - 1];
            place -= 1;
        }
        events[place] = event;
        if next - place > FARTHEST {
            return false;
        }
    }
    true
}
