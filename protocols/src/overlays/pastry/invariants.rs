//! What the judge expects of Pastry once the network has been calm.

use std::collections::BTreeSet;

use super::PastryAgent;
use super::ring::{Node, check_leaf_sets};
use crate::{Member, Members, Object};

pub(super) fn check(members: &Members<'_, PastryAgent>) -> Result<(), String> {
    let members = members.ring();
    check_leaf_sets(members.iter().map(|member| &member.agent.ring))?;
    let placed = members
        .iter()
        .flat_map(|member| member.agent.own_copies(member.store));
    let objects: BTreeSet<Object> = placed.collect();
    objects
        .into_iter()
        .try_for_each(|object| check_homes(&members, object))
}

/// The closest peers hold the object if they had room, and no other does unless as a cached copy.
fn check_homes(members: &[Member<'_, PastryAgent>], object: Object) -> Result<(), String> {
    let mut by_closeness: Vec<_> = members.iter().collect();
    by_closeness.sort_by_key(|member| Node::of(member.setup).remoteness(object.key));
    for (rank, member) in by_closeness.into_iter().enumerate() {
        let (peer, number) = (member.setup.address, object.id.0);
        let is_home = rank < member.setup.copies().max(1) as usize;
        let is_placed = member.store.is_placed(object.id);
        if is_home && !is_placed && !member.store.has_overflowed() {
            return Err(format!("peer {peer} should hold object {number}"));
        }
        if !is_home && is_placed && !member.agent.cached.contains(&object.id) {
            return Err(format!("peer {peer} should have given up object {number}"));
        }
    }
    Ok(())
}
