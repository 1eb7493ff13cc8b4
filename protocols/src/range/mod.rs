//! Descriptions of files, and searches over their properties.
//!
//! An overlay that serves the `ranges` workload is given its user's [`Item`]s in
//! [`Agent::on_items`](crate::Agent::on_items), finds a [`RangeQuery`] in each
//! [`Request`](crate::Request), and passes a [`RangeResult`] to
//! [`Context::answer_range`](crate::Context::answer_range).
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

mod item;
mod property;
mod query;

pub use item::Item;
pub use property::Property;
pub use query::{Condition, RangeQuery, RangeResult};
