//! What a peer knows before any message reaches it.

use std::sync::Arc;

use overlaysim_units::Time;

use crate::environment::{Environment, Traits};
use crate::harness::Storage;
use crate::{Id, PeerId};

/// A peer's own properties, and the configuration that it was installed with.
#[derive(Debug, Clone)]
pub struct Setup {
    /// Its network address.
    pub address: PeerId,
    /// Its id: a SHA-1 hash cut to the overlay's width, unlike any other peer's, and the same each
    /// time it comes online.
    pub id: Id,
    /// How strong a machine it is. The median is 1.
    pub capability: f64,
    /// From 0 to 1: the share of machines that are expected to be weaker. It follows from
    /// `capability` and the scenario alone, not from the run's other peers.
    pub capability_rank: f64,
    /// Whether its user keeps and shares what it downloads.
    pub shares: bool,
    /// False behind NAT, where it hears only from those that it has lately sent to.
    pub reachable: bool,
    pub(crate) storage: Option<Storage>,
    pub(crate) environment: Arc<Environment>,
}

impl Setup {
    /// The server that holds every object.
    pub fn origin(&self) -> PeerId {
        self.environment.origin
    }

    /// The overlay's own server, if [`Overlay::rendezvous`](crate::Overlay::rendezvous) makes one.
    pub fn rendezvous(&self) -> PeerId {
        self.environment.rendezvous
    }

    /// How many copies of an object to place when it is published.
    pub fn copies(&self) -> u32 {
        self.environment.copies
    }

    /// Whether the origin may serve a request that the overlay cannot.
    pub fn origin_fallback(&self) -> bool {
        self.environment.origin_fallback
    }

    /// How long the user waits for an answer.
    pub fn request_timeout(&self) -> Time {
        self.environment.request_timeout
    }
}

impl Environment {
    /// That of one peer of the run.
    pub fn setup(self: &Arc<Self>, address: PeerId, id: Id, traits: Traits) -> Setup {
        Setup {
            address,
            id,
            capability: traits.capability,
            capability_rank: traits.capability_rank,
            shares: traits.shares,
            reachable: traits.reachable,
            storage: traits.storage,
            environment: Arc::clone(self),
        }
    }
}
