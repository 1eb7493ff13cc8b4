//! A list of objects that two peers can compare cheaply, over any span of keys.

use std::collections::BTreeMap;

use crate::pastry::ring::Span;
use crate::{Id, Object};

/// Equal for equal lists, and almost never otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    pub const WIRE_BYTES: u64 = 8;
}

/// Names objects, whether or not this peer holds them.
#[derive(Debug, Default)]
pub struct Catalogue(BTreeMap<Id, Object>);

impl Catalogue {
    /// Returns whether it was new.
    pub fn insert(&mut self, object: Object) -> bool {
        self.0.insert(object.key, object).is_none()
    }

    pub fn contains(&self, object: Object) -> bool {
        self.0.contains_key(&object.key)
    }

    pub fn within(&self, span: Span) -> impl Iterator<Item = Object> + '_ {
        let wraps = span.last < span.first;
        let end = if wraps { Id::MAX } else { span.last };
        let wrapped = wraps.then(|| self.0.range(..=span.last));
        self.0
            .range(span.first..=end)
            .chain(wrapped.into_iter().flatten())
            .map(|(_, &object)| object)
    }

    pub fn digest(&self, span: Span) -> Digest {
        let keys = self.within(span).map(|object| object.key.high() as u64);
        Digest(keys.fold(0, u64::wrapping_add))
    }
}

impl FromIterator<Object> for Catalogue {
    fn from_iter<I: IntoIterator<Item = Object>>(objects: I) -> Self {
        let entries = objects.into_iter().map(|object| (object.key, object));
        Self(entries.collect())
    }
}

#[cfg(test)]
mod tests {
    use overlaysim_units::Size;

    use super::*;
    use crate::ObjectId;

    fn key(number: u32) -> Id {
        Id::from_value(number.into(), 128)
    }

    fn catalogue(numbers: &[u32]) -> Catalogue {
        let object = |&number: &u32| Object {
            id: ObjectId(number),
            key: key(number),
            size: Size::from_bytes(1),
        };
        numbers.iter().map(object).collect()
    }

    fn span(first: u32, last: u32) -> Span {
        Span {
            first: key(first),
            last: key(last),
        }
    }

    #[test]
    fn a_span_may_wrap_round_the_circle() {
        let catalogue = catalogue(&[10, 20, 30, 40]);
        let numbers = |span| -> Vec<u32> { catalogue.within(span).map(|o| o.id.0).collect() };
        assert_eq!(numbers(span(20, 30)), [20, 30]);
        assert_eq!(numbers(span(35, 20)), [40, 10, 20]);
        assert_eq!(numbers(Span::ALL), [10, 20, 30, 40]);
    }

    #[test]
    fn digests_differ_only_over_spans_that_do() {
        let (one, other) = (catalogue(&[10, 20, 30]), catalogue(&[20, 30, 40]));
        assert_eq!(one.digest(span(15, 35)), other.digest(span(15, 35)));
        assert_ne!(one.digest(Span::ALL), other.digest(Span::ALL));
    }
}
