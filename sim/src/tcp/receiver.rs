//! The receiving half of a connection: putting segments back in order.

use std::collections::BTreeMap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::segment::{Flags, Segment};
use crate::{Message, StreamEvent};

/// What a segment has brought the application.
#[derive(Default)]
pub(crate) struct News {
    pub opened: bool,
    pub bytes: u64,
    pub messages: SmallVec<[Arc<dyn Message>; 1]>,
    pub ending: Option<StreamEvent<'static>>,
}

#[derive(Debug, Default)]
pub(super) struct Receiver {
    /// The sequence number that comes next in order.
    pub expected: u64,
    /// Whether the FIN has arrived in order.
    pub finished: bool,
    /// Segments beyond a gap, by their first sequence number and length.
    early: BTreeMap<(u64, u16), Segment>,
}

impl Receiver {
    pub fn receive(&mut self, segment: Segment, news: &mut News) {
        if segment.sequence > self.expected {
            self.early
                .insert((segment.sequence, segment.length), segment);
            return;
        }
        self.take(segment, news);
        while let Some(first) = self
            .early
            .first_entry()
            .filter(|first| first.key().0 <= self.expected)
        {
            let segment = first.remove();
            self.take(segment, news);
        }
    }

    /// Takes what is new in a segment that leaves no gap.
    fn take(&mut self, segment: Segment, news: &mut News) {
        let end = segment.sequence + u64::from(segment.length);
        if segment.flags == Flags::Fin {
            (self.finished, self.expected) = (true, end + 1);
        } else if end > self.expected {
            let completed = self.expected + 1..=end;
            let messages = segment
                .messages
                .into_iter()
                .filter(|(end, _)| completed.contains(end));
            news.messages.extend(messages.map(|(_, message)| message));
            news.bytes += end - self.expected;
            self.expected = end;
        }
    }
}
