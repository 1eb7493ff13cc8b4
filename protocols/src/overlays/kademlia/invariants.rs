//! What the judge checks once the network has been calm.

use std::collections::BTreeSet;

use super::converge::bucket_ranges;
use super::{KademliaAgent, KademliaConfig};
use crate::overlays::contact::Contact;
use crate::{Member, Members, Object};

/// These hold once every peer has refreshed its buckets and republished its objects in calm.
pub(super) fn check(
    config: &KademliaConfig,
    members: &Members<'_, KademliaAgent>,
) -> Result<(), String> {
    let mut ring = members.ring();
    ring.retain(|member| member.setup.reachable);
    let everyone: Vec<Contact> = ring.iter().map(|member| member.agent.me).collect();
    for member in members.iter() {
        check_buckets(member.agent, &everyone)?;
    }
    let objects: BTreeSet<Object> = ring.iter().flat_map(|m| m.store.placed()).collect();
    objects
        .into_iter()
        .try_for_each(|object| check_holders(config, &ring, object))
}

/// The paper's invariant, on which every lookup's success rests: a bucket has a live contact if any
/// peer lies in its range.
fn check_buckets(agent: &KademliaAgent, everyone: &[Contact]) -> Result<(), String> {
    for (depth, range) in bucket_ranges(agent.me.id, everyone).into_iter().enumerate() {
        let is_live = |contact: Contact| range.binary_search_by_key(&contact.id, |c| c.id).is_ok();
        if !range.is_empty() && !agent.table.bucket(depth).any(is_live) {
            let (me, count) = (agent.me.address, range.len());
            return Err(format!(
                "peer {me} knows none of the {count} peers in its bucket {depth}"
            ));
        }
    }
    Ok(())
}

/// An object is on the peers closest to its key, and nowhere else, unless they had no room.
fn check_holders(
    config: &KademliaConfig,
    ring: &[Member<'_, KademliaAgent>],
    object: Object,
) -> Result<(), String> {
    let mut by_distance: Vec<_> = ring.iter().collect();
    by_distance.sort_by_key(|member| member.setup.id.xor(object.key));
    let replicas = config.replicas(ring[0].setup);
    let mut holders = by_distance.iter().take(replicas);
    let lacks_room = holders.any(|member| member.store.has_overflowed());
    for (rank, member) in by_distance.into_iter().enumerate() {
        let (peer, id) = (member.setup.address, object.id.0);
        match (rank < replicas, member.store.is_placed(object.id)) {
            (true, false) if !member.store.has_overflowed() => {
                return Err(format!("peer {peer} lacks object {id}"));
            }
            (false, true) if !lacks_room => {
                return Err(format!("peer {peer} still has object {id}"));
            }
            _ => {}
        }
    }
    Ok(())
}
