//! The receiving half of a connection: putting segments back in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::ranges::Ranges;
use super::segment::{Contents, Flags, Framed, Segment};
use crate::{Message, StreamEvent};

/// As many as fit in a header's 40 bytes of options.
const MOST_BLOCKS: usize = 4;

/// What a segment has brought the application.
#[derive(Default)]
pub(crate) struct News {
    pub opened: bool,
    pub bytes: u64,
    pub messages: SmallVec<[Arc<dyn Message>; 1]>,
    pub ending: Option<StreamEvent<'static>>,
}

/// What has arrived beyond a gap.
#[derive(Debug, Default)]
struct Early {
    /// By their first sequence number and length.
    segments: BTreeMap<(u64, u16), Segment>,
    /// With SACK, their sequence numbers.
    numbers: Ranges,
    /// The blocks to report, the one that last grew first (RFC 2018, 4).
    blocks: SmallVec<[Range<u64>; MOST_BLOCKS]>,
}

impl Early {
    fn report(&mut self, arrived: Range<u64>) {
        let start = arrived.start;
        self.numbers.insert(arrived);
        let block = self.numbers.containing(start).expect("it was inserted");
        self.blocks.retain(|older| !block.contains(&older.start));
        self.blocks.truncate(MOST_BLOCKS - 1);
        self.blocks.insert(0, block.clone());
    }

    /// Forgets what is now in order, and reports the highest other blocks in its place.
    fn remove_below(&mut self, expected: u64) {
        self.numbers.remove_below(expected);
        self.blocks.retain(|block| block.start > expected);
        for block in self.numbers.highest_first().take(MOST_BLOCKS) {
            if self.blocks.len() < MOST_BLOCKS && !self.blocks.contains(block) {
                self.blocks.push(block.clone());
            }
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Receiver {
    /// The sequence number that comes next in order.
    pub expected: u64,
    /// Whether the FIN has arrived in order.
    pub finished: bool,
    /// Whether the last segment that left no gap was a retransmission.
    pub last_was_resent: bool,
    early: Option<Box<Early>>,
}

impl Receiver {
    /// Whether `segment` is data that comes next, with no gap before or behind it.
    pub fn is_next(&self, segment: &Segment) -> bool {
        segment.length > 0 && segment.sequence == self.expected && self.early.is_none()
    }

    /// With SACK, the bytes that wait behind a gap.
    pub fn selected_bytes(&self) -> u64 {
        let ranges = self
            .early
            .iter()
            .flat_map(|early| early.numbers.highest_first());
        ranges.map(|range| range.end - range.start).sum()
    }

    /// The SACK option for an acknowledgement sent now.
    pub fn blocks(&self) -> Option<Contents> {
        let blocks = &self.early.as_ref()?.blocks;
        (!blocks.is_empty()).then(|| Contents::Blocks(blocks.as_slice().into()))
    }

    #[inline]
    pub fn receive(&mut self, segment: &mut Segment, sack: bool, news: &mut News) {
        if segment.sequence > self.expected {
            let early = self.early.get_or_insert_default();
            if sack {
                early.report(segment.numbers());
            }
            let key = (segment.sequence, segment.length);
            early.segments.insert(key, segment.take());
            return;
        }
        self.last_was_resent = segment.marks.is_resent();
        self.take(segment, news);
        let Some(mut early) = self.early.take() else {
            return;
        };
        while let Some(first) = early.segments.first_entry()
            && first.key().0 <= self.expected
        {
            self.take(&mut first.remove(), news);
        }
        if !early.segments.is_empty() {
            early.remove_below(self.expected);
            self.early = Some(early);
        }
    }

    /// Takes what is new in a segment that leaves no gap.
    #[inline]
    fn take(&mut self, segment: &mut Segment, news: &mut News) {
        let end = segment.numbers().end;
        if segment.flags == Flags::Fin {
            (self.finished, self.expected) = (true, end);
        } else if end > self.expected {
            let is_complete = |framed: &Framed| self.expected < framed.0 && framed.0 <= end;
            match segment.take().contents {
                Contents::Message(framed) if is_complete(&framed) => news.messages.push(framed.1),
                Contents::Messages(all) => {
                    let completed = all.into_iter().filter(is_complete);
                    news.messages.extend(completed.map(|(_, message)| message));
                }
                _ => {}
            }
            news.bytes += end - self.expected;
            self.expected = end;
        }
    }
}
