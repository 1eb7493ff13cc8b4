//! The messages that a connection may yet have to send.

use std::collections::VecDeque;
use std::ops::Range;

use crate::tcp::segment::{Contents, Framed};

/// With one more, a connection would take a sixth cache line.
const NEAR: usize = 3;

/// A queue whose first few are inside the connection, since most connections never hold more.
#[derive(Debug, Default)]
pub(super) struct Unacknowledged {
    near: [Option<Framed>; NEAR],
    #[allow(clippy::box_collection, reason = "it keeps a connection small")]
    rest: Option<Box<VecDeque<Framed>>>,
}

/// The contents of a segment that lies within one message. Sharing that costs two atomic operations.
#[inline(always)]
fn alone(framed: &Framed, range: &Range<u64>, shows_all: bool) -> Contents {
    match shows_all || framed.0 == range.end {
        true => Contents::Message(framed.clone()),
        false => Contents::Nothing,
    }
}

impl Unacknowledged {
    #[inline]
    pub fn first(&self) -> Option<&Framed> {
        self.near[0].as_ref()
    }

    #[inline]
    pub fn push(&mut self, framed: Framed) {
        if let Some(vacancy) = self.near.iter_mut().find(|place| place.is_none()) {
            *vacancy = Some(framed);
        } else {
            self.rest.get_or_insert_default().push_back(framed);
        }
    }

    #[inline]
    pub fn release(&mut self, acknowledged: u64) {
        while self.first().is_some_and(|(end, _)| *end <= acknowledged) {
            let rest = self.rest.as_mut().filter(|_| self.near[NEAR - 1].is_some());
            let next = rest.and_then(|rest| rest.pop_front());
            let shift = |later, place: &mut Option<Framed>| std::mem::replace(place, later);
            self.near.iter_mut().rev().fold(next, shift);
        }
    }

    /// The messages that have a byte in `range`, if any ends there or it `shows_all`.
    #[inline(always)]
    pub fn within(&self, range: &Range<u64>, shows_all: bool) -> Contents {
        for framed in self.near.iter().flatten() {
            if framed.0 >= range.end {
                return alone(framed, range, shows_all);
            } else if framed.0 > range.start {
                break;
            }
        }
        self.search(range, shows_all)
    }

    #[inline(never)]
    fn search(&self, range: &Range<u64>, shows_all: bool) -> Contents {
        let is_before = |framed: &Framed| framed.0 <= range.start;
        let rest = self.rest.iter();
        let rest = rest.flat_map(|rest| rest.range(rest.partition_point(is_before)..));
        let near = self.near.iter().flatten();
        let mut found = Vec::new();
        for framed in near.skip_while(|framed| is_before(framed)).chain(rest) {
            if found.is_empty() && framed.0 >= range.end {
                return alone(framed, range, shows_all);
            }
            found.push(framed.clone());
            if framed.0 >= range.end {
                break;
            }
        }
        Contents::Messages(found.into())
    }
}
