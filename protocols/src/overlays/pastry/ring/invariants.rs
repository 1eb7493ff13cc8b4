//! What the judge expects of a ring once the network has been calm.

use super::{LeafSet, Level, Node, Ring, Side};

/// Checks that `rings` are all the members of one ring, each with exactly the right leaves.
pub fn check_leaf_sets<'a, L: Level + 'a>(
    rings: impl Iterator<Item = &'a Ring<L>>,
) -> Result<(), String> {
    let mut rings: Vec<&Ring<L>> = rings.collect();
    rings.sort_unstable_by_key(|ring| ring.me);
    let nodes: Vec<Node> = rings.iter().map(|ring| ring.me).collect();
    for (index, ring) in rings.into_iter().enumerate() {
        let peer = ring.me.address;
        if !ring.is_member() {
            return Err(format!("peer {peer} has not joined the ring"));
        }
        let exact = LeafSet::exact(&nodes, index, ring.shape.half, super::Ids::default());
        for side in Side::BOTH {
            if !ring.leaves.side(side).eq(exact.side(side)) {
                let (has, wants) = (addresses(&ring.leaves, side), addresses(&exact, side));
                return Err(format!(
                    "the leaves {side:?} peer {peer} are {has:?}, and should be {wants:?}"
                ));
            }
        }
    }
    Ok(())
}

fn addresses(leaves: &LeafSet, side: Side) -> Vec<u32> {
    leaves.side(side).map(|node| node.address.0).collect()
}
