//! Descriptions of files, and searches over their properties.
//!
//! ```
//! use overlaysim_protocols::range::{Condition, Item, Property, RangeQuery};
//!
//! let film = Item::new(0)
//!     .with_text(Property::Title, "War and Peace")
//!     .with_text(Property::Type, "video")
//!     .with_number(Property::Size, 700_000_000);
//! let large = RangeQuery::new(Condition::within(Property::Size, 1_000_000, i64::MAX));
//! assert!(large.matches(&film));
//! assert!(!large.and(Condition::equals(Property::Type, "audio")).matches(&film));
//! ```

mod date;
mod item;
mod property;
mod query;
mod rdf;
mod read;

pub use item::Item;
pub use property::Property;
pub use query::{Condition, RangeQuery, RangeResult};
pub use read::{Catalogue, MOST_ITEMS, read_items};
