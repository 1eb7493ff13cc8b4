//! Sorts the events of one slot. Their times are spread nearly evenly, so one counting pass on the
//! leading bits leaves little for an insertion sort to do.

use crate::event::Event;

/// Up to this many events, an insertion sort alone is quickest.
const FEW: usize = 6;
/// A bin fuller than this would make the insertion sort quadratic.
const CROWDED: u32 = 24;
const MOST_BIN_BITS: u32 = 18;

#[derive(Default)]
pub(super) struct Sorter {
    starts: Vec<u32>,
}

impl Sorter {
    /// Replaces `sorted` with `events` in order. Their times differ in the low `slot_bits` only.
    pub fn sort(&mut self, events: &mut Vec<Event>, sorted: &mut Vec<Event>, slot_bits: u32) {
        if events.len() <= FEW {
            std::mem::swap(events, sorted);
            return insertion_sort(sorted);
        }
        let bin_bits = (events.len().ilog2() + 2).min(MOST_BIN_BITS);
        let mask = (1 << bin_bits) - 1;
        let bin = |event: &Event| (event.time.picos() >> (slot_bits - bin_bits)) as usize & mask;
        self.starts.clear();
        self.starts.resize(mask + 1, 0);
        for event in events.iter() {
            self.starts[bin(event)] += 1;
        }
        let (mut total, mut fullest) = (0, 0);
        for start in &mut self.starts {
            fullest = fullest.max(*start);
            total += std::mem::replace(start, total);
        }
        sorted.resize(events.len(), Event::default());
        for event in events.iter() {
            let start = &mut self.starts[bin(event)];
            sorted[*start as usize] = *event;
            *start += 1;
        }
        if fullest > CROWDED {
            let bins = sorted.chunk_by_mut(|a, b| bin(a) == bin(b));
            bins.for_each(|events| events.sort_unstable());
        } else {
            insertion_sort(sorted);
        }
    }
}

fn insertion_sort(events: &mut [Event]) {
    for next in 1..events.len() {
        if events[next].key() >= events[next - 1].key() {
            continue;
        }
        let event = events[next];
        let mut place = next;
        while place > 0 && event.key() < events[place - 1].key() {
            events[place] = events[place - 1];
            place -= 1;
        }
        events[place] = event;
    }
}
