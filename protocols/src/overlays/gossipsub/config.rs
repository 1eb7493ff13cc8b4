//! GossipSub's parameters. The defaults are those of rust-libp2p.

use std::sync::Arc;

use overlaysim_units::{Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use super::graph::Graph;
use super::{CANCELLED, EXPIRED, GossipSubAgent, WITHHOLDER, neighbours};
use crate::{Caution, Members, Oracle, Overlay, Setup, WorkloadKind};

pub(crate) const MOST_NEIGHBOURS: usize = 1_000;
const MOST_BEATS: usize = 1_000;
const SHORTEST_HEARTBEAT: Time = Time::from_millis(10);
const LONGEST_TIME: Time = Time::from_secs(24 * 3600);

/// The `[[overlay]]` table of kind `gossipsub`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GossipSubConfig {
    /// The connections that a peer makes.
    pub(super) dials: usize,
    /// The size that a mesh is brought back to, from below `d_low` or from `d_high`.
    pub(super) d: usize,
    pub(super) d_low: usize,
    pub(super) d_high: usize,
    /// The members of a mesh that its peer must have dialled.
    pub(super) d_out: usize,
    /// Gossip goes to this many neighbours, or to `gossip_factor` of them if that is more.
    pub(super) d_lazy: usize,
    pub(super) gossip_factor: f64,
    pub(super) heartbeat: Time,
    /// The heartbeats for which a message is kept, and for which it is advertised.
    pub(super) cache_beats: usize,
    pub(super) gossip_beats: usize,
    /// How long two peers stay out of each other's mesh after a PRUNE.
    pub(super) backoff: Time,
    /// Whether a publisher sends to every subscribed neighbour.
    pub(super) flood_publish: bool,
    /// Whether a peer that gets a message larger than `idontwant_above` tells its mesh.
    pub(super) idontwant: bool,
    pub(super) idontwant_above: Size,
    /// A copy is handed to TCP once no more than this is unsent. Until then it can be cancelled.
    pub(super) send_buffer: Size,
    /// How long a copy of another's message, and of a peer's own, may wait for that.
    pub(super) forward_expiry: Time,
    pub(super) publish_expiry: Time,
    /// The share of peers that neither forward nor advertise the messages of others.
    pub(super) withhold_share: f64,
}

impl Default for GossipSubConfig {
    fn default() -> Self {
        Self {
            dials: 10,
            d: 6,
            d_low: 5,
            d_high: 12,
            d_out: 2,
            d_lazy: 6,
            gossip_factor: 0.25,
            heartbeat: Time::SECOND,
            cache_beats: 5,
            gossip_beats: 3,
            backoff: Time::from_secs(60),
            flood_publish: true,
            idontwant: true,
            idontwant_above: Size::from_bytes(1_000),
            send_buffer: Size::from_bytes(256 * 1024),
            forward_expiry: Time::SECOND,
            publish_expiry: Time::from_secs(5),
            withhold_share: 0.0,
        }
    }
}

impl Overlay for GossipSubConfig {
    const KIND: &'static str = "gossipsub";
    const SUMMARY: &'static str = "GossipSub 1.2: a mesh for each topic, gossip and IDONTWANT";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Broadcast];
    const COUNTERS: &'static [&'static str] = &[CANCELLED, EXPIRED];
    const ROLES: &'static [&'static str] = &[WITHHOLDER];
    const CONVERGES: bool = true;
    const HANDLES_NAT: bool = true;

    type Agent = GossipSubAgent;

    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("dials", self.dials, 1, MOST_NEIGHBOURS)?;
        Invalid::unless_within("d", self.d, 0, MOST_NEIGHBOURS)?;
        Invalid::unless(
            self.d_low <= self.d,
            "d_low",
            format!("is {}, but must not be above `d`", self.d_low),
        )?;
        Invalid::unless(
            self.d_high >= self.d,
            "d_high",
            format!("is {}, but must not be below `d`", self.d_high),
        )?;
        let cause = format!(
            "is {}, but must not be above `d_low` or half of `d`",
            self.d_out
        );
        Invalid::unless(self.d_out <= self.d_low.min(self.d / 2), "d_out", cause)?;
        Invalid::unless_within("d_lazy", self.d_lazy, 0, MOST_NEIGHBOURS)?;
        Invalid::unless_within("gossip_factor", self.gossip_factor, 0.0, 1.0)?;
        Invalid::unless_within(
            "heartbeat",
            self.heartbeat,
            SHORTEST_HEARTBEAT,
            LONGEST_TIME,
        )?;
        Invalid::unless_within("cache_beats", self.cache_beats, 1, MOST_BEATS)?;
        Invalid::unless_within("gossip_beats", self.gossip_beats, 0, self.cache_beats)?;
        for (key, time) in [
            ("backoff", self.backoff),
            ("forward_expiry", self.forward_expiry),
            ("publish_expiry", self.publish_expiry),
        ] {
            Invalid::unless_within(key, time, Time::ZERO, LONGEST_TIME)?;
        }
        Invalid::unless_within("withhold_share", self.withhold_share, 0.0, 1.0)
    }

    fn agent(self: &Arc<Self>, setup: &Setup) -> GossipSubAgent {
        GossipSubAgent::new(Arc::clone(self), setup, Vec::new())
    }

    fn converge(self: &Arc<Self>, oracle: &Oracle<'_>) -> Vec<GossipSubAgent> {
        let peers = oracle
            .peers
            .iter()
            .zip(neighbours::addresses(oracle, self.dials));
        let agent = |(setup, addresses)| GossipSubAgent::new(Arc::clone(self), setup, addresses);
        peers.map(agent).collect()
    }

    fn check(&self, members: &Members<'_, GossipSubAgent>) -> Result<(), String> {
        Graph::new(members, |agent| &agent.neighbours).check()
    }

    fn observe(&self, members: &Members<'_, GossipSubAgent>) -> Vec<(&'static str, f64)> {
        let graph = Graph::new(members, |agent| &agent.neighbours);
        let mut sizes = Vec::new();
        for member in members.iter() {
            // A crashed peer stays in a mesh until its connection fails, but carries nothing.
            let live = graph.linked(member.setup.address);
            let size = |mesh: &[_]| mesh.iter().filter(|peer| live.contains(peer)).count();
            sizes.extend(member.agent.meshes().map(size));
        }
        let mut values = vec![("links", graph.links() as f64)];
        if !sizes.is_empty() {
            let total: usize = sizes.iter().sum();
            values.push(("mesh_degree", total as f64 / sizes.len() as f64));
        }
        values
    }

    fn cautions(&self, members: &Members<'_, GossipSubAgent>) -> Vec<Caution> {
        Vec::from_iter(Graph::new(members, |agent| &agent.neighbours).caution())
    }
}
