//! Messages that every subscriber of a topic should get.

use overlaysim_units::Size;

use crate::PeerId;

/// A topic's number, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Topic(pub u32);

/// A broadcast's number: `message` in `deliveries.csv`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BroadcastId(pub u32);

/// A message that a user has published. Whatever carries it must count `size` in its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Broadcast {
    /// Its number.
    pub id: BroadcastId,
    /// Whom it is for.
    pub topic: Topic,
    /// The size of its payload.
    pub size: Size,
    /// Who published it.
    pub publisher: PeerId,
}

/// The first copy of a broadcast to reach a peer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delivery {
    /// What came.
    pub broadcast: Broadcast,
    /// Who sent the copy.
    pub from: PeerId,
    /// The overlay links that the copy crossed.
    pub hops: u32,
}
