//! Described items, and searches over ranges of their properties.

/// A file's description.
#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    /// Its number among the run's items.
    pub id: u32,
}

/// A search for the items whose property lies in a range.
#[derive(Debug, Clone, PartialEq)]
pub struct RangeQuery {
    /// The least value wanted.
    pub low: u64,
    /// The greatest value wanted.
    pub high: u64,
}

/// What a search found.
#[derive(Debug, Clone, PartialEq)]
pub struct RangeResult {
    /// The ids of the items.
    pub items: Vec<u32>,
    /// How many peers searched their entries.
    pub peers_visited: u32,
}
