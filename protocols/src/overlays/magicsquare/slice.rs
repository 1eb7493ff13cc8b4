//! Which keys of an index a peer holds.
//!
//! Two neighbours each keep a copy of the boundary between them, and where the copies differ the
//! one that was set later wins. So whatever has failed, the slices end up in order, with no gap and
//! no overlap.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use super::place::Place;
use crate::Id;
use crate::range::Property;

/// Entries are ordered by value and then by item, so that equal values can be split.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub value: i64,
    pub item: u32,
}

impl Key {
    pub const WIRE_BYTES: u64 = 12;
    pub const MIN: Self = Self::first_of(i64::MIN);
    /// After every entry: no item has this id.
    pub const MAX: Self = Self {
        value: i64::MAX,
        item: u32::MAX,
    };

    pub const fn new(value: i64, item: u32) -> Self {
        Self { value, item }
    }

    const fn first_of(value: i64) -> Self {
        Self::new(value, 0)
    }
}

/// The keys from `start` up to but not including `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub start: Key,
    pub end: Key,
}

impl Span {
    pub const WIRE_BYTES: u64 = 2 * Key::WIRE_BYTES;
    pub const ALL: Self = Self::new(Key::MIN, Key::MAX);

    pub const fn new(start: Key, end: Key) -> Self {
        Self { start, end }
    }

    pub fn of_values(values: RangeInclusive<i64>) -> Self {
        let value = *values.end();
        Self {
            start: Key::first_of(*values.start()),
            end: Key { value, ..Key::MAX },
        }
    }

    pub fn keys(self) -> Range<Key> {
        self.start..self.end
    }

    /// What is left of it on either side of `other`.
    pub fn without(self, other: Self) -> impl Iterator<Item = Self> {
        let below = Self::new(self.start, self.end.min(other.start));
        let above = Self::new(self.start.max(other.end), self.end);
        [below, above]
            .into_iter()
            .filter(|part| part.start < part.end)
    }

    pub fn contains(self, key: Key) -> bool {
        self.keys().contains(&key)
    }
}

/// When a boundary was set, in logical time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// Above that of every earlier smoothing of the peers concerned. At 0 the formula still holds.
    pub round: u32,
    /// Counts the joins and departures since.
    pub edit: u32,
}

impl Stamp {
    const WIRE_BYTES: u64 = 8;
}

/// A boundary between two slices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cut {
    pub key: Key,
    pub stamp: Stamp,
}

impl Cut {
    pub const WIRE_BYTES: u64 = Key::WIRE_BYTES + Stamp::WIRE_BYTES;

    pub fn later(self, other: Self) -> Self {
        std::cmp::max_by_key(self, other, |cut| (cut.stamp, Reverse(cut.key)))
    }
}

/// The ring as one index sees it: a line that starts at the hash of the property's name.
#[derive(Debug, Clone, Copy)]
pub struct Axis {
    pub property: Property,
    pub anchor: Id,
}

impl Axis {
    pub fn new(property: Property) -> Self {
        let anchor = Id::hash(property.name());
        Self { property, anchor }
    }

    pub fn position(self, id: Id) -> Id {
        self.anchor.clockwise_to(id)
    }

    /// The boundary at the peer `id` while values lie evenly over the id space.
    fn even_cut(self, id: Id) -> Key {
        let domain = self.property.domain();
        let width = u128::from(domain.end.abs_diff(domain.start));
        let share = self.position(id).high() >> u64::BITS;
        let offset = (width * share) >> u64::BITS;
        Key::first_of(domain.start.saturating_add_unsigned(offset as u64))
    }
}

/// A peer's two boundaries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slice {
    pub lower: Cut,
    pub upper: Cut,
    /// The peer is the R_Node, and holds everything below `upper`.
    pub is_first: bool,
    /// The peer is just before the R_Node, and holds everything from `lower`.
    pub is_last: bool,
}

impl Slice {
    pub fn whole() -> Self {
        let stamp = Stamp::default();
        let [lower, upper] = [Key::MIN, Key::MAX].map(|key| Cut { key, stamp });
        Self {
            lower,
            upper,
            is_first: true,
            is_last: true,
        }
    }

    pub fn span(&self) -> Span {
        Span {
            start: if self.is_first {
                Key::MIN
            } else {
                self.lower.key
            },
            end: if self.is_last {
                Key::MAX
            } else {
                self.upper.key
            },
        }
    }

    pub fn stamp(&self) -> Stamp {
        self.lower.stamp.max(self.upper.stamp)
    }

    /// Brings it in line with where the peer stands.
    pub fn settle(&mut self, axis: Axis, place: Place) {
        self.is_first = place.owns(axis.anchor);
        self.is_last = axis.anchor.is_within(place.me, place.after);
        if self.lower.stamp.round == 0 {
            let even = axis.even_cut(place.before);
            self.lower.key = if self.is_first { Key::MIN } else { even };
        }
        if self.upper.stamp.round == 0 {
            self.upper.key = axis.even_cut(place.me);
        }
        if self.span().start > self.span().end {
            self.lower = self.lower.later(self.upper);
            self.upper = self.lower;
        }
    }

    /// Moves the lower boundary for a join or a departure, unless the formula still places it.
    pub fn edit_lower(&mut self, key: Key) {
        let Stamp { round, edit } = self.stamp();
        if round > 0 {
            let edit = edit.saturating_add(1);
            let stamp = Stamp { round, edit };
            self.lower = Cut { key, stamp };
        }
    }

    /// Takes the boundaries that a round of smoothing has set.
    pub fn move_to(&mut self, span: Span, round: u32) {
        let stamp = Stamp { round, edit: 0 };
        let [lower, upper] = [span.start, span.end].map(|key| Cut { key, stamp });
        self.lower = self.lower.later(lower);
        self.upper = self.upper.later(upper);
    }
}
