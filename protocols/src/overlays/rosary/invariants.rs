//! What the judge expects of Rosary once the network has been calm.

use std::collections::{BTreeMap, BTreeSet};

use super::group::{Group, Root};
use super::term::Candidate;
use super::{Push, RosaryAgent, RosaryConfig};
use crate::pastry::ring::{Node, Span, check_leaf_sets};
use crate::{Id, Members, Object, Ownership, Store};

struct Peer<'a> {
    agent: &'a RosaryAgent,
    group: &'a Group,
    store: &'a Store,
}

impl Peer<'_> {
    fn fault(&self, fault: impl std::fmt::Display) -> Result<(), String> {
        let (peer, group) = (self.agent.me.address, self.group.term.group);
        Err(format!("peer {peer} of group {group:?} {fault}"))
    }
}

pub(super) fn check(
    config: &RosaryConfig,
    members: &Members<'_, RosaryAgent>,
) -> Result<(), String> {
    let mut groups: BTreeMap<Id, Vec<Peer<'_>>> = BTreeMap::new();
    for member in members.iter() {
        let (agent, store) = (member.agent, member.store);
        let homeless = || format!("peer {} is in no group", member.setup.address);
        let group = agent.group.as_ref().ok_or_else(homeless)?;
        let peer = Peer {
            agent,
            group,
            store,
        };
        groups.entry(group.term.group).or_default().push(peer);
    }
    let roots: Vec<_> = groups
        .values()
        .map(|peers| check_group(peers))
        .collect::<Result<_, _>>()?;
    check_roots(config, &roots)?;

    let catalogues = roots.iter().map(|(peer, _)| &peer.agent.holdings.published);
    let published: BTreeSet<Object> = catalogues.flat_map(|list| list.within(Span::ALL)).collect();
    let ids: BTreeSet<Id> = groups.keys().copied().collect();
    groups.iter().try_for_each(|(&id, peers)| {
        let is_due = |object: &&Object| {
            let is_home = || Ownership::Closest.owner(object.key, &ids) == Some(id);
            config.repair_content && (config.push != Push::Home || is_home())
        };
        check_content(config, peers, published.iter().filter(is_due).copied())
    })
}

/// One ring under one root, whose ranking every member holds.
fn check_group<'a>(peers: &'a [Peer<'a>]) -> Result<(&'a Peer<'a>, &'a Root), String> {
    let id = peers[0].group.term.group;
    let roots = peers
        .iter()
        .filter_map(|peer| Some((peer, peer.agent.root.as_deref()?)));
    let roots: Vec<_> = roots.collect();
    let [(leader, root)] = roots[..] else {
        return Err(format!("group {id:?} has {} roots", roots.len()));
    };
    let mut heirs: Vec<Candidate> = peers.iter().map(|peer| peer.agent.me).collect();
    heirs.retain(|&heir| heir != leader.agent.me);
    heirs.sort_unstable_by(|one, other| other.cmp(one));
    for peer in peers {
        if peer.group.term != leader.group.term {
            peer.fault("does not follow its root")?;
        }
        if peer.group.list.heirs != heirs {
            peer.fault("has the wrong order of succession")?;
        }
    }
    check_leaf_sets(peers.iter().map(|peer| &peer.group.intra))
        .map_err(|fault| format!("in group {id:?}, {fault}"))?;
    Ok((leader, root))
}

/// One ring of roots, each with a full set of live neighbours.
fn check_roots(config: &RosaryConfig, roots: &[(&Peer<'_>, &Root)]) -> Result<(), String> {
    check_leaf_sets(roots.iter().map(|(_, root)| &root.inter))
        .map_err(|fault| format!("among the roots, {fault}"))?;
    let live: BTreeSet<Node> = roots.iter().map(|(_, root)| root.inter.me()).collect();
    roots.iter().try_for_each(|(peer, root)| {
        let expected = usize::from(config.neighbours).min(roots.len() - 1);
        let neighbours = root
            .neighbourhood
            .nodes()
            .filter(|node| live.contains(node));
        match neighbours.count() {
            count if count == expected => Ok(()),
            count => peer.fault(format!("has {count} live neighbours, not {expected}")),
        }
    })
}

/// Each object that is `due` in the group is on the member that its key hashes to, popular ones
/// are on every member, and no other copy lies astray.
fn check_content(
    config: &RosaryConfig,
    peers: &[Peer<'_>],
    due: impl Iterator<Item = Object> + Clone,
) -> Result<(), String> {
    let ids: BTreeSet<Id> = peers.iter().map(|peer| peer.group.intra.me().id).collect();
    for peer in peers {
        let id = peer.group.intra.me().id;
        let is_home = |object: &Object| Ownership::Closest.owner(object.key, &ids) == Some(id);
        let own = due
            .clone()
            .filter(|object| config.push == Push::Leaves || is_home(object));
        // Users make objects popular at any time, so one counts only once it has been missed.
        let popular = peer.group.popular.within(Span::ALL);
        let missed = popular.filter(|object| peer.agent.holdings.missing.contains(&object.id));
        let is_absent = |object: &Object| !peer.store.is_placed(object.id);
        let absent = own.chain(missed).find(is_absent);
        if let Some(object) = absent.filter(|_| !peer.store.has_overflowed()) {
            peer.fault(format!("should hold object {}", object.id.0))?;
        }
        let is_astray = |object: &Object| !is_home(object) && !peer.agent.is_pinned(*object);
        if let Some(object) = peer.store.placed().find(is_astray) {
            peer.fault(format!("should have given up object {}", object.id.0))?;
        }
    }
    Ok(())
}
