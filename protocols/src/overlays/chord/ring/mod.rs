//! The ring: a successor list and a predecessor, kept as Zave corrected Chord (2017).
//!
//! Chord and DKS are both built on it, so it uses nothing of the folder around it. An overlay
//! implements [`OnRing`], passes on the ring's messages, replies and timers, calls
//! [`Ring::stabilize`] every period, and supplies lookups, which the ring cannot do alone:
//!
//! 1. [`Ring::on_contacts`] names the peers through which to look up this peer's own id.
//! 2. The result goes to [`Ring::on_position`], and a silent contact to [`Ring::on_contact_failed`].
//! 3. After [`RingEvent::Lost`] or [`Ring::forget`], the overlay drops the peer from its own tables
//!    and offers the rest of them to [`Ring::recover`].

mod join;
mod message;
mod upkeep;

use smallvec::SmallVec;

pub(crate) use crate::overlays::contact::{ADDRESS_BYTES, Contact, ID_BYTES};
use crate::{Agent, Context, Member, PeerId};
use join::Joining;
pub(crate) use message::{Neighbours, RingCall, RingMessage, RingTimer};

/// The successors named to a joiner: the ring may still list the joiner itself, and a dead peer.
pub(crate) const JOIN_CANDIDATES: usize = 3;
/// A longer successor list would not fit a packet.
pub(crate) const MOST_SUCCESSORS: usize = 50;

/// An agent whose messages, calls and timers include the ring's. Each constant is the variant that
/// wraps them.
pub(crate) trait OnRing: Agent {
    const MESSAGE: fn(RingMessage) -> Self::Message;
    const CALL: fn(RingCall) -> Self::Call;
    const TIMER: fn(RingTimer) -> Self::Timer;
}

/// What the overlay must act on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RingEvent {
    /// This peer has become a member.
    Joined,
    /// A peer has left, or does not answer. The ring has forgotten it.
    Lost(PeerId),
}

/// One peer's place in the ring.
#[derive(Debug)]
pub(crate) struct Ring {
    me: Contact,
    /// The length of a full successor list.
    length: usize,
    /// In clockwise order. It never holds this peer, so a peer that is alone has none.
    successors: Vec<Contact>,
    predecessor: Option<Contact>,
    /// The peers whose neighbours have been asked for.
    asking: SmallVec<[PeerId; 2]>,
    is_checking_predecessor: bool,
    joining: Option<Box<Joining>>,
}

impl Ring {
    /// The state of a peer that has yet to join, and will keep `length` successors.
    pub(crate) fn new(me: Contact, length: usize) -> Self {
        Self {
            me,
            length,
            successors: Vec::new(),
            predecessor: None,
            asking: SmallVec::new(),
            is_checking_predecessor: false,
            joining: None,
        }
    }

    /// The settled state of `members[index]`. `members` is in order of id.
    pub(crate) fn converged(members: &[Contact], index: usize, length: usize) -> Self {
        let others = members.len() - 1;
        let ahead = |steps: usize| members[(index + steps) % members.len()];
        Self {
            successors: (1..=length.min(others)).map(ahead).collect(),
            predecessor: (others > 0).then(|| ahead(others)),
            ..Self::new(members[index], length)
        }
    }

    /// Checks that each of `members`, which are in order of id, has exactly its settled state.
    pub(crate) fn check<A>(
        members: &[Member<'_, A>],
        ring_of: fn(&A) -> &Self,
    ) -> Result<(), String> {
        let contacts: Vec<_> = members.iter().map(|m| Contact::of(m.setup)).collect();
        for (index, member) in members.iter().enumerate() {
            let ring = ring_of(member.agent);
            let settled = Self::converged(&contacts, index, ring.length);
            let (has, needs) = (ring.neighbours(), settled.neighbours());
            if has != needs {
                return Err(format!("{:?} has {has:?}, not {needs:?}", ring.me));
            }
        }
        Ok(())
    }

    pub(crate) fn me(&self) -> Contact {
        self.me
    }

    pub(crate) fn successors(&self) -> &[Contact] {
        &self.successors
    }

    /// The peers that follow this one. A list that is not full is taken to have come round to this
    /// peer itself.
    pub(crate) fn followers(&self) -> impl Iterator<Item = Contact> + '_ {
        let round = (self.successors.len() < self.length).then_some(self.me);
        self.successors.iter().copied().chain(round)
    }

