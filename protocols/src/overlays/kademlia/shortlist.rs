//! The peers that one lookup has heard of, and how far it has got with each.

use crate::overlays::contact::Contact;
use crate::{Id, PeerId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Unasked,
    Asked,
    /// It missed its first timeout, and is passed over unless it answers after all.
    Slow,
    Answered,
    Failed,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub(super) contact: Contact,
    /// The length of the chain of referrals that named it: 1 for one from the asker's own table.
    pub(super) hops: u32,
    status: Status,
}

#[derive(Debug)]
pub(super) struct Shortlist {
    pub(super) target: Id,
    /// The closest first.
    candidates: Vec<Candidate>,
    /// The replies in a row that named nobody closer than the closest known.
    fruitless: usize,
}

impl Shortlist {
    pub(super) fn new(target: Id) -> Self {
        Self {
            target,
            candidates: Vec::new(),
            fruitless: 0,
        }
    }

    /// Returns whether the contact is new, and the closest so far.
    pub(super) fn add(&mut self, contact: Contact, hops: u32, status: Status) -> bool {
        let distance = |candidate: &Candidate| candidate.contact.id.xor(self.target);
        let found = self
            .candidates
            .binary_search_by_key(&contact.id.xor(self.target), distance);
        let Err(place) = found else {
            return false;
        };
        let candidate = Candidate {
            contact,
            hops,
            status,
        };
        self.candidates.insert(place, candidate);
        !self.candidates[..place].iter().any(Candidate::is_in_play)
    }

    /// Adds the contacts of a reply.
    pub(super) fn add_referrals(&mut self, contacts: impl Iterator<Item = Contact>, hops: u32) {
        self.fruitless += 1;
        for contact in contacts {
            if self.add(contact, hops, Status::Unasked) {
                self.fruitless = 0;
            }
        }
    }

    /// Records what came of asking `peer`, unless that is settled.
    pub(super) fn mark(&mut self, peer: PeerId, status: Status) -> Option<Candidate> {
        let is_awaited = |candidate: &&mut Candidate| {
            candidate.contact.address == peer
                && matches!(candidate.status, Status::Asked | Status::Slow)
        };
        let candidate = self.candidates.iter_mut().find(is_awaited)?;
        candidate.status = status;
        Some(*candidate)
    }

    /// The next of the `k` closest to ask. After a round that got no closer, all are asked at once.
    pub(super) fn next_to_ask(&mut self, k: usize, alpha: usize) -> Option<Contact> {
        let is_asked = |candidate: &&Candidate| candidate.status == Status::Asked;
        if self.fruitless < alpha && self.candidates.iter().filter(is_asked).count() >= alpha {
            return None;
        }
        let in_play = self.candidates.iter_mut().filter(|c| c.is_in_play());
        let next = in_play.take(k).find(|c| c.status == Status::Unasked)?;
        next.status = Status::Asked;
        Some(next.contact)
    }

    /// Whether the `k` closest have answered. A slow peer is waited for only if it would be among
    /// the `wanted` closest, since one lost packet must not change the result.
    pub(super) fn is_complete(&self, k: usize, wanted: usize) -> bool {
        let has_answered = |candidate: &Candidate| candidate.status == Status::Answered;
        let in_play = self.candidates.iter().filter(|c| c.is_in_play());
        let has_not_failed = |candidate: &&Candidate| candidate.status != Status::Failed;
        let possible = self.candidates.iter().filter(has_not_failed);
        in_play.take(k).all(has_answered) && possible.take(wanted).all(has_answered)
    }

    /// Whether others were asked and none has answered, as when the asker is cut off.
    pub(super) fn met_only_silence(&self) -> bool {
        let others = || self.candidates.iter().filter(|c| c.hops > 0);
        others().next().is_some() && others().all(|other| other.status != Status::Answered)
    }

    /// The closest first.
    pub(super) fn answered(&self) -> impl Iterator<Item = Candidate> {
        let all = self.candidates.iter().copied();
        all.filter(|candidate| candidate.status == Status::Answered)
    }
}

impl Candidate {
    fn is_in_play(&self) -> bool {
        !matches!(self.status, Status::Slow | Status::Failed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shortlist_of(values: std::ops::Range<u32>) -> Shortlist {
        let mut shortlist = Shortlist::new(Id::ZERO);
        let contacts = values.map(|value| Contact::numbered(value, 8));
        shortlist.add_referrals(contacts, 1);
        shortlist
    }

    fn ask(shortlist: &mut Shortlist) -> Vec<u32> {
        let asked = std::iter::from_fn(|| shortlist.next_to_ask(4, 2));
        asked.map(|contact| contact.address.0).collect()
    }

    #[test]
    fn alpha_are_asked_at_a_time_until_the_k_closest_have_answered() {
        let mut shortlist = shortlist_of(1..9);
        assert_eq!(ask(&mut shortlist), [1, 2]);
        shortlist.mark(PeerId(1), Status::Answered);
        shortlist.mark(PeerId(2), Status::Slow);
        assert_eq!(ask(&mut shortlist), [3, 4]);
        shortlist.mark(PeerId(3), Status::Answered);
        shortlist.mark(PeerId(4), Status::Answered);
        assert_eq!(ask(&mut shortlist), [5]);
        assert!(!shortlist.is_complete(4, 1));
        shortlist.mark(PeerId(5), Status::Answered);
        assert!(shortlist.is_complete(4, 1));
        assert!(!shortlist.is_complete(4, 2), "the slow one may be second");
    }
}
