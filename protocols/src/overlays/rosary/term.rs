//! Who leads a group, who is next, and how a group gets its Inter id.

use ordered_float::OrderedFloat;
use overlaysim_units::random::Stream;
use rand::RngExt;

use super::FIELD_BYTES;
use crate::pastry::ring::{ADDRESS_BYTES, ID_BITS, ID_BYTES, Node, Span};
use crate::{Id, PeerId, Setup};

/// A possible root. The greater is the better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate {
    pub capability: OrderedFloat<f32>,
    pub address: PeerId,
}

impl Candidate {
    pub const WIRE_BYTES: u64 = FIELD_BYTES + ADDRESS_BYTES;

    pub fn of(setup: &Setup) -> Self {
        Self {
            capability: OrderedFloat(setup.capability as f32),
            address: setup.address,
        }
    }
}

/// One root's claim to a group. Of two claims to the same group, the greater wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    /// The group's Inter id, which outlives its roots.
    pub group: Id,
    /// One more than that of the root before.
    pub epoch: u32,
    pub root: Candidate,
}

impl Term {
    pub const WIRE_BYTES: u64 = ID_BYTES + FIELD_BYTES + Candidate::WIRE_BYTES;

    /// The term of a group's founder.
    pub fn first(group: Id, root: Candidate) -> Self {
        Self {
            group,
            epoch: 1,
            root,
        }
    }

    pub fn address(self) -> PeerId {
        self.root.address
    }

    /// The root as a member of the Inter ring.
    pub fn node(self) -> Node {
        Node {
            id: self.group,
            address: self.address(),
        }
    }
}

/// What every member of a group holds, so that any of them can take over.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CacheList {
    pub term: Term,
    /// Counts the changes within the term.
    pub version: u32,
    /// The leaves, best first: the order of succession.
    pub heirs: Vec<Candidate>,
    /// The roots of the neighbourhood set.
    pub neighbours: Vec<PeerId>,
    /// The keys that the group owns on the Inter ring, once the root is in it.
    pub span: Option<Span>,
}

impl CacheList {
    /// The list of a group with no leaves.
    pub fn new(term: Term) -> Self {
        Self {
            term,
            version: 0,
            heirs: Vec::new(),
            neighbours: Vec::new(),
            span: None,
        }
    }

    pub fn wire_bytes(&self) -> u64 {
        let heirs = Candidate::WIRE_BYTES * self.heirs.len() as u64;
        let neighbours = ADDRESS_BYTES * self.neighbours.len() as u64;
        let version_and_counts = 2 * FIELD_BYTES;
        Term::WIRE_BYTES + version_and_counts + heirs + neighbours + Span::WIRE_BYTES
    }
}

/// The Inter id of a group with no other near it.
pub fn random_id(random: &mut Stream) -> Id {
    Id::random(random).truncated(ID_BITS)
}

/// An Inter id that differs from `near` in its last `bits` only, and is free, if there is one.
pub fn neighbouring_id(
    near: Id,
    bits: u8,
    is_taken: impl Fn(Id) -> bool,
    random: &mut Stream,
) -> Option<Id> {
    let ids = 1u128 << bits;
    let (prefix, start) = (near.high() & !(ids - 1), random.random_range(0..ids));
    (start..start + ids)
        .map(|number| Id::from_value(prefix | (number % ids), ID_BITS))
        .find(|&id| id != near && !is_taken(id))
}

#[cfg(test)]
mod tests {
    use overlaysim_units::random::stream;

    use super::*;

    #[test]
    fn neighbours_share_a_prefix_until_its_ids_run_out() {
        let random = &mut stream(1, "test", 0);
        let mut ids = vec![Id::from_value(0xabcd, ID_BITS)];
        while let Some(id) = neighbouring_id(ids[0], 4, |id| ids.contains(&id), random) {
            ids.push(id);
        }
        ids.sort();
        assert!(ids.iter().map(|id| id.high()).eq(0xabc0..=0xabcf));
    }

    #[test]
    fn the_later_epoch_wins_and_then_the_abler_root() {
        let term = |epoch, capability, address| Term {
            group: Id::ZERO,
            epoch,
            root: Candidate {
                capability: OrderedFloat(capability),
                address: PeerId(address),
            },
        };
        assert!(term(3, 0.1, 1) > term(2, 9.0, 2));
        assert!(term(2, 9.0, 1) > term(2, 0.1, 2));
    }
}