    pub(crate) fn successor(&self) -> Option<Contact> {
        self.successors.first().copied()
    }

    pub(crate) fn predecessor(&self) -> Option<Contact> {
        self.predecessor
    }

    fn neighbours(&self) -> Box<Neighbours> {
        Box::new(Neighbours {
            predecessor: self.predecessor,
            successors: self.successors.clone(),
        })
    }

    /// Takes `list` as far as it runs clockwise without reaching this peer.
    fn set_successors(&mut self, list: impl IntoIterator<Item = Contact>) {
        self.successors.clear();
        self.successors.reserve_exact(self.length);
        let mut last = self.me.id;
        for next in list.into_iter().take(self.length) {
            if !next.id.is_between(last, self.me.id) {
                break;
            }
            last = next.id;
            self.successors.push(next);
        }
    }

    /// Handles a message. Returns the reply, for the overlay to send, and what has happened.
    pub(crate) fn on_message<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        from: PeerId,
        message: RingMessage,
    ) -> (Option<RingMessage>, Option<RingEvent>) {
        if !context.has_joined() {
            context.refuse();
            return (None, None);
        }
        let sender = |id| Contact { id, address: from };
        match message {
            RingMessage::Join(id) => {
                let reply = RingMessage::Neighbours(self.neighbours());
                self.admit(context, sender(id));
                return (Some(reply), None);
            }
            RingMessage::Stabilize(id) => {
                self.rectify(context, sender(id));
                return (Some(RingMessage::Neighbours(self.neighbours())), None);
            }
            RingMessage::Leaving(neighbours) => {
                self.close_gap(context, from, *neighbours);
                return (None, Some(RingEvent::Lost(from)));
            }
            RingMessage::Introduce(peer) => self.consider(context, peer),
            RingMessage::Check | RingMessage::Neighbours(_) => {}
        }
        (None, None)
    }

    /// Handles the reply to one of the ring's calls.
    pub(crate) fn on_reply<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        call: RingCall,
        reply: Option<RingMessage>,
    ) -> Option<RingEvent> {
        match (call, reply) {
            (RingCall::Join(peer), Some(RingMessage::Neighbours(neighbours))) => {
                return self.on_join_reply(context, peer, *neighbours);
            }
            (RingCall::Stabilize(peer), Some(RingMessage::Neighbours(neighbours))) => {
                self.on_neighbours(context, peer, *neighbours);
            }
            (RingCall::Check(_), _) => self.is_checking_predecessor = false,
            _ => {}
        }
        None
    }

    /// Handles the failure of one of the ring's calls.
    pub(crate) fn on_no_reply<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        to: PeerId,
        call: RingCall,
    ) -> Option<RingEvent> {
        match call {
            RingCall::Join(_) => {
                self.ask_next_candidate(context);
                return None;
            }
            RingCall::Stabilize(_) => {
                self.asking.retain(|peer| *peer != to);
                self.forget(context, to);
            }
            RingCall::Check(claimant) => {
                self.is_checking_predecessor = false;
                self.forget(context, to);
                self.predecessor = self.predecessor.or(claimant);
            }
            RingCall::Leaving => return None,
        }
        Some(RingEvent::Lost(to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contacts(values: &[u32]) -> Vec<Contact> {
        values
            .iter()
            .map(|&value| Contact::numbered(value, 8))
            .collect()
    }

    #[test]
    fn a_list_stops_before_it_comes_round() {
        let mut ring = Ring::new(contacts(&[100])[0], 4);
        ring.set_successors(contacts(&[200, 10, 100, 150]));
        assert_eq!(ring.successors(), contacts(&[200, 10]));
        ring.set_successors(contacts(&[200, 10, 150]));
        assert_eq!(ring.successors(), contacts(&[200, 10]));
        ring.set_successors(contacts(&[110, 120, 130, 140, 150]));
        assert_eq!(ring.successors(), contacts(&[110, 120, 130, 140]));
    }

    #[test]
    fn a_peer_alone_has_no_neighbours() {
        let ring = Ring::converged(&contacts(&[7]), 0, 4);
        assert_eq!((ring.successor(), ring.predecessor()), (None, None));
    }
}
