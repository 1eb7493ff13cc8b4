//! Unordered lists of events that share one pool of small chunks, so that memory follows the
//! events pending and a freed chunk is reused while it is still in the cache.

use crate::event::Event;

const CHUNK: usize = 16;
const NONE: u32 = u32::MAX;
const WORD: usize = u64::BITS as usize;

#[derive(Clone, Copy)]
struct Bucket {
    /// The chunk being filled. Those behind it are full.
    head: u32,
    /// Events in the head chunk. An empty bucket counts as full, so that a push starts a chunk.
    filled: u32,
}

const EMPTY: Bucket = Bucket {
    head: NONE,
    filled: CHUNK as u32,
};

pub(super) struct Buckets {
    buckets: Vec<Bucket>,
    occupied: Vec<u64>,
    chunks: Vec<[Event; CHUNK]>,
    /// The chunk behind each chunk, in its bucket or in the free list.
    behind: Vec<u32>,
    free: u32,
}

impl Buckets {
    pub fn new(count: usize) -> Self {
        Self {
            buckets: vec![EMPTY; count],
            occupied: vec![0; count.div_ceil(WORD)],
            chunks: Vec::new(),
            behind: Vec::new(),
            free: NONE,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, index: usize, event: Event) {
        *self.vacancy(index) = event;
    }

    /// The place of one more event in a bucket, which the caller must fill.
    #[inline(always)]
    pub fn vacancy(&mut self, index: usize) -> &mut Event {
        if self.buckets[index].filled as usize == CHUNK {
            self.start_chunk(index);
        }
        let bucket = &mut self.buckets[index];
        bucket.filled += 1;
        &mut self.chunks[bucket.head as usize][(bucket.filled - 1) as usize % CHUNK]
    }

    #[inline]
    fn start_chunk(&mut self, index: usize) {
        if self.free == NONE {
            self.grow();
        }
        let head = self.free;
        self.free = std::mem::replace(&mut self.behind[head as usize], self.buckets[index].head);
        self.buckets[index] = Bucket { head, filled: 0 };
        self.occupied[index / WORD] |= 1 << (index % WORD);
    }

    #[cold]
    fn grow(&mut self) {
        self.free = self.chunks.len() as u32;
        self.chunks.push([Event::default(); CHUNK]);
        self.behind.push(NONE);
    }

    /// Moves the contents of a bucket to the end of `events`.
    #[inline(always)]
    pub fn take(&mut self, index: usize, events: &mut Vec<Event>) {
        let Bucket {
            mut head,
            mut filled,
        } = std::mem::replace(&mut self.buckets[index], EMPTY);
        self.occupied[index / WORD] &= !(1 << (index % WORD));
        while head != NONE {
            events.extend_from_slice(&self.chunks[head as usize][..filled as usize]);
            let behind = std::mem::replace(&mut self.behind[head as usize], self.free);
            (self.free, head, filled) = (head, behind, CHUNK as u32);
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
