//! The numerically closest peers on each side.

use super::node::{Node, Span};
use crate::Id;

/// A direction round the circle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    After,
    Before,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::After, Self::Before];

    /// How far `to` lies from `from` in this direction.
    #[inline]
    pub fn distance(self, from: Id, to: Id) -> u128 {
        match self {
            Self::After => to.high().wrapping_sub(from.high()),
            Self::Before => from.high().wrapping_sub(to.high()),
        }
    }

    /// The shorter way from `from` to `to`.
    pub fn towards(from: Id, to: Id) -> Self {
        std::cmp::min_by_key(Self::After, Self::Before, |side| side.distance(from, to))
    }
}

#[derive(Debug, Clone, Copy)]
struct Leaf {
    node: Node,
    /// It has sent a heartbeat since this peer's last round, and so needs none.
    is_heard: bool,
}

/// Each side is in order of distance. In a small ring a peer can be on both.
#[derive(Debug, Clone)]
pub struct LeafSet {
    own: Id,
    half: usize,
    sides: [Vec<Leaf>; 2],
}

impl LeafSet {
    /// An empty set with room for `half` peers on each side.
    pub fn new(own: Id, half: usize) -> Self {
        Self {
            own,
            half,
            sides: Default::default(),
        }
    }

    /// The right leaf set of the node at `index` of a whole `ring`, which is in order of id.
    pub fn exact(ring: &[Node], index: usize, half: usize) -> Self {
        let leaf = |at: usize| Leaf {
            node: ring[at % ring.len()],
            is_heard: false,
        };
        let steps = 1..=half.min(ring.len() - 1);
        let after = steps.clone().map(|step| leaf(index + step)).collect();
        let before = steps.map(|step| leaf(index + ring.len() - step)).collect();
        Self {
            own: ring[index].id,
            half,
            sides: [after, before],
        }
    }

