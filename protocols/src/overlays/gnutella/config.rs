//! Gnutella's parameters, and what the judge needs to know of it.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::{GnutellaAgent, LATE_HITS, LEAF, ULTRAPEER, cautions, invariants};
use crate::{Caution, Members, Overlay, Setup, WorkloadKind};

/// A pong states a peer's links in one byte.
const MOST_LINKS: usize = 255;
const MOST_LEAVES: usize = 1000;
const MOST_TTL: u8 = 64;
/// A patch of the largest table still fits the 255 parts that a patch may have.
const MOST_QRP_BITS: u8 = 18;
const SHORTEST_TIMEOUT: Time = Time::from_millis(10);
/// A query that is forgotten while it still spreads is flooded anew, and multiplies at every hop.
const SHORTEST_MEMORY: Time = Time::SECOND;
const HOUR: Time = Time::from_secs(3600);

/// The parameters of `kind = "gnutella"`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GnutellaConfig {
    /// The links that a flooding peer keeps to other flooding peers.
    pub degree: usize,
    /// The most such links that it accepts.
    pub max_degree: usize,
    /// Whether a link is closed when both its ends have more than `degree`.
    pub shed_surplus: bool,
    /// The links that a query may cross.
    pub ttl: u8,
    /// How long an asker waits for a hit before it turns to the origin.
    pub search_timeout: Time,
    /// The least time for which a query's id and its way back are remembered.
    pub forget_after: Time,
    /// The time between pings on a link. A link that leaves one unanswered for this long is dropped.
    pub ping_interval: Time,
    /// How long a handshake may take.
    pub connect_timeout: Time,
    /// The share of the peers that are expected to be ultrapeers. With 0 there is one tier.
    pub ultrapeers: f64,
    /// The ultrapeers that a leaf attaches to.
    pub leaf_degree: usize,
    /// The most leaves that an ultrapeer accepts.
    pub max_leaves: usize,
    /// A query-routing table has 2 to the power of this many slots.
    pub qrp_bits: u8,
}

impl Default for GnutellaConfig {
    fn default() -> Self {
        Self {
            degree: 4,
            max_degree: 8,
            shed_surplus: false,
            ttl: 7,
            search_timeout: Time::from_secs(2),
            forget_after: Time::from_secs(15),
            ping_interval: Time::from_secs(20),
            connect_timeout: Time::from_secs(4),
            ultrapeers: 0.0,
            leaf_degree: 3,
            max_leaves: 40,
            qrp_bits: 16,
        }
    }
}

impl GnutellaConfig {
    pub(super) fn has_two_tiers(&self) -> bool {
        self.ultrapeers > 0.0
    }

    /// The rank follows from the peer's own capability alone, so this is a fixed threshold on that.
    pub(super) fn is_strong(&self, setup: &Setup) -> bool {
        setup.capability_rank >= 1.0 - self.ultrapeers
    }
}

impl Overlay for GnutellaConfig {
    const KIND: &'static str = "gnutella";
    const SUMMARY: &'static str = "Gnutella 0.6: flooding over TCP links, in one tier or two";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::PeerBehaviour];
    const COUNTERS: &'static [&'static str] = &[LATE_HITS];
    const HANDLES_NAT: bool = true;
    const ROLES: &'static [&'static str] = &[ULTRAPEER, LEAF];

    type Agent = GnutellaAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("degree", self.degree, 2, MOST_LINKS - 1)?;
        Invalid::unless(
            self.max_degree > self.degree,
            "max_degree",
            format!(
                "must be more than degree ({}), or no peer has room for a newcomer",
                self.degree
            ),
        )?;
        Invalid::unless_within("max_degree", self.max_degree, 3, MOST_LINKS)?;
        Invalid::unless_within("ttl", self.ttl, 1, MOST_TTL)?;
        Invalid::unless_within(
            "search_timeout",
            self.search_timeout,
            SHORTEST_TIMEOUT,
            HOUR,
        )?;
        Invalid::unless_within("forget_after", self.forget_after, SHORTEST_MEMORY, HOUR)?;
        Invalid::unless(
            self.forget_after >= self.search_timeout,
            "forget_after",
            format!(
                "must be at least search_timeout ({}), or hits lose their way back",
                self.search_timeout
            ),
        )?;
        Invalid::unless_within("ping_interval", self.ping_interval, Time::SECOND, HOUR)?;
        Invalid::unless_within(
            "connect_timeout",
            self.connect_timeout,
            SHORTEST_TIMEOUT,
            HOUR,
        )?;
        Invalid::unless_within("ultrapeers", self.ultrapeers, 0.0, 1.0)?;
        Invalid::unless_within("leaf_degree", self.leaf_degree, 1, MOST_LINKS)?;
        Invalid::unless_within("max_leaves", self.max_leaves, 1, MOST_LEAVES)?;
        Invalid::unless_within("qrp_bits", self.qrp_bits, 3, MOST_QRP_BITS)
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> GnutellaAgent {
        let is_leaf = self.has_two_tiers() && !(self.is_strong(setup) && setup.reachable);
        GnutellaAgent::new(Arc::clone(self), is_leaf)
    }

    fn publish_to(&self, copies: u32) -> u32 {
        copies
    }

    fn check(&self, members: &Members<'_, GnutellaAgent>) -> Result<(), String> {
        invariants::check(self, members)
    }

    fn cautions(&self, members: &Members<'_, GnutellaAgent>) -> Vec<Caution> {
        let about_places = cautions::about_places(self, members);
        let about_ultrapeers = cautions::about_ultrapeers(self, members);
        about_places.into_iter().chain(about_ultrapeers).collect()
    }

    fn observe(&self, members: &Members<'_, GnutellaAgent>) -> Vec<(&'static str, f64)> {
        invariants::observe(members)
    }
}
