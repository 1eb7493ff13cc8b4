//! A settled Rosary, built directly.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;

use overlaysim_units::{Time, random};

use super::group::{Group, Root};
use super::rings::{Inter, Intra};
use super::term::{CacheList, Candidate, Term, neighbouring_id, random_id};
use super::{RosaryAgent, RosaryConfig};
use crate::pastry::ring::{self, Node, locality_order};
use crate::{Id, Oracle, Setup};

/// How many groups on either side in the [`locality_order`] are considered, so that the work stays
/// linear when there are very many.
const REACH: usize = 512;

/// The agents of the oracle's peers, in order.
pub(super) fn agents(config: &Arc<RosaryConfig>, oracle: &Oracle<'_>) -> Vec<RosaryAgent> {
    let groups = form_groups(config, oracle);
    let terms = name_groups(config, oracle, &groups);
    let roots: Vec<Node> = terms.iter().map(|term| term.node()).collect();
    let level = || Inter { serial: 0 };
    let inter_rings = ring::converge(
        &roots,
        config.shape(),
        ring::Ids::default(),
        oracle.round_trip,
        level,
    );
    let mut agents = Vec::with_capacity(oracle.peers.len());
    for (index, (members, inter)) in groups.iter().zip(inter_rings).enumerate() {
        let leaves = members[1..].iter().map(|setup| Candidate::of(setup));
        let mut root = Root::new(inter, leaves, Time::ZERO);
        let others = roots
            .iter()
            .skip(index.saturating_sub(REACH))
            .take(2 * REACH);
        for &other in others.filter(|&&other| other != roots[index]) {
            let round_trip = (oracle.round_trip)(roots[index].address, other.address);
            root.neighbourhood
                .offer(other, round_trip, config.neighbours);
        }
        agents.extend(group_agents(config, oracle, members, terms[index], root));
    }
    agents.sort_unstable_by_key(|agent| agent.me.address);
    agents
}

/// Each peer in turn joins a group within reach, or founds one. The ablest member comes first.
fn form_groups<'a>(config: &RosaryConfig, oracle: &Oracle<'a>) -> Vec<Vec<&'a Setup>> {
    let peers = oracle.peers;
    let between = |one: &Setup, other: &Setup| (oracle.round_trip)(one.address, other.address);
    let radius = config.group_rtt() - config.sending_time;
    let mut groups: Vec<Vec<&Setup>> = Vec::new();
    let by_index = |one: usize, other: usize| between(&peers[one], &peers[other]);
    for index in locality_order(peers.len(), by_index) {
        let peer = &peers[index];
        let suits = |group: &&mut Vec<&Setup>| {
            group.len() < config.max_group as usize && between(peer, group[0]) <= radius
        };
        match groups.iter_mut().rev().take(REACH).find(suits) {
            Some(group) => group.push(peer),
            None => groups.push(vec![peer]),
        }
    }
    for group in &mut groups {
        group.sort_by_key(|setup| Reverse(Candidate::of(setup)));
    }
    groups
}

/// The first term of each group, with an Inter id beside that of an earlier group if one is near.
fn name_groups(config: &RosaryConfig, oracle: &Oracle<'_>, groups: &[Vec<&Setup>]) -> Vec<Term> {
    let random = &mut random::stream(oracle.seed, "rosary-ids", 0);
    let mut terms: Vec<Term> = Vec::new();
    let mut taken = BTreeSet::<Id>::new();
    for root in groups.iter().map(|members| Candidate::of(members[0])) {
        let distance = |term: &Term| (oracle.round_trip)(root.address, term.address());
        let earlier = terms.iter().rev().take(REACH);
        let nearest = earlier
            .map(|term| (distance(term), term.group))
            .min()
            .filter(|&(round_trip, _)| round_trip <= config.neighbour_rtt());
        let (bits, is_taken) = (config.neighbourhood_bits, |id| taken.contains(&id));
        let id = nearest
            .and_then(|(_, near)| neighbouring_id(near, bits, is_taken, random))
            .unwrap_or_else(|| random_id(random));
        taken.insert(id);
        terms.push(Term::first(id, root));
    }
    terms
}

fn group_agents(
    config: &Arc<RosaryConfig>,
    oracle: &Oracle<'_>,
    members: &[&Setup],
    term: Term,
    root: Root,
) -> Vec<RosaryAgent> {
    let list = Arc::new(root.cache_list(term, &CacheList::new(term)));
    let nodes: Vec<Node> = members.iter().map(|setup| Node::of(setup)).collect();
    let level = || Intra {
        group: term.group,
        serial: 0,
    };
    let rings = ring::converge(
        &nodes,
        config.shape(),
        ring::Ids::default(),
        oracle.round_trip,
        level,
    );
    let mut root = Some(Box::new(root));
    let agent = |(setup, intra): (&&Setup, _)| RosaryAgent {
        group: Some(Group::new(Arc::clone(&list), intra, Time::ZERO)),
        root: root.take(),
        ..RosaryAgent::new(config, setup)
    };
    members.iter().zip(rings).map(agent).collect()
}
