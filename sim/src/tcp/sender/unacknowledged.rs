//! The messages that a connection may yet have to send.

use std::collections::VecDeque;
use std::ops::Range;

use crate::tcp::segment::Framed;

/// With one more, a connection would take a sixth cache line.
const NEAR: usize = 3;

/// A queue whose first few are inside the connection, since most connections never hold more.
#[derive(Debug, Default)]
pub(in crate::tcp) struct Unacknowledged {
    near: [Option<Framed>; NEAR],
    #[allow(clippy::box_collection, reason = "it keeps a connection small")]
    rest: Option<Box<VecDeque<Framed>>>,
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
            if self.near[1].is_none() {
                self.near[0] = None;
                return;
            }
            let rest = self.rest.as_mut().filter(|_| self.near[NEAR - 1].is_some());
            let next = rest.and_then(|rest| rest.pop_front());
            let shift = |later, place: &mut Option<Framed>| std::mem::replace(place, later);
            self.near.iter_mut().rev().fold(next, shift);
        }
    }

    /// The message that holds all of `range`, if one does.
    #[inline(always)]
    pub fn holding(&self, range: &Range<u64>) -> Option<&Framed> {
        let mut near = self.near.iter().flatten();
        let first = near.find(|framed| framed.0 > range.start);
        first
            .or_else(|| self.far_from(range.start).next())
            .filter(|framed| framed.0 >= range.end)
    }

    /// The messages that have a byte in `range`.
    #[inline(never)]
    pub fn within(&self, range: &Range<u64>) -> Box<[Framed]> {
        let near = self.near.iter().flatten();
        let near = near.skip_while(|framed| framed.0 <= range.start);
        let mut found = Vec::new();
        for framed in near.chain(self.far_from(range.start)) {
            found.push(framed.clone());
            if framed.0 >= range.end {
                break;
            }
        }
        found.into()
    }

    /// Those of the rest that end after `start`.
    fn far_from(&self, start: u64) -> impl Iterator<Item = &Framed> {
        let rest = self.rest.iter();
        rest.flat_map(move |rest| rest.range(rest.partition_point(|framed| framed.0 <= start)..))
    }
}
