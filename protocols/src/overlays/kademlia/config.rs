//! Kademlia's parameters.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::{KademliaAgent, converge, invariants};
use crate::{Members, Oracle, Overlay, Ownership, Setup, WorkloadKind};

const MOST_CONTACTS: usize = 256;
const LONGEST_INTERVAL: Time = Time::from_secs(30 * 24 * 3600);
/// Buckets are examined this many times in a refresh interval.
const EXAMINATIONS: u64 = 4;

/// The `[[overlay]]` table of kind `kademlia`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct KademliaConfig {
    /// The contacts in a bucket and in a reply, and the closest peers that must answer a lookup.
    pub(super) k: usize,
    /// The calls that a lookup has in flight.
    pub(super) alpha: usize,
    /// A bucket that no lookup has used for this long is refreshed.
    pub(super) refresh_interval: Time,
    /// The time between a peer's checks that its objects are where they belong.
    pub(super) republish_interval: Time,
}

impl Default for KademliaConfig {
    fn default() -> Self {
        Self {
            k: 20,
            alpha: 3,
            refresh_interval: Time::from_secs(3600),
            republish_interval: Time::from_secs(3600),
        }
    }
}

impl KademliaConfig {
    /// The time between examinations of the buckets. A contact that has been silent for so long is
    /// in doubt.
    pub(super) fn examination_interval(&self) -> Time {
        self.refresh_interval / EXAMINATIONS
    }

    /// How many of the peers closest to its key hold an object.
    pub(super) fn replicas(&self, setup: &Setup) -> usize {
        self.k.min(setup.copies() as usize)
    }
}

impl Overlay for KademliaConfig {
    const KIND: &'static str = "kademlia";
    const SUMMARY: &'static str = "Kademlia: XOR distance, buckets and parallel iterative lookups";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    const CONVERGES: bool = true;
    const HANDLES_NAT: bool = true;

    type Agent = KademliaAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("k", self.k, 2, MOST_CONTACTS)?;
        Invalid::unless_within("alpha", self.alpha, 1, self.k)?;
        let (least, most) = (Time::SECOND, LONGEST_INTERVAL);
        Invalid::unless_within("refresh_interval", self.refresh_interval, least, most)?;
        Invalid::unless_within("republish_interval", self.republish_interval, least, most)
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> KademliaAgent {
        KademliaAgent::new(Arc::clone(self), setup)
    }

    fn ownership(&self) -> Ownership {
        Ownership::Xor
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<KademliaAgent> {
        converge::agents(self, oracle)
    }

    fn check(&self, members: &Members<'_, KademliaAgent>) -> Result<(), String> {
        invariants::check(self, members)
    }
}
