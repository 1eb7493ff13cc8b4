//! What the judge checks once the network has been calm.

use std::collections::{BTreeMap, BTreeSet};

use super::config::RefreshKind;
use super::converge::owner;
use super::ring::{Contact, Ring};
use super::{ChordAgent, ChordConfig};
use crate::{Member, Object, PeerId};

/// `members` are in order of id.
pub(super) fn check(
    config: &ChordConfig,
    members: &[Member<'_, ChordAgent>],
) -> Result<(), String> {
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
    let is_dead = |peer: &Contact| all[owner(all, peer.id)] != *peer;
    if let Some(dead) = table.entries().find(is_dead) {
        return Err(format!("{me:?} still lists {dead:?}, which is no member"));
    }
    if config.refresh != RefreshKind::Periodic {
        return Ok(());
    }
    for level in table.reach().farther() {
        let has = table.fingers.get(level);
        let needs = all[owner(all, level.start(me.id))];
        if has != Some(needs) {
            return Err(format!("{me:?} has {has:?} at {level:?}, not {needs:?}"));
        }
    }
    Ok(())
}

/// An object that any member stores is at its owner and that peer's successors, unless their stores
/// overflowed, and nowhere else.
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
    let overflowed = members.iter().filter(|m| m.store.has_overflowed());
    let excused: BTreeSet<_> = overflowed.map(|member| member.setup.address).collect();
    for (object, has) in places {
        let copies = config.holders(members[0].setup.copies());
        let from_owner = all.iter().cycle().skip(owner(all, object.key));
        let needs: BTreeSet<_> = from_owner.take(copies).map(|peer| peer.address).collect();
        if !has.is_subset(&needs) || !(&needs - &has).is_subset(&excused) {
            return Err(format!("{object:?} is at {has:?}, not {needs:?}"));
        }
    }
    Ok(())
}
