//! A set of sequence numbers, kept as the fewest ranges.

use std::collections::VecDeque;
use std::ops::Range;

/// Its ranges are in order, and no two touch.
#[derive(Debug, Default)]
pub(super) struct Ranges(VecDeque<Range<u64>>);

impl Ranges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn highest_first(&self) -> impl Iterator<Item = &Range<u64>> {
        self.0.iter().rev()
    }

    /// The ranges that hold `number` or lie above it.
    fn onward(&self, number: u64) -> impl Iterator<Item = &Range<u64>> {
        self.0
            .range(self.0.partition_point(|range| range.end <= number)..)
    }

    pub fn containing(&self, number: u64) -> Option<&Range<u64>> {
        self.onward(number).next().filter(|r| r.start <= number)
    }

    /// How many numbers of `span` are not in the set.
    pub fn missing(&self, span: Range<u64>) -> u64 {
        if span.is_empty() {
            return 0;
        }
        let overlapping = self.onward(span.start).take_while(|r| r.start < span.end);
        let held = overlapping.map(|r| r.end.min(span.end) - r.start.max(span.start));
        span.end - span.start - held.sum::<u64>()
    }

    /// The first run of numbers in `span` that are not in the set.
    pub fn first_gap(&self, span: Range<u64>) -> Option<Range<u64>> {
        let start = self.containing(span.start).map_or(span.start, |r| r.end);
        let next = self.onward(start).next();
        let end = next.map_or(span.end, |r| r.start.min(span.end));
        (start < end).then_some(start..end)
    }

    /// `new` is not empty.
    pub fn insert(&mut self, mut new: Range<u64>) {
        let first = self.0.partition_point(|range| range.end < new.start);
        let beyond = self.0.partition_point(|range| range.start <= new.end);
        if first == beyond {
            return self.0.insert(first, new);
        }
        new.start = new.start.min(self.0[first].start);
        new.end = new.end.max(self.0[beyond - 1].end);
        self.0[first] = new;
        self.0.drain(first + 1..beyond);
    }

    pub fn remove_below(&mut self, number: u64) {
        while self.0.front().is_some_and(|range| range.end <= number) {
            self.0.pop_front();
        }
        if let Some(first) = self.0.front_mut() {
            first.start = first.start.max(number);
        }
    }
}
