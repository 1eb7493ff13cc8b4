//! Unordered lists of events that share one pool of small chunks, so that memory follows the
//! events pending and a freed chunk is reused while it is still in the cache.

use std::ops::Range;

use crate::event::Event;
use crate::prefetch::prefetch_at;

const CHUNK: usize = 16;
const WORD: usize = u64::BITS as usize;

/// The end of an empty bucket. It is that of a chunk, so that a push starts another.
const EMPTY: u32 = 0;

pub(super) struct Buckets<const COUNT: usize> {
    /// The place in `events` after each bucket's last. The chunks behind that one are full.
    ends: Box<[u32; COUNT]>,
    occupied: Vec<u64>,
    events: Vec<Event>,
    /// For each chunk, an end within the one behind it in its bucket or in the free list.
    behind: Vec<u32>,
    free: u32,
}

fn chunk_before(end: u32) -> usize {
    (end as usize - 1) / CHUNK
}

impl<const COUNT: usize> Buckets<COUNT> {
    pub fn new() -> Self {
        Self {
            ends: Box::new([EMPTY; COUNT]),
            occupied: vec![0; COUNT.div_ceil(WORD)],
            events: Vec::new(),
            behind: Vec::new(),
            free: EMPTY,
        }
    }

    pub fn push(&mut self, index: usize, event: Event) {
        let place = self.reserve(index);
        self.events[place as usize] = event;
    }

    /// Fetches the place of one more event in a bucket, which the caller must fill.
    #[inline(always)]
    pub fn reserve(&mut self, index: usize) -> u32 {
        let mut place = self.ends[index];
        if (place as usize).is_multiple_of(CHUNK) {
            place = self.start_chunk(index);
        }
        self.ends[index] = place + 1;
        prefetch_at(&self.events, place as usize);
        place
    }

    /// Returns its first place.
    #[cold]
    #[inline(never)]
    fn start_chunk(&mut self, index: usize) -> u32 {
        if self.free == EMPTY {
            self.grow();
        }
        let chunk = chunk_before(self.free);
        self.free = std::mem::replace(&mut self.behind[chunk], self.ends[index]);
        self.occupied[index / WORD] |= 1 << (index % WORD);
        (chunk * CHUNK) as u32
    }

    #[cold]
    fn grow(&mut self) {
        self.events.extend([Event::default(); CHUNK]);
        self.behind.push(EMPTY);
        self.free = u32::try_from(self.events.len()).expect("so many events fit in no memory");
    }

    /// Empties a bucket, and replaces `runs` with the places of what it held. They can be read in
    /// [`Self::events`] until the next push.
    #[inline(always)]
    pub fn take(&mut self, index: usize, runs: &mut Vec<Range<usize>>) {
        let mut end = std::mem::replace(&mut self.ends[index], EMPTY);
        self.occupied[index / WORD] &= !(1 << (index % WORD));
        runs.clear();
        while end != EMPTY {
            let chunk = chunk_before(end);
            runs.push(chunk * CHUNK..end as usize);
            let behind = std::mem::replace(&mut self.behind[chunk], self.free);
            (self.free, end) = (end, behind);
        }
    }

    #[inline(always)]
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    #[inline(always)]
    pub fn events_mut(&mut self) -> &mut [Event] {
        &mut self.events
    }

    /// Moves the contents of a bucket to the end of `events`.
    pub fn move_out(&mut self, index: usize, events: &mut Vec<Event>) {
        let mut runs = Vec::new();
        self.take(index, &mut runs);
        for run in runs {
            events.extend_from_slice(&self.events[run]);
        }
    }

    /// The first bucket in `from..to` that holds an event. `to` is a multiple of 64.
    #[inline]
    pub fn first_occupied(&self, from: usize, to: usize) -> Option<usize> {
        let mut mask = u64::MAX << (from % WORD);
        for word in from / WORD..to / WORD {
            let bits = self.occupied[word] & mask;
            if bits != 0 {
                return Some(word * WORD + bits.trailing_zeros() as usize);
            }
            mask = u64::MAX;
        }
        None
    }
}
