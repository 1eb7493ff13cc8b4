//! What the judge expects of Gnutella once the network has been calm, and what it measures.

use std::collections::BTreeSet;

use overlaysim_units::Time;

use super::links::{Link, State};
use super::qrp::Table;
use super::{GnutellaAgent, GnutellaConfig};
use crate::{Member, Members, PeerId};

/// Links to strangers are made even in calm, so a peer that changed this lately may be midway.
const SETTLING: Time = Time::from_secs(10);

type Peer<'a> = Member<'a, GnutellaAgent>;

pub(super) fn check(
    config: &GnutellaConfig,
    members: &Members<'_, GnutellaAgent>,
) -> Result<(), String> {
    for member in members.iter() {
        check_degree(config, members, &member)?;
        for link in member.agent.links.open() {
            check_link(config, members, &member, link)?;
        }
    }
    match components(members) {
        0 | 1 => Ok(()),
        parts => Err(format!("the flooding peers form {parts} overlays")),
    }
}

pub(super) fn observe(members: &Members<'_, GnutellaAgent>) -> Vec<(&'static str, f64)> {
    let degrees: Vec<usize> = flooding(members)
        .map(|member| member.agent.links.mesh().count())
        .collect();
    if degrees.is_empty() {
        return Vec::new();
    }
    let peers = degrees.len() as f64;
    vec![
        ("flooding_peers", peers),
        ("degree_mean", degrees.iter().sum::<usize>() as f64 / peers),
        ("components", components(members) as f64),
    ]
}

fn flooding<'a>(members: &Members<'a, GnutellaAgent>) -> impl Iterator<Item = Peer<'a>> {
    members.iter().filter(|member| !member.agent.is_leaf)
}

fn is_settled(members: &Members<'_, GnutellaAgent>, member: &Peer<'_>) -> bool {
    members.now() - member.agent.changed_at > SETTLING
}

/// A peer may be short of links only while most of those that it could turn to are full.
fn check_degree(
    config: &GnutellaConfig,
    members: &Members<'_, GnutellaAgent>,
    member: &Peer<'_>,
) -> Result<(), String> {
    let (me, agent) = (member.setup.address, member.agent);
    let degree = agent.links.mesh().count();
    let most = if agent.is_leaf {
        config.leaf_degree
    } else {
        config.max_degree
    };
    if degree > most || agent.links.leaf_places() > config.max_leaves {
        return Err(format!("peer {me} has too many links"));
    }
    if degree >= agent.wanted_links() || !is_settled(members, member) {
        return Ok(());
    }
    let (with_room, full): (Vec<_>, Vec<_>) = flooding(members)
        .filter(|other| other.setup.reachable)
        .filter(|other| other.setup.address != me && agent.links.to(other.setup.address).is_none())
        .partition(|other| other.agent.has_room(agent.is_leaf));
    if with_room.len() > full.len() || (agent.is_leaf && degree == 0 && member.setup.reachable) {
        return Err(format!("peer {me} has only {degree} links"));
    }
    Ok(())
}

fn check_link(
    config: &GnutellaConfig,
    members: &Members<'_, GnutellaAgent>,
    member: &Peer<'_>,
    link: &Link,
) -> Result<(), String> {
    let (me, peer) = (member.setup.address, link.peer);
    let Some(other) = members.get(peer) else {
        return Err(format!("peer {me} has a link to {peer}, which has gone"));
    };
    if !is_settled(members, member) || !is_settled(members, &other) {
        return Ok(());
    }
    let links = &other.agent.links;
    if !links.open().any(|back| back.id == link.id) && !links.is_draining(link.id) {
        return Err(format!("peer {me} has a link that {peer} does not have"));
    }
    let expected = other
        .agent
        .is_leaf
        .then(|| Table::of(other.store, config.qrp_bits));
    if link.leaf.as_deref() != expected.as_ref() {
        return Err(format!("peer {me} has the wrong table for {peer}"));
    }
    Ok(())
}

/// The sets of flooding peers that can reach each other.
fn components(members: &Members<'_, GnutellaAgent>) -> usize {
    let mut unreached: BTreeSet<PeerId> = flooding(members).map(|m| m.setup.address).collect();
    let mut parts = 0;
    while let Some(first) = unreached.pop_first() {
        parts += 1;
        let mut frontier = vec![first];
        while let Some(member) = frontier.pop().and_then(|peer| members.get(peer)) {
            for link in member.agent.links.mesh() {
                if unreached.contains(&link.peer) && is_mutual(members, link) {
                    unreached.remove(&link.peer);
                    frontier.push(link.peer);
                }
            }
        }
    }
    parts
}

fn is_mutual(members: &Members<'_, GnutellaAgent>, link: &Link) -> bool {
    let is_same = |back: &Link| back.id == link.id && back.state == State::Open;
    let other = members.get(link.peer);
    other.is_some_and(|other| other.agent.links.all().any(is_same))
}
