//! Pastry's parameters, and what the judge needs to know of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::ring::{self, Digits, ID_BITS, Node, Ring, Shape};
use super::{Only, PastryAgent};
use crate::{Member, Members, Object, Oracle, Overlay, Ownership, Setup, WorkloadKind};

const MOST_DIGIT_BITS: u8 = 8;
const MOST_LEAVES: u16 = 256;
const SHORTEST_PERIOD: Time = Time::from_millis(100);

/// The parameters of `kind = "pastry"`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PastryConfig {
    /// The bits in a digit of an id.
    pub b: u8,
    /// The size of the leaf set, half on each side. It widens to twice `content.copies`.
    pub leaf_set: u16,
    /// The time between leaf-set heartbeats.
    pub heartbeat_interval: Time,
    /// The time between comparisons of routing-table rows.
    pub table_interval: Time,
    /// The time between checks that each object is where it belongs, when no leaf changes.
    pub content_interval: Time,
    /// How long a join may wait for its welcome before it starts again.
    pub join_timeout: Time,
    /// Whether the peers on a lookup's path keep a copy of the object.
    pub cache: bool,
    /// Whether an owner that is asked for an object that it lacks fetches it from the origin.
    pub restore_from_origin: bool,
    /// Whether tables are kept up. If not, a dead peer is dropped when a hop to it fails, and its
    /// place stays empty.
    pub repair: bool,
    /// Whether a peer that has lost a leaf probes its routing table for other dead entries.
    pub probe_table: bool,
}

impl Default for PastryConfig {
    fn default() -> Self {
        Self {
            b: 4,
            leaf_set: 16,
            heartbeat_interval: Time::from_secs(20),
            table_interval: Time::from_secs(900),
            content_interval: Time::from_secs(60),
            join_timeout: Time::from_secs(30),
            cache: false,
            restore_from_origin: false,
            repair: true,
            probe_table: true,
        }
    }
}

/// Checks a ring's `b` and `leaf_set`.
pub(crate) fn validate_shape(b: u8, leaf_set: u16) -> Result<(), Invalid> {
    Invalid::unless_within("b", b, 1, MOST_DIGIT_BITS)?;
    Invalid::unless_within("leaf_set", leaf_set, 2, MOST_LEAVES)?;
    let cause = format!("must be even, to have half on each side, not {leaf_set}");
    Invalid::unless(leaf_set.is_multiple_of(2), "leaf_set", cause)
}

/// Checks periods and timeouts, each given with its key.
pub(crate) fn validate_periods(periods: &[(&str, Time)]) -> Result<(), Invalid> {
    periods.iter().try_for_each(|&(key, period)| {
        let cause = format!("must be at least {SHORTEST_PERIOD}, not {period}");
        Invalid::unless(period >= SHORTEST_PERIOD, key, cause)
    })
}

/// A peer in a ring where it has its own id.
pub(crate) fn node_of(setup: &Setup) -> Node {
    Node {
        id: setup.id,
        address: setup.address,
    }
}

impl PastryConfig {
    fn shape(&self, setup: &Setup) -> Shape {
        let copies = setup.copies().max(1) as usize;
        Shape {
            digits: Digits(self.b),
            half: usize::from(self.leaf_set / 2).max(copies),
            copies,
            repairs: self.repair,
            probes_table: self.probe_table,
        }
    }
}

impl Overlay for PastryConfig {
    const KIND: &'static str = "pastry";
    const SUMMARY: &'static str = "Prefix routing on a ring, through the nearest peers known";
    const WORKLOADS: &'static [WorkloadKind] =
        &[WorkloadKind::PeerBehaviour, WorkloadKind::Lookups];
    const CONVERGES: bool = true;

    type Agent = PastryAgent;

    fn validate(&self) -> Result<(), Invalid> {
        validate_shape(self.b, self.leaf_set)?;
        validate_periods(&[
            ("heartbeat_interval", self.heartbeat_interval),
            ("table_interval", self.table_interval),
            ("content_interval", self.content_interval),
            ("join_timeout", self.join_timeout),
        ])
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> PastryAgent {
        PastryAgent::new(self, Ring::new(Only, node_of(setup), self.shape(setup)))
    }

    fn id_bits(&self) -> u32 {
        ID_BITS
    }

    fn ownership(&self) -> Ownership {
        Ownership::Closest
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<PastryAgent> {
        let Some(first) = oracle.peers.first() else {
            return Vec::new();
        };
        let nodes: Vec<Node> = oracle.peers.iter().map(node_of).collect();
        ring::converge(&nodes, self.shape(first), oracle.round_trip, || Only)
            .map(|ring| PastryAgent::new(self, ring))
            .collect()
    }

    fn check(&self, members: &Members<'_, PastryAgent>) -> Result<(), String> {
        let members = members.ring();
        ring::check_leaf_sets(members.iter().map(|member| &member.agent.ring))?;
        let placed = members
            .iter()
            .flat_map(|member| member.agent.own_copies(member.store));
        let objects: BTreeSet<Object> = placed.collect();
        objects
            .into_iter()
            .try_for_each(|object| check_homes(&members, object))
    }

    fn observe(&self, members: &Members<'_, PastryAgent>) -> Vec<(&'static str, f64)> {
        let sizes = members
            .iter()
            .map(|member| member.agent.ring.table_entries());
        let (peers, entries) = sizes.fold((0, 0), |(peers, sum), size| (peers + 1, sum + size));
        let mean = (peers > 0).then(|| ("table_entries", entries as f64 / f64::from(peers)));
        mean.into_iter().collect()
    }
}

/// The closest peers hold the object, and no other does unless as a cached copy.
fn check_homes(members: &[Member<'_, PastryAgent>], object: Object) -> Result<(), String> {
    let mut by_closeness: Vec<_> = members.iter().collect();
    by_closeness.sort_by_key(|member| node_of(member.setup).remoteness(object.key));
    for (rank, member) in by_closeness.into_iter().enumerate() {
        let (peer, number) = (member.setup.address, object.id.0);
        let is_home = rank < member.setup.copies().max(1) as usize;
        let is_placed = member.store.is_placed(object.id);
        if is_home && !is_placed {
            return Err(format!("peer {peer} should hold object {number}"));
        }
        if !is_home && is_placed && !member.agent.cached.contains(&object.id) {
            return Err(format!("peer {peer} should have given up object {number}"));
        }
    }
    Ok(())
}
