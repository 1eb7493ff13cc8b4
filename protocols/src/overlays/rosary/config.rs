//! Rosary's parameters, and what the judge needs to know of it.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::radius::{self, Radius};
use super::rendezvous::Rendezvous;
use super::{
    LEAF, MERGERS, MULTICASTS, ROOT, RosaryAgent, TAKEOVERS, cautions, converge, invariants,
};
use crate::overlay::Survey;
use crate::pastry::PastryConfig;
use crate::pastry::ring::{Digits, ID_BITS, Shape, validate_periods, validate_shape};
use crate::{Caution, Members, Oracle, Overlay, Ownership, Server, Setup, WorkloadKind};

/// What suits the default underlay.
const USUAL_GROUP_RTT: Time = Time::from_millis(20);
/// An automatic `neighbour_rtt` is this many times an automatic `group_rtt`.
const NEIGHBOURHOOD_IN_RADII: f64 = 2.5;
const MOST_NEIGHBOURS: u8 = 32;
const MOST_NEIGHBOURHOOD_BITS: u8 = 16;
const MOST_SEARCH_TTL: u8 = 10;
/// A leaf or a root is forgotten after this many report intervals of silence.
const LIFETIME_IN_REPORTS: f64 = 3.5;

/// Where a published object is sent before anyone asks for it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Push {
    /// To every group, on the member that its key hashes to.
    #[default]
    All,
    /// To every member of every group.
    Leaves,
    /// To the one group that owns its key on the Inter ring.
    Home,
    /// Nowhere.
    None,
}

/// The parameters of `kind = "rosary"`. The last five are Pastry's, and are listed again because
/// serde cannot refuse unknown keys in a flattened table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RosaryConfig {
    /// A newcomer joins a group whose root is within this round trip.
    group_rtt: Radius,
    /// The part of a chosen `group_rtt` that is spent sending, which a converged start's round
    /// trips leave out.
    #[serde(skip)]
    pub sending_time: Time,
    /// Two groups merge only if their roots are this much nearer than `group_rtt`. With jitter, one
    /// lucky ping would dissolve a group that the next ping founds again.
    #[serde(skip)]
    pub merge_margin: Time,
    /// A group of this many members admits no more.
    pub max_group: u32,
    /// A new group within this round trip of another shares its Inter prefix.
    neighbour_rtt: Radius,
    /// The bits at the end of an Inter id that tell such neighbours apart.
    pub neighbourhood_bits: u8,
    /// The size of a root's neighbourhood set.
    pub neighbours: u8,
    /// How many rounds of probes a newcomer makes before it founds a group.
    pub join_ttl: u32,
    /// How long a newcomer looks for a group, or waits to be let into a ring.
    pub join_timeout: Time,
    /// A newcomer more than this many times as capable as the root takes its place.
    pub root_margin: f64,
    /// The time between a leaf's reports to its root, and a root's to the rendezvous point.
    pub report_interval: Time,
    /// The time between refreshes of the neighbourhood set.
    pub neighbour_interval: Time,
    /// Where published objects are sent.
    pub push: Push,
    /// How long a root keeps an object that it is passing on.
    pub relay_hold: Time,
    /// Whether members compare catalogues, and fetch the copies that they should hold and lack.
    pub repair_content: bool,
    /// Whether the origin replaces a missing copy that no peer has supplied.
    pub restore_from_origin: bool,
    /// Whether popular objects are sent to every member of a group.
    pub popular_replication: bool,
    /// An object is popular in a group after more than this many requests there.
    pub popular_threshold: u32,
    /// The time after which a root's counts of requests start again.
    pub popular_window: Time,
    /// How many times a search is passed from a root to its neighbours.
    pub search_ttl: u8,
    /// How long a root searches other groups before it turns to the origin.
    pub search_timeout: Time,
    /// The bits in a digit of an id, in both rings.
    pub b: u8,
    /// The size of the leaf set, in both rings.
    pub leaf_set: u16,
    /// The time between leaf-set heartbeats, in both rings.
    pub heartbeat_interval: Time,
    /// The time between comparisons of routing-table rows, in both rings.
    pub table_interval: Time,
    /// Whether a peer that has lost a leaf probes that ring's routing table for other dead entries.
    pub probe_table: bool,
}

impl Default for RosaryConfig {
    fn default() -> Self {
        let pastry = PastryConfig::default();
        Self {
            group_rtt: Radius::Auto,
            sending_time: Time::ZERO,
            merge_margin: Time::ZERO,
            max_group: 256,
            neighbour_rtt: Radius::Auto,
            neighbourhood_bits: 8,
            neighbours: 4,
            join_ttl: 32,
            join_timeout: Time::from_secs(20),
            root_margin: 2.0,
            report_interval: Time::from_secs(10),
            neighbour_interval: Time::from_secs(30),
            push: Push::All,
            relay_hold: Time::from_secs(30),
            repair_content: true,
            restore_from_origin: true,
            popular_replication: true,
            popular_threshold: 10,
            popular_window: Time::from_secs(1_200),
            search_ttl: 3,
            search_timeout: Time::from_secs(2),
            b: pastry.b,
            leaf_set: pastry.leaf_set,
            heartbeat_interval: pastry.heartbeat_interval,
            table_interval: pastry.table_interval,
            probe_table: pastry.probe_table,
        }
    }
}

