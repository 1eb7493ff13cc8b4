//! The tables of a settled Chord, built without messages.

use std::sync::Arc;

use super::fingers::Fingers;
use super::ring::{Contact, Ring};
use super::route::one_way;
use super::{ChordAgent, ChordConfig};
use crate::{Id, Oracle};

/// The place of `key`'s owner among `members`, which are in order of id.
pub(super) fn owner(members: &[Contact], key: Id) -> usize {
    members.partition_point(|member| member.id < key) % members.len()
}

/// Agents are built in ring order, in which one search of the members warms the cache for the next.
pub(super) fn agents(config: &Arc<ChordConfig>, oracle: &Oracle<'_>) -> Vec<ChordAgent> {
    let mut members: Vec<_> = oracle.peers.iter().map(Contact::of).collect();
    members.sort_unstable_by_key(|member| member.id);
    let settled = |index| {
        let ring = Ring::converged(&members, index, config.successors);
        let (me, mut agent) = (ring.me(), ChordAgent::new(config, ring));
        let starts = agent.table.reach().farther().map(|l| l.start(me.id));
        agent.table.fingers = Fingers::from_peers(starts.map(|key| members[owner(&members, key)]));
        if agent.route.uses_delays() {
            for peer in agent.table.entries() {
                let delay = one_way((oracle.round_trip)(me.address, peer.address));
                agent.route.on_delay(&agent.table, peer.address, delay);
            }
        }
        agent
    };
    let mut agents: Vec<_> = (0..members.len()).map(settled).collect();
    agents.sort_by_cached_key(|agent| agent.table.me().address);
    agents
}
