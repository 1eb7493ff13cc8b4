//! The numerically closest peers on each side.

use std::ops::Range;

use super::node::{Node, Span};
use super::roster::{Ids, Roster};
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

/// Each side is in order of distance. In a small ring a peer can be on both.
#[derive(Clone)]
pub struct LeafSet {
    own: Id,
    half: u32,
    /// The leaves after this peer, and then those before it. Each is noted with whether it has sent
    /// a heartbeat since this peer's last round, and so needs none.
    leaves: Roster<bool>,
    after: u32,
    /// The id of each side's farthest member, or else this peer's. Every route asks for them.
    farthest: [Id; 2],
}

impl LeafSet {
    /// An empty set with room for `half` peers on each side.
    pub fn new(own: Id, half: usize, ids: Ids) -> Self {
        Self {
            own,
            half: half as u32,
            leaves: Roster::new(ids),
            after: 0,
            farthest: [own; 2],
        }
    }

    /// The right leaf set of the node at `index` of a whole `ring`, which is in order of id.
    pub fn exact(ring: &[Node], index: usize, half: usize, ids: Ids) -> Self {
        let (mut set, each) = (
            Self::new(ring[index].id, half, ids),
            half.min(ring.len() - 1),
        );
        set.leaves.reserve(2 * each);
        for step in 1..=each {
            set.insert_at(Side::After, step - 1, ring[(index + step) % ring.len()]);
            set.insert_at(
                Side::Before,
                step - 1,
                ring[(index + ring.len() - step) % ring.len()],
            );
        }
        set
    }

    fn places(&self, side: Side) -> Range<usize> {
        match side {
            Side::After => 0..self.after as usize,
            Side::Before => self.after as usize..self.leaves.len(),
        }
    }

    fn insert_at(&mut self, side: Side, rank: usize, node: Node) {
        self.leaves
            .insert(self.places(side).start + rank, node, false);
        self.after += u32::from(side == Side::After);
        self.note_farthest(side);
    }

    fn remove_at(&mut self, side: Side, rank: usize) {
        self.leaves.remove(self.places(side).start + rank);
        self.after -= u32::from(side == Side::After);
        self.note_farthest(side);
    }

    fn note_farthest(&mut self, side: Side) {
        let farthest = self.side(side).next_back();
        self.farthest[side as usize] = farthest.map_or(self.own, |node| node.id);
    }

    /// One side, nearest first.
    pub fn side(&self, side: Side) -> impl DoubleEndedIterator<Item = Node> + '_ {
        self.places(side).map(|at| self.leaves.node(at))
    }

    /// Every member, once.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        self.leaves.expect_ids();
        let reach = self.reach(Side::After);
        let is_beyond = move |node: &Node| Side::After.distance(self.own, node.id) > reach;
        self.side(Side::After)
            .chain(self.side(Side::Before).filter(is_beyond))
    }

    pub fn is_empty(&self) -> bool {
        self.leaves.len() == 0
    }

    pub fn contains(&self, node: Node) -> bool {
        (0..self.leaves.len()).any(|at| self.leaves.is(at, node))
    }

    #[inline]
    fn reach(&self, side: Side) -> u128 {
        side.distance(self.own, self.farthest[side as usize])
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
        self.places(side).len() < self.half as usize && sides_meet.is_some()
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
        if distance(id) > self.reach(side) {
            return Err(self.places(side).len());
        }
        let nearer = self
            .side(side)
            .take_while(|node| distance(node.id) < distance(id));
        let rank = nearer.count();
        match self.side(side).nth(rank) {
            Some(node) if node.id == id => Ok(rank),
            _ => Err(rank),
        }
    }

    /// Whether a peer with this id would be a new member of either side.
    pub fn would_take(&self, id: Id) -> bool {
        let fits = |side| {
            self.place(side, id)
                .is_err_and(|at| at < self.half as usize)
        };
        id != self.own && Side::BOTH.into_iter().any(fits)
    }

    /// Adds a peer where it is among the closest, or gives a member's id its new address. Returns
    /// whether anything changed.
    pub fn insert(&mut self, node: Node) -> bool {
        if node.id == self.own {
            return false;
        }
        let mut has_changed = false;
        for side in Side::BOTH {
            let (places, half) = (self.places(side), self.half as usize);
            let (rank, replaced) = match self.place(side, node.id) {
                Ok(rank) if !self.leaves.is(places.start + rank, node) => (rank, Some(rank)),
                Err(rank) if rank < half => (rank, (places.len() == half).then(|| half - 1)),
                _ => continue,
            };
            if let Some(replaced) = replaced {
                self.remove_at(side, replaced);
            }
            self.insert_at(side, rank, node);
            has_changed = true;
        }
        has_changed
    }

    /// Returns whether it was a member.
    pub fn remove(&mut self, node: Node) -> bool {
        let was_member = self.contains(node);
        for side in Side::BOTH {
            if let Some(rank) = self.places(side).position(|at| self.leaves.is(at, node)) {
                self.remove_at(side, rank);
            }
        }
        was_member
    }

    /// Notes a heartbeat, and returns whether it came from a member.
    pub fn hear(&mut self, node: Node) -> bool {
        let mut is_member = false;
        for at in 0..self.leaves.len() {
            if self.leaves.is(at, node) {
                self.leaves.set_note(at, true);
                is_member = true;
            }
        }
        is_member
    }

    /// The members that have sent no heartbeat since this was last called.
    pub fn take_unheard(&mut self) -> Vec<Node> {
        let mut unheard = Vec::new();
        for at in 0..self.leaves.len() {
            let node = self.leaves.node(at);
            if !self.leaves.note(at) && !unheard.contains(&node) {
                unheard.push(node);
            }
            self.leaves.set_note(at, false);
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
        let mut set = LeafSet::new(numbered(own).id, half, Ids::default());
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