impl RosaryConfig {
    /// It is `Auto` only until the overlay has been [fitted](Overlay::fitted).
    pub(super) fn group_rtt(&self) -> Time {
        self.group_rtt.given().unwrap_or(USUAL_GROUP_RTT)
    }

    pub(super) fn neighbour_rtt(&self) -> Time {
        let usual = USUAL_GROUP_RTT.scaled(NEIGHBOURHOOD_IN_RADII);
        self.neighbour_rtt.given().unwrap_or(usual)
    }

    pub(super) fn shape(&self) -> Shape {
        Shape {
            digits: Digits(self.b),
            half: usize::from(self.leaf_set / 2),
            copies: 1,
            repairs: true,
            probes_table: self.probe_table,
        }
    }

    /// How long a leaf or a root is remembered after its last report.
    pub(super) fn report_lifetime(&self) -> Time {
        self.report_interval.scaled(LIFETIME_IN_REPORTS)
    }
}

impl Overlay for RosaryConfig {
    const KIND: &'static str = "rosary";
    const SUMMARY: &'static str =
        "Groups of nearby peers, each a Pastry ring, under a ring of roots";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::PeerBehaviour];
    const COUNTERS: &'static [&'static str] = &[TAKEOVERS, MERGERS, MULTICASTS];
    const ROLES: &'static [&'static str] = &[ROOT, LEAF];
    const CONVERGES: bool = true;
    const LATER_KEYS: &'static [&'static str] = &["repair_content"];

    type Agent = RosaryAgent;

    fn validate(&self) -> Result<(), Invalid> {
        validate_shape(self.b, self.leaf_set)?;
        Invalid::unless(self.max_group > 0, "max_group", "must be at least 1")?;
        Invalid::unless(self.join_ttl > 0, "join_ttl", "must be at least 1")?;
        let bits = self.neighbourhood_bits;
        Invalid::unless_within("neighbourhood_bits", bits, 0, MOST_NEIGHBOURHOOD_BITS)?;
        Invalid::unless_within("neighbours", self.neighbours, 1, MOST_NEIGHBOURS)?;
        Invalid::unless_within("search_ttl", self.search_ttl, 0, MOST_SEARCH_TTL)?;
        let cause = format!("must be at least 1, not {}", self.root_margin);
        Invalid::unless(self.root_margin >= 1.0, "root_margin", cause)?;
        validate_periods(&[
            ("join_timeout", self.join_timeout),
            ("report_interval", self.report_interval),
            ("neighbour_interval", self.neighbour_interval),
            ("relay_hold", self.relay_hold),
            ("popular_window", self.popular_window),
            ("search_timeout", self.search_timeout),
            ("heartbeat_interval", self.heartbeat_interval),
            ("table_interval", self.table_interval),
        ])
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> RosaryAgent {
        RosaryAgent::new(self, setup)
    }

    fn id_bits(&self) -> u32 {
        ID_BITS
    }

    fn ownership(&self) -> Ownership {
        Ownership::Closest
    }

    fn rendezvous(self: &Arc<Self>) -> Option<Server> {
        let config = Arc::clone(self);
        Some(Server::new(move |_| Rendezvous::new(&config)))
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<RosaryAgent> {
        converge::agents(self, oracle)
    }

    fn check(&self, members: &Members<'_, RosaryAgent>) -> Result<(), String> {
        invariants::check(self, members)
    }

    fn observe(&self, members: &Members<'_, RosaryAgent>) -> Vec<(&'static str, f64)> {
        let roots = members.iter().filter(|member| member.agent.is_root());
        vec![("groups", roots.count() as f64)]
    }

    fn cautions(&self, members: &Members<'_, RosaryAgent>) -> Vec<Caution> {
        Vec::from_iter(cautions::about_groups(self, members))
    }

    fn fitted(&self, survey: &Survey<'_>) -> Option<Self> {
        let mut fitted = self.clone();
        fitted.merge_margin = survey.jitter;
        if self.group_rtt == Radius::Auto {
            let radius = radius::choose(survey).unwrap_or(USUAL_GROUP_RTT);
            fitted.group_rtt = Radius::Given(radius);
            fitted.sending_time = survey.sending_time;
            if self.neighbour_rtt == Radius::Auto {
                fitted.neighbour_rtt = Radius::Given(radius.scaled(NEIGHBOURHOOD_IN_RADII));
            }
        }
        fitted.neighbour_rtt = Radius::Given(fitted.neighbour_rtt());
        Some(fitted)
    }
}
