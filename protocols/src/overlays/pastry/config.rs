//! Pastry's parameters, and what the judge needs to know of it.

use std::sync::Arc;

use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use super::ring::Ids;
use super::ring::{self, Digits, ID_BITS, Node, Ring, Shape, validate_periods, validate_shape};
use super::{Only, PastryAgent, invariants};
use crate::{Members, Oracle, Overlay, Ownership, Setup, WorkloadKind};

/// The parameters of `kind = "pastry"`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PastryConfig {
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
        let ring = Ring::new(Only, Node::of(setup), self.shape(setup));
        PastryAgent::new(self, ring.with_ids(Ids::of_peers(setup)))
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
        let nodes: Vec<Node> = oracle.peers.iter().map(Node::of).collect();
        ring::converge(
            &nodes,
            self.shape(first),
            Ids::of_peers(first),
            oracle.round_trip,
            || Only,
        )
        .map(|ring| PastryAgent::new(self, ring))
        .collect()
    }

    fn check(&self, members: &Members<'_, PastryAgent>) -> Result<(), String> {
        invariants::check(members)
    }

    fn observe(&self, members: &Members<'_, PastryAgent>) -> Vec<(&'static str, f64)> {
        let sizes: Vec<usize> = members
            .iter()
            .map(|member| member.agent.ring.table_entries())
            .collect();
        if sizes.is_empty() {
            return Vec::new();
        }
        let mean = sizes.iter().sum::<usize>() as f64 / sizes.len() as f64;
        vec![("table_entries", mean)]
    }
}
