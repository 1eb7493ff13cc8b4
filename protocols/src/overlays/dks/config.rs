//! DKS's parameters.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::links::Links;
use super::metrics::{self, GOSSIP_MESSAGES, LINKS_REPAIRED, RECOVERY_MESSAGES};
use super::{DksAgent, converge, invariants};
use crate::chord::ring::{Contact, MOST_SUCCESSORS, Ring};
use crate::overlays::forks::StormGuard;
use crate::{Caution, Members, Oracle, Overlay, Setup, WorkloadKind};

const MOST_REPAIRS: u32 = 64;
const SHORTEST_TIME: Time = Time::from_millis(10);
const LONGEST_TIME: Time = Time::from_secs(86_400);

/// What sets the time between rounds of link recovery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Recovery {
    Periodic,
    Adaptive,
}

/// When a peer exchanges its leave rate with a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Gossip {
    /// After a departure, and every `gossip_interval`.
    Periodic,
    /// Only after a departure, as in section 3.2 of the paper.
    OnChange,
}

/// The `[[overlay]]` table of kind `dks`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DksConfig {
    /// The length of the successor list, which only keeps the ring whole.
    pub(super) successors: usize,
    /// The time between stabilisations of the ring.
    pub(super) stabilize: Time,
    /// What sets the time between rounds.
    pub(super) recovery: Recovery,
    /// The time between rounds; if adaptive, only until the leave rate is known.
    pub(super) period: Time,
    /// The links that a round may replace.
    pub(super) repairs: u32,
    /// The bounds of the adaptive period.
    pub(super) min_period: Time,
    pub(super) max_period: Time,
    /// An observation's weight falls by a factor of e in this time.
    pub(super) memory: Time,
    /// When the leave rate is exchanged.
    pub(super) gossip: Gossip,
    /// The time between exchanges of the leave rate while no departure is seen.
    pub(super) gossip_interval: Time,
    /// Whether to drop the copies of a lookup that lost acknowledgements have made, even outside a storm.
    pub(super) drop_forks: bool,
}

impl Default for DksConfig {
    fn default() -> Self {
        Self {
            successors: 8,
            stabilize: Time::from_secs(5),
            recovery: Recovery::Periodic,
            period: Time::from_secs(10),
            repairs: 1,
            min_period: Time::SECOND,
            max_period: Time::from_secs(600),
            memory: Time::from_secs(120),
            gossip: Gossip::Periodic,
            gossip_interval: Time::from_secs(10),
            drop_forks: false,
        }
    }
}

impl DksConfig {
    pub(super) fn is_adaptive(&self) -> bool {
        self.recovery == Recovery::Adaptive
    }
}

impl Overlay for DksConfig {
    const KIND: &'static str = "dks";
    const SUMMARY: &'static str =
        "A ring with links 2^j peers ahead, repaired periodically or as fast as peers leave";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Lookups];
    const COUNTERS: &'static [&'static str] = &[LINKS_REPAIRED, RECOVERY_MESSAGES, GOSSIP_MESSAGES];
    const CONVERGES: bool = true;
    const LATER_KEYS: &'static [&'static str] = &["gossip", "drop_forks"];

    type Agent = DksAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("successors", self.successors, 1, MOST_SUCCESSORS)?;
        Invalid::unless_within("repairs", self.repairs, 1, MOST_REPAIRS)?;
        for (key, time) in [
            ("stabilize", self.stabilize),
            ("period", self.period),
            ("min_period", self.min_period),
            ("memory", self.memory),
            ("gossip_interval", self.gossip_interval),
        ] {
            Invalid::unless_within(key, time, SHORTEST_TIME, LONGEST_TIME)?;
        }
        Invalid::unless_within("max_period", self.max_period, self.min_period, LONGEST_TIME)
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> DksAgent {
        let ring = Ring::new(Contact::of(setup), self.successors);
        DksAgent::new(Arc::clone(self), Links::new(ring, Vec::new()))
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<DksAgent> {
        converge::agents(self, oracle)
    }

    fn check(&self, members: &Members<'_, DksAgent>) -> Result<(), String> {
        invariants::check(&members.ring())
    }

    fn cautions(&self, members: &Members<'_, DksAgent>) -> Vec<Caution> {
        let guards = members.iter().map(|member| &member.agent.guard);
        Vec::from_iter(StormGuard::caution(guards))
    }

    fn observe(&self, members: &Members<'_, DksAgent>) -> Vec<(&'static str, f64)> {
        metrics::observe(members)
    }
}
