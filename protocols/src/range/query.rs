//! Searches, and what they find.

use std::ops::RangeInclusive;

use super::item::{NUMBER_BYTES, ordinal_of};
use super::{Item, Property};

/// A property's code and the kind of test.
const CONDITION_BYTES: u64 = 2;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Test {
    Within(RangeInclusive<i64>),
    Equals(String),
}

/// What one property of an item must be. An item without the property fails it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Condition {
    property: Property,
    test: Test,
}

impl Condition {
    /// A size or date from `low` to `high`, both included. With `low` above `high` nothing meets it.
    pub fn within(property: Property, low: i64, high: i64) -> Self {
        let test = Test::Within(low..=high);
        Self { property, test }
    }

    /// A text property of which one value is exactly `text`.
    pub fn equals(property: Property, text: impl Into<String>) -> Self {
        let test = Test::Equals(text.into());
        Self { property, test }
    }

    /// The property that it tests.
    pub fn property(&self) -> Property {
        self.property
    }

    /// The numbers that meet it, unless it tests text.
    pub fn range(&self) -> Option<RangeInclusive<i64>> {
        match &self.test {
            Test::Within(range) => Some(range.clone()),
            Test::Equals(_) => None,
        }
    }

    /// The text that meets it, unless it tests a size or date.
    pub fn text(&self) -> Option<&str> {
        match &self.test {
            Test::Within(_) => None,
            Test::Equals(text) => Some(text),
        }
    }

    /// Where in its property's index the items that meet it are.
    pub(crate) fn ordinals(&self) -> RangeInclusive<i64> {
        match &self.test {
            Test::Within(range) => range.clone(),
            Test::Equals(text) => ordinal_of(text)..=ordinal_of(text),
        }
    }

    fn is_met_by(&self, item: &Item) -> bool {
        match &self.test {
            Test::Within(range) => item
                .number(self.property)
                .is_some_and(|number| range.contains(&number)),
            Test::Equals(wanted) => item.texts(self.property).any(|text| text == wanted),
        }
    }

    fn wire_bytes(&self) -> u64 {
        match &self.test {
            Test::Within(_) => CONDITION_BYTES + 2 * NUMBER_BYTES,
            Test::Equals(text) => CONDITION_BYTES + text.len() as u64,
        }
    }
}

/// A search for the items that have one value, or a value in a range, and pass some filters.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RangeQuery {
    /// What is looked up in an index.
    pub searched: Condition,
    /// What the peers that hold the entries test besides.
    pub filters: Vec<Condition>,
}

impl RangeQuery {
    /// A search with no filter.
    pub fn new(searched: Condition) -> Self {
        Self {
            searched,
            filters: Vec::new(),
        }
    }

    /// The same search with one more filter.
    #[must_use]
    pub fn and(mut self, filter: Condition) -> Self {
        self.filters.push(filter);
        self
    }

    /// Whether the search should find `item`.
    pub fn matches(&self, item: &Item) -> bool {
        self.conditions().all(|condition| condition.is_met_by(item))
    }

    /// What its conditions add to a message.
    pub fn wire_bytes(&self) -> u64 {
        self.conditions().map(Condition::wire_bytes).sum()
    }

    fn conditions(&self) -> impl Iterator<Item = &Condition> {
        std::iter::once(&self.searched).chain(&self.filters)
    }
}

/// What a search found.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RangeResult {
    /// The ids of the items, in any order. One that is repeated counts as spurious.
    pub items: Vec<u32>,
    /// How many peers searched their entries.
    pub peers_visited: u32,
}

impl RangeResult {
    /// The `items` that were found by searching the entries of `peers_visited` peers.
    pub fn new(items: Vec<u32>, peers_visited: u32) -> Self {
        Self {
            items,
            peers_visited,
        }
    }
}
