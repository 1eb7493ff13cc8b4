//! Sorts the events of one slot. Their times are spread nearly evenly, so one counting pass on the
//! leading bits leaves little for an insertion sort to do.

use std::ops::Range;

use crate::event::Event;

/// Up to this many events, an insertion sort alone is quickest.
const FEW: usize = 5;
/// Moving events further than this would make the insertion sort quadratic.
const FARTHEST: usize = 24;
/// Four counts are summed at once, in one word.
const EACH_COUNT: u64 = 0x0001_0001_0001_0001;
const BINS: usize = 1 << u16::BITS;

pub(super) struct Sorter {
    /// The places of the events to sort, the last run to be pushed first.
    pub runs: Vec<Range<usize>>,
    counts: Box<[[u8; 2]; BINS]>,
}

impl Sorter {
    pub fn new() -> Self {
        let counts = vec![[0; 2]; BINS].try_into();
        Self {
            runs: Vec::new(),
            counts: counts.expect("it has that length"),
        }
    }

    /// Puts the [`runs`](Self::runs) of `pool` in order at the start of `sorted`, and returns their
    /// number. Their times, multiplied by `spread` and wrapping, keep their order.
    #[inline(never)]
    pub fn sort(&mut self, pool: &[Event], sorted: &mut Vec<Event>, spread: u64) -> usize {
        let count = self.runs.iter().map(Range::len).sum();
        if sorted.len() < count {
            sorted.resize(count, Event::default());
        }
        let sorted = &mut sorted[..count];
        let runs = self.runs.iter().map(|run| &pool[run.clone()]);
        if count <= FEW || count >= BINS {
            sorted
                .iter_mut()
                .zip(runs.flatten())
                .for_each(|(to, from)| *to = *from);
            if !insertion_sort(sorted) {
                sorted.sort_unstable();
            }
            return count;
        }
        let bin_bits = (count.ilog2() + 2).min(u16::BITS);
        let (bins, shift) = (1 << bin_bits, u64::BITS - bin_bits);
        let bin = |event: &Event| (event.time.picos().wrapping_mul(spread) >> shift) as usize;
        let counts = &mut *self.counts;
        let mut count_in = |event: &Event| {
            let before = u16::from_le_bytes(counts[bin(event)]);
            counts[bin(event)] = (before + 1).to_le_bytes();
        };
        runs.clone()
            .for_each(|run| run.iter().for_each(&mut count_in));
        accumulate(counts[..bins].as_flattened_mut());
        for run in runs {
            // Backwards, so that a bin keeps the order of pushing, which is mostly right.
            for event in run.iter().rev() {
                let place = u16::from_le_bytes(counts[bin(event)]) - 1;
                counts[bin(event)] = place.to_le_bytes();
                sorted[usize::from(place)] = *event;
            }
        }
        counts[..bins].fill([0; 2]);
        if !insertion_sort(sorted) {
            let bins = sorted.chunk_by_mut(|a, b| bin(a) == bin(b));
            bins.for_each(|events| events.sort_unstable());
        }
        count
    }
}

/// Adds to each 16-bit count all those before it.
#[inline(always)]
fn accumulate(counts: &mut [u8]) {
    let mut total = 0;
    for word in counts.as_chunks_mut().0 {
        let sums = u64::from_le_bytes(*word).wrapping_mul(EACH_COUNT);
        *word = (sums + total * EACH_COUNT).to_le_bytes();
        total += sums >> (u64::BITS - u16::BITS);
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
