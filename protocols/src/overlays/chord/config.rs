//! Chord's parameters.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::ring::{Contact, MOST_SUCCESSORS, Ring};
use super::{ChordAgent, FINGER_LOOKUPS, LOOKUP_TIMEOUTS, converge, invariants};
use crate::overlays::forks::StormGuard;
use crate::{Caution, Id, Members, Oracle, Overlay, Setup, WorkloadKind};

const MOST_HYSTERESIS: f64 = 0.9;
const MOST_CACHED: usize = 1_000;
const SHORTEST_PERIOD: Time = Time::from_millis(10);
const LONGEST_PERIOD: Time = Time::from_secs(86_400);

/// Who moves a lookup on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum LookupStyle {
    Recursive,
    Iterative,
}

/// How the next hop is chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum RouteKind {
    Greedy,
    ServerSelection,
    Aprs,
}

/// When fingers are renewed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum RefreshKind {
    Periodic,
    Reactive,
    ImprovedReactive,
    Adaptive,
}

/// What APRS expects of a neighbour before it has learned anything.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FirstEstimate {
    Local,
    Zero,
}

/// The `[[overlay]]` table of kind `chord`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ChordConfig {
    /// The width of ids and keys.
    pub(super) bits: u32,
    /// The length of the successor list.
    pub(super) successors: usize,
    /// How many recently seen peers are kept as further next hops.
    pub(super) cache: usize,
    /// Who moves a lookup on.
    pub(super) lookup: LookupStyle,
    /// Whether the asker checks that a key's holder is alive, and otherwise takes the next.
    pub(super) confirm: bool,
    /// The period of stabilising, pinging and periodic finger lookups.
    pub(super) stabilize: Time,
    /// The period at which a peer checks that its objects are where they belong.
    pub(super) replicate: Time,
    /// When all upkeep stops, and dead entries begin to stay in the tables.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) freeze_at: Option<Time>,
    /// How the next hop is chosen.
    pub(super) route: RouteKind,
    /// Until then requests go greedily, and APRS learns nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) route_from: Option<Time>,
    /// The time between further pings from `route_from` on, from whose replies APRS learns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) ping_interval: Option<Time>,
    /// The weight that APRS gives a new sample.
    pub(super) alpha: f64,
    /// Where the estimates of APRS start.
    pub(super) first_estimate: FirstEstimate,
    /// When fingers are renewed.
    pub(super) refresh: RefreshKind,
    /// How long the improved reactive mode trusts a finger.
    pub(super) fresh_for: Time,
    /// Of the requests that wait for one finger, every so many sends another lookup.
    pub(super) resend_every: usize,
    /// The longest that a request waits for a finger.
    pub(super) buffer_for: Time,
    /// The requests a second through a peer's fingers at which the adaptive mode changes over.
    /// Unset, each peer works out where its two modes cost the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) switch_rate: Option<f64>,
    /// The share by which the rate must pass that point, either way.
    pub(super) hysteresis: f64,
    /// Whether to drop the copies of a lookup that lost acknowledgements have made, even outside a storm.
    pub(super) drop_forks: bool,
}

impl Default for ChordConfig {
    fn default() -> Self {
        Self {
            bits: Id::BITS,
            successors: 8,
            cache: 0,
            lookup: LookupStyle::Recursive,
            confirm: false,
            stabilize: Time::SECOND,
            replicate: Time::from_secs(30),
            freeze_at: None,
            route: RouteKind::Greedy,
            route_from: None,
            ping_interval: None,
            alpha: 0.2,
            first_estimate: FirstEstimate::Local,
            refresh: RefreshKind::Periodic,
            fresh_for: Time::from_secs(10),
            resend_every: 10,
            buffer_for: Time::from_secs(2),
            switch_rate: None,
            hysteresis: 0.25,
            drop_forks: false,
        }
    }
}

impl ChordConfig {
    pub(super) fn is_frozen(&self, now: Time) -> bool {
        self.freeze_at.is_some_and(|at| now >= at)
    }

    /// How many peers store each object: its owner and that peer's successors. A lookup can name
    /// no more than a successor list holds.
    pub(super) fn holders(&self, copies: u32) -> usize {
        (copies as usize).clamp(1, self.successors)
    }
}

impl Overlay for ChordConfig {
    const KIND: &'static str = "chord";
    const SUMMARY: &'static str =
        "A ring with fingers; optional proximity routing and reactive finger renewal";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    const COUNTERS: &'static [&'static str] = &[FINGER_LOOKUPS, LOOKUP_TIMEOUTS];
    const CONVERGES: bool = true;
    const LATER_KEYS: &'static [&'static str] = &["drop_forks"];

    type Agent = ChordAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("bits", self.bits, 1, Id::BITS)?;
        Invalid::unless_within("successors", self.successors, 1, MOST_SUCCESSORS)?;
        Invalid::unless_within("cache", self.cache, 0, MOST_CACHED)?;
        for (key, period) in [
            ("stabilize", self.stabilize),
            ("replicate", self.replicate),
            ("fresh_for", self.fresh_for),
            ("buffer_for", self.buffer_for),
            (
                "ping_interval",
                self.ping_interval.unwrap_or(LONGEST_PERIOD),
            ),
        ] {
            Invalid::unless_within(key, period, SHORTEST_PERIOD, LONGEST_PERIOD)?;
        }
        Invalid::unless_within("alpha", self.alpha, 0.0, 1.0)?;
        Invalid::unless(self.resend_every > 0, "resend_every", "must be at least 1")?;
        Invalid::unless(
            self.switch_rate.is_none_or(|r| r > 0.0 && r.is_finite()),
            "switch_rate",
            "must be a number of requests a second above 0",
        )?;
        Invalid::unless_within("hysteresis", self.hysteresis, 0.0, MOST_HYSTERESIS)?;
        Invalid::unless(
            self.route != RouteKind::Aprs || self.lookup == LookupStyle::Recursive,
            "route",
            "\"aprs\" learns from hop acknowledgements, so it needs lookup = \"recursive\"",
        )
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> ChordAgent {
        ChordAgent::new(self, Ring::new(Contact::of(setup), self.successors))
    }

    fn id_bits(&self) -> u32 {
        self.bits
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<ChordAgent> {
        converge::agents(self, oracle)
    }

    fn check(&self, members: &Members<'_, ChordAgent>) -> Result<(), String> {
        invariants::check(self, &members.ring())
    }

    fn cautions(&self, members: &Members<'_, ChordAgent>) -> Vec<Caution> {
        let guards = members.iter().map(|member| &member.agent.guard);
        Vec::from_iter(StormGuard::caution(guards))
    }

    fn observe(&self, members: &Members<'_, ChordAgent>) -> Vec<(&'static str, f64)> {
        if self.refresh != RefreshKind::Adaptive {
            return Vec::new();
        }
        let periodic = members.iter().filter(|m| m.agent.refresh.is_periodic());
        match members.iter().count() {
            0 => Vec::new(),
            all => vec![("periodic_share", periodic.count() as f64 / all as f64)],
        }
    }
}
