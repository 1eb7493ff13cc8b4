//! Finding one's position through a contact: to join, or to merge with a ring that lacks this peer.
//!
//! A peer is admitted only between a member and that member's predecessor. Peers that join at once
//! therefore never pile up behind one successor, from where stabilising would free one a period.

use overlaysim_units::Time;

use super::{Contact, Neighbours, OnRing, Ring, RingCall, RingEvent, RingMessage, RingTimer};
use crate::{Context, PeerId};

/// An attempt that has brought no result by then is repeated through other contacts.
const ATTEMPT_TIMEOUT: Time = Time::from_secs(5);
/// How often a joiner follows predecessors before a new lookup is the quicker way.
const STEPS_BACK: u8 = 3;

#[derive(Debug, Default)]
pub(super) struct Joining {
    attempt: u32,
    /// Once one contact has been silent others may be too, so all are tried at once.
    is_wary: bool,
    /// The peer that answered the lookup, for as long as its candidates are being asked.
    predecessor: Option<Contact>,
    /// Possible successors, the likeliest last.
    candidates: Vec<Contact>,
    steps_back: u8,
}

impl Ring {
    /// Returns the contacts through which to look up this peer's own id. With no contact, a peer
    /// that has not joined starts a ring.
    pub(crate) fn on_contacts<'c, A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        contacts: &'c [PeerId],
    ) -> (&'c [PeerId], Option<RingEvent>) {
        let one = &contacts[..contacts.len().min(1)];
        if context.has_joined() {
            let is_alone = self.successors.is_empty();
            return (if is_alone { contacts } else { one }, None);
        }
        if contacts.is_empty() {
            return (contacts, Some(self.become_member(context)));
        }
        let joining = self.joining.get_or_insert_default();
        joining.attempt += 1;
        context.set_timer(ATTEMPT_TIMEOUT, A::TIMER(RingTimer(joining.attempt)));
        (if joining.is_wary { contacts } else { one }, None)
    }

    /// A contact has not taken the lookup.
    pub(crate) fn on_contact_failed<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        contact: PeerId,
        refused: bool,
    ) {
        if !refused {
            context.report_dead_contact(contact);
        }
        if let Some(joining) = &mut self.joining {
            joining.is_wary |= !refused;
            context.ask_for_contacts();
        }
    }

    pub(crate) fn on_timer<A: OnRing>(&mut self, context: &mut Context<'_, A>, timer: RingTimer) {
        if self.joining.as_ref().is_some_and(|j| j.attempt == timer.0) {
            context.ask_for_contacts();
        }
    }

    /// The lookup of this peer's id has ended at `predecessor`, which named its first `successors`.
    ///
    /// If a member is not the first of them, the contact is in another ring, or on another lap of
    /// a ring that loops. Linking the two at this point is enough: stabilising does the rest.
    pub(crate) fn on_position<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        predecessor: Contact,
        successors: &[Contact],
    ) {
        let me = self.me;
        if let Some(joining) = &mut self.joining {
            if joining.predecessor.is_none() {
                // The ring may still list this peer from before a crash.
                let others = successors.iter().rev().filter(|&&peer| peer != me);
                joining.candidates = others.copied().collect();
                joining.predecessor = Some(predecessor);
                joining.steps_back = 0;
                self.ask_next_candidate(context);
            }
        } else if let Some(&successor) = successors.first()
            && successor != me
            && context.has_joined()
        {
            self.consider(context, successor);
            context.send(predecessor.address, A::MESSAGE(RingMessage::Introduce(me)));
        }
    }

    pub(super) fn ask_next_candidate<A: OnRing>(&mut self, context: &mut Context<'_, A>) {
        let Some(joining) = &mut self.joining else {
            return;
        };
        if let Some(peer) = joining.candidates.pop() {
            let message = A::MESSAGE(RingMessage::Join(self.me.id));
            context.call(peer.address, message, A::CALL(RingCall::Join(peer)));
        } else {
            joining.predecessor = None;
            context.ask_for_contacts();
        }
    }

    /// The joiner reads from the reply, which names the old predecessor, whether it was admitted.
    pub(super) fn admit<A: OnRing>(&mut self, context: &mut Context<'_, A>, joiner: Contact) {
        if self.is_better_predecessor(joiner) {
            self.predecessor = Some(joiner);
        } else {
            self.check_predecessor(context, None);
        }
    }

    pub(super) fn on_join_reply<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        peer: Contact,
        theirs: Neighbours,
    ) -> Option<RingEvent> {
        let (me, joining) = (self.me, self.joining.as_mut()?);
        let displaced = theirs.predecessor.filter(|&other| other != me);
        if let Some(nearer) = displaced.filter(|other| other.id.is_between(me.id, peer.id)) {
            joining.steps_back += 1;
            joining.candidates.clear();
            if joining.steps_back <= STEPS_BACK {
                joining.candidates.push(nearer);
            }
            self.ask_next_candidate(context);
            return None;
        }
        self.predecessor = displaced.or(joining.predecessor);
        self.set_successors(std::iter::once(peer).chain(theirs.successors));
        if let Some(predecessor) = self.predecessor {
            context.send(predecessor.address, A::MESSAGE(RingMessage::Introduce(me)));
        }
        Some(self.become_member(context))
    }

    fn become_member<A: OnRing>(&mut self, context: &mut Context<'_, A>) -> RingEvent {
        self.joining = None;
        context.joined();
        RingEvent::Joined
    }
}
