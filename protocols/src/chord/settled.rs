//! What a settled Chord looks like: built for a converged start, and checked by the judge.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::config::RefreshKind;
use super::fingers::Fingers;
use super::ring::{Contact, Ring};
use super::{ChordAgent, ChordConfig, one_way};
use crate::{Id, Member, Object, Oracle, PeerId};

/// The place of `key`'s owner among `members`, which are in order of id.
fn owner(members: &[Contact], key: Id) -> usize {
    members.partition_point(|member| member.id < key) % members.len()
}

/// Agents are built in ring order, in which one search of the members warms the cache for the next.
pub fn converge(config: &Arc<ChordConfig>, oracle: &Oracle<'_>) -> Vec<ChordAgent> {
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

/// `members` are in order of id.
pub fn check(config: &ChordConfig, members: &[Member<'_, ChordAgent>]) -> Result<(), String> {
    Ring::check(members, |agent| &agent.table.ring)?;
    let contacts: Vec<_> = members.iter().map(|m| Contact::of(m.setup)).collect();
    for member in members {
        check_table(config, member.agent, &contacts)?;
    }
    check_content(config, members, &contacts)
}

/// Pings clear the dead out of every table. Only periodic lookups make every finger exact.
fn check_table(config: &ChordConfig, agent: &ChordAgent, all: &[Contact]) -> Result<(), String> {
    let (table, me) = (&agent.table, agent.table.me());
    if let Some(dead) = table
        .entries()
        .find(|&peer| all[owner(all, peer.id)] != peer)
    {
        return Err(format!("{me:?} still lists {dead:?}, which is no member"));
    }
    if config.refresh != RefreshKind::Periodic {
        return Ok(());
    }
    for level in table.reach().farther() {
        let (has, needs) = (
            table.fingers.get(level),
            all[owner(all, level.start(me.id))],
        );
        if has != Some(needs) {
            return Err(format!("{me:?} has {has:?} at {level:?}, not {needs:?}"));
        }
    }
    Ok(())
}

/// An object that any member stores is at its owner and that peer's successors, and nowhere else.
fn check_content(
    config: &ChordConfig,
    members: &[Member<'_, ChordAgent>],
    all: &[Contact],
) -> Result<(), String> {
    let mut places: BTreeMap<Object, BTreeSet<PeerId>> = BTreeMap::new();
    for member in members {
        for object in member.store.placed() {
            let holders = places.entry(object).or_default();
            holders.insert(member.setup.address);
        }
    }
    for (object, has) in places {
        let copies = config.holders(members[0].setup.copies());
        let from_owner = all.iter().cycle().skip(owner(all, object.key));
        let needs: BTreeSet<_> = from_owner.take(copies).map(|peer| peer.address).collect();
        if has != needs {
            return Err(format!("{object:?} is at {has:?}, not {needs:?}"));
        }
    }
    Ok(())
}
