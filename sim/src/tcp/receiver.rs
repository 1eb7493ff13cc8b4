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

/// A segment, or several in a row of which only the last ends a message.
#[derive(Debug)]
struct Piece {
    end: u64,
    is_fin: bool,
    contents: Contents,
}

impl Piece {
    fn of(segment: &mut Segment) -> Self {
        Self {
            end: segment.numbers().end,
            is_fin: segment.flags == Flags::Fin,
            contents: std::mem::replace(&mut segment.contents, Contents::Nothing),
        }
    }

    fn ends_nothing(&self) -> bool {
        match self.contents {
            Contents::Nothing => !self.is_fin,
            Contents::Message((end, _)) => end > self.end,
            _ => false,
        }
    }
}

/// What has arrived beyond a gap.
#[derive(Debug, Default)]
struct Early {
    /// By their first sequence number.
    pieces: BTreeMap<u64, Piece>,
    /// With SACK, their sequence numbers.
    numbers: Ranges,
    /// The blocks to report, the one that last grew first (RFC 2018, 4).
    blocks: SmallVec<[Range<u64>; MOST_BLOCKS]>,
}

impl Early {
    fn keep(&mut self, start: u64, piece: Piece) {
        if let Some(last) = self.pieces.values_mut().next_back()
            && last.end == start
            && last.ends_nothing()
            && !piece.is_fin
        {
            *last = piece;
        } else if self
            .pieces
            .get(&start)
            .is_none_or(|known| known.end < piece.end)
        {
            self.pieces.insert(start, piece);
        }
    }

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
    #[inline(always)]
    pub fn blocks(&self) -> Option<Contents> {
        let blocks = &self.early.as_ref()?.blocks;
        (!blocks.is_empty()).then(|| Contents::Blocks(blocks.as_slice().into()))
    }

    /// For a segment that [is next](Self::is_next).
    #[inline(always)]
    pub fn receive_next(&mut self, segment: &Segment) {
        self.last_was_resent = segment.marks.is_resent();
        self.expected += u64::from(segment.length);
    }

    #[inline]
    pub fn receive(&mut self, segment: &mut Segment, sack: bool, news: &mut News) {
        if segment.sequence > self.expected {
            let early = self.early.get_or_insert_default();
            if sack {
                early.report(segment.numbers());
            }
            return early.keep(segment.sequence, Piece::of(segment));
        }
        self.last_was_resent = segment.marks.is_resent();
        self.take(Piece::of(segment), news);
        let Some(mut early) = self.early.take() else {
            return;
        };
        while let Some(first) = early.pieces.first_entry()
            && *first.key() <= self.expected
        {
            self.take(first.remove(), news);
        }
        if !early.pieces.is_empty() {
            early.remove_below(self.expected);
            self.early = Some(early);
        }
    }

    /// Takes what is new in a piece that leaves no gap.
    #[inline]
    fn take(&mut self, piece: Piece, news: &mut News) {
        let end = piece.end;
        if piece.is_fin {
            (self.finished, self.expected) = (true, end);
        } else if end > self.expected {
            let is_complete = |framed: &Framed| self.expected < framed.0 && framed.0 <= end;
            match piece.contents {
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