    /// One side, nearest first.
    pub fn side(&self, side: Side) -> impl DoubleEndedIterator<Item = Node> + '_ {
        self.sides[side as usize].iter().map(|leaf| leaf.node)
    }

    /// Every member, once.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        let reach = self.reach(Side::After);
        let is_beyond = move |node: &Node| Side::After.distance(self.own, node.id) > reach;
        self.side(Side::After)
            .chain(self.side(Side::Before).filter(is_beyond))
    }

    pub fn is_empty(&self) -> bool {
        self.sides.iter().all(Vec::is_empty)
    }

    pub fn contains(&self, node: Node) -> bool {
        self.sides.iter().flatten().any(|leaf| leaf.node == node)
    }

    #[inline]
    fn reach(&self, side: Side) -> u128 {
        let farthest = self.side(side).next_back();
        farthest.map_or(0, |node| side.distance(self.own, node.id))
    }

    /// Whether `key` lies between the farthest members of the two sides.
    #[inline]
    pub fn covers(&self, key: Id) -> bool {
        Side::BOTH
            .into_iter()
            .any(|side| side.distance(self.own, key) <= self.reach(side))
    }

    /// Whether a side has room that a peer not yet known should fill.
    pub fn is_short(&self, side: Side) -> bool {
        let sides_meet = self
            .reach(Side::After)
            .checked_add(self.reach(Side::Before));
        self.sides[side as usize].len() < self.half && sides_meet.is_some()
    }

    /// The keys that this peer owns, as far as it knows.
    pub fn owned(&self) -> Span {
        let nearest = |side: Side| {
            self.nodes()
                .min_by_key(|node| side.distance(self.own, node.id))
        };
        match (nearest(Side::Before), nearest(Side::After)) {
            (Some(before), Some(after)) => Span::owned(before.id, self.own, after.id),
            _ => Span::ALL,
        }
    }

    /// Where `id` is on a side, or else where it would go.
    fn place(&self, side: Side, id: Id) -> Result<usize, usize> {
        let distance = |id| side.distance(self.own, id);
        self.sides[side as usize].binary_search_by_key(&distance(id), |leaf| distance(leaf.node.id))
    }

    /// Whether a peer with this id would be a new member of either side.
    pub fn would_take(&self, id: Id) -> bool {
        let fits = |side| self.place(side, id).is_err_and(|at| at < self.half);
        id != self.own && Side::BOTH.into_iter().any(fits)
    }

    /// Adds a peer where it is among the closest, or gives a member's id its new address. Returns
    /// whether anything changed.
    pub fn insert(&mut self, node: Node) -> bool {
        if node.id == self.own {
            return false;
        }
        let leaf = Leaf {
            node,
            is_heard: false,
        };
        let mut has_changed = false;
        for side in Side::BOTH {
            let place = self.place(side, node.id);
            let leaves = &mut self.sides[side as usize];
            match place {
                Ok(at) if leaves[at].node != node => leaves[at] = leaf,
                Err(at) if at < self.half => {
                    leaves.truncate(self.half - 1);
                    leaves.insert(at, leaf);
                }
                _ => continue,
            }
            has_changed = true;
        }
        has_changed
    }

    /// Returns whether it was a member.
    pub fn remove(&mut self, node: Node) -> bool {
        let was_member = self.contains(node);
        for side in &mut self.sides {
            side.retain(|leaf| leaf.node != node);
        }
        was_member
    }

    /// Notes a heartbeat, and returns whether it came from a member.
    pub fn hear(&mut self, node: Node) -> bool {
        let mut is_member = false;
        for leaf in self.sides.iter_mut().flatten() {
            if leaf.node == node {
                leaf.is_heard = true;
                is_member = true;
            }
        }
        is_member
    }

    /// The members that have sent no heartbeat since this was last called.
    pub fn take_unheard(&mut self) -> Vec<Node> {
        let mut unheard = Vec::new();
        for leaf in self.sides.iter_mut().flatten() {
            if !std::mem::take(&mut leaf.is_heard) && !unheard.contains(&leaf.node) {
                unheard.push(leaf.node);
            }
        }
        unheard
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::node::numbered;
    use super::*;

    fn set(own: u16, half: usize, others: &[u16]) -> LeafSet {
        let mut set = LeafSet::new(numbered(own).id, half);
        for &other in others {
            set.insert(numbered(other));
        }
        set
    }

    proptest! {
        #[test]
        fn keeps_the_closest_on_each_side(own: u16, others: Vec<u16>, half in 1..9usize) {
            let set = set(own, half, &others);
            let mut clockwise: Vec<u16> = others.into_iter().filter(|&id| id != own).collect();
            clockwise.sort_by_key(|id| id.wrapping_sub(own));
            clockwise.dedup();
            let nodes = clockwise.iter().copied().map(numbered);
            prop_assert!(set.side(Side::After).eq(nodes.clone().take(half)));
            prop_assert!(set.side(Side::Before).eq(nodes.rev().take(half)));
            prop_assert_eq!(set.nodes().count(), clockwise.len().min(2 * half));
        }
    }

    #[test]
    fn a_death_shortens_its_own_side_only() {
        let mut set = set(10, 2, &[65_000, 5, 20, 30, 40]);
        assert!(set.covers(numbered(25).id) && set.covers(numbered(65_500).id));
        assert!(set.remove(numbered(30)));
        assert!(!set.covers(numbered(25).id));
        assert!(set.is_short(Side::After) && !set.is_short(Side::Before));
    }

    #[test]
    fn a_small_ring_is_covered_whole() {
        let set = set(10, 8, &[20, 30]);
        assert!(set.covers(numbered(40_000).id) && !set.is_short(Side::After));
    }

    #[test]
    fn a_heartbeat_excuses_its_sender_for_one_round() {
        let mut set = set(10, 8, &[20, 30]);
        assert!(set.hear(numbered(20)) && !set.hear(numbered(21)));
        assert_eq!(set.take_unheard(), [numbered(30)]);
        assert_eq!(set.take_unheard().len(), 2);
    }
}
