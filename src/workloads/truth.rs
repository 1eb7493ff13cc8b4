//! What is really so: who is a member, and so who owns which key.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use overlaysim_protocols::{Id, Ownership, PeerId};
use overlaysim_units::Time;

pub struct Truth {
    ownership: Ownership,
    ids: Vec<Id>,
    /// The members that own keys.
    members: BTreeSet<Id>,
    /// The peers that never do, and whether each is a member.
    clients: BTreeMap<u32, bool>,
    has_been_member: Vec<bool>,
    /// The joins and departures that an open query may have lived through.
    changes: VecDeque<(Time, Id)>,
}

impl Truth {
    pub fn new(ownership: Ownership, ids: Vec<Id>) -> Self {
        Self {
            ownership,
            has_been_member: vec![false; ids.len()],
            ids,
            members: BTreeSet::new(),
            clients: BTreeMap::new(),
            changes: VecDeque::new(),
        }
    }

    /// The same where `clients` own no keys.
    pub fn with_clients(self, clients: impl Iterator<Item = PeerId>) -> Self {
        let clients = clients.map(|peer| (peer.0, false)).collect();
        Self { clients, ..self }
    }

    pub fn id(&self, peer: u32) -> Id {
        self.ids[peer as usize]
    }

    pub fn is_member(&self, peer: u32) -> bool {
        self.members.contains(&self.id(peer)) || self.clients.get(&peer) == Some(&true)
    }

    pub fn has_been_member(&self, peer: u32) -> bool {
        self.has_been_member[peer as usize]
    }

    pub fn set_member(&mut self, time: Time, peer: PeerId, is_member: bool) {
        let id = self.id(peer.0);
        self.has_been_member[peer.index()] |= is_member;
        if let Some(client) = self.clients.get_mut(&peer.0) {
            *client = is_member;
            return;
        }
        let changed = if is_member {
            self.members.insert(id)
        } else {
            self.members.remove(&id)
        };
        self.changes.extend(changed.then_some((time, id)));
    }

    /// No query that is still open was asked before `time`.
    pub fn forget_before(&mut self, time: Time) {
        self.changes
            .drain(..self.changes.partition_point(|change| change.0 < time));
    }

    /// Whether `peer` has owned `key` at any moment from `since` until now. No answer can be
    /// fresher than that, because it takes time to arrive.
    pub fn has_owned_since(&mut self, peer: PeerId, key: Id, since: Time) -> bool {
        let Some(&id) = self.ids.get(peer.index()) else {
            return false;
        };
        // Membership is wound back, one moment at a time, and then restored.
        let mut undone = Vec::new();
        let mut changes = self
            .changes
            .iter()
            .rev()
            .take_while(|change| change.0 >= since)
            .peekable();
        let has_owned = loop {
            if self.ownership.owner(key, &self.members) == Some(id) {
                break true;
            }
            let Some(moment) = changes.peek().map(|change| change.0) else {
                break false;
            };
            while let Some(&(_, changed)) = changes.next_if(|change| change.0 == moment) {
                toggle(&mut self.members, changed);
                undone.push(changed);
            }
        };
        for changed in undone {
            toggle(&mut self.members, changed);
        }
        has_owned
    }
}

fn toggle(members: &mut BTreeSet<Id>, id: Id) {
    if !members.remove(&id) {
        members.insert(id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_owner_counts_only_while_it_was_one() {
        let id = |value| Id::from_value(value, 8);
        let mut truth = Truth::new(Ownership::Successor, [10, 20, 30].map(id).into());
        let at = Time::from_secs;
        for (time, peer, is_member) in [
            (0, 0, true),
            (0, 1, true),
            (0, 2, true),
            (5, 0, false),
            (5, 1, false),
        ] {
            truth.set_member(at(time), PeerId(peer), is_member);
        }
        let mut owners_since =
            |time| [0, 1, 2].map(|peer| truth.has_owned_since(PeerId(peer), id(7), at(time)));
        assert_eq!(owners_since(4), [true, false, true]);
        assert_eq!(owners_since(6), [false, false, true]);
    }
}
