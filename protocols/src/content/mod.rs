//! Objects, and the disk that a peer keeps them on.

mod bound;
mod occupancy;
mod store;

use overlaysim_units::Size;

use crate::Id;
pub use bound::{Eviction, Storage};
pub(crate) use occupancy::{cautions, fill};
pub use store::Store;
pub(crate) use store::{EVICTIONS, REFUSALS, Stowage};

/// An object's number in the run's catalogue. Where stores are bounded, it is not the `object` of
/// traces, which would tell agents its popularity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

/// A piece of content. Naming it in a message takes [`Object::WIRE_BYTES`]; its bytes move only by
/// a transfer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Object {
    /// Its number.
    pub id: ObjectId,
    /// The SHA-1 hash of its name, cut to the overlay's id width.
    pub key: Id,
    /// Its size.
    pub size: Size,
}

impl Object {
    /// A key and a size.
    pub const WIRE_BYTES: u64 = 24;
}
