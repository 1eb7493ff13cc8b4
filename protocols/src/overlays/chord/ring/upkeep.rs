//! Stabilising, and what happens when neighbours go.

use super::{Contact, Neighbours, OnRing, Ring, RingCall, RingMessage};
use crate::{Context, PeerId};

impl Ring {
    /// Fetches the successor's predecessor and list. A peer without a successor tries its
    /// predecessor.
    pub(crate) fn stabilize<A: OnRing>(&mut self, context: &mut Context<'_, A>) {
        if let Some(peer) = self.successor().or(self.predecessor) {
            self.ask(context, peer);
        }
    }

    fn ask<A: OnRing>(&mut self, context: &mut Context<'_, A>, peer: Contact) {
        if !self.asking.contains(&peer.address) {
            self.asking.push(peer.address);
            let message = A::MESSAGE(RingMessage::Stabilize(self.me.id));
            context.call(peer.address, message, A::CALL(RingCall::Stabilize(peer)));
        }
    }

    fn is_better_successor(&self, peer: Contact) -> bool {
        let successor = self.successor().unwrap_or(self.me);
        peer.id.is_between(self.me.id, successor.id)
    }

    /// A better successor is adopted only once it has answered.
    pub(super) fn consider<A: OnRing>(&mut self, context: &mut Context<'_, A>, peer: Contact) {
        if self.is_better_successor(peer) {
            self.ask(context, peer);
        }
    }

    pub(super) fn on_neighbours<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        peer: Contact,
        theirs: Neighbours,
    ) {
        self.asking.retain(|asked| *asked != peer.address);
        if self.successor() == Some(peer) || self.is_better_successor(peer) {
            self.set_successors(std::iter::once(peer).chain(theirs.successors));
        }
        if let Some(between) = theirs.predecessor {
            self.consider(context, between);
        }
    }

    pub(super) fn is_better_predecessor(&self, peer: Contact) -> bool {
        self.predecessor
            .is_none_or(|old| old == peer || peer.id.is_between(old.id, self.me.id))
    }

    /// Zave's rule for a notified peer. A displaced predecessor is told at once, so that two rings
    /// that have met zip together at the pace of round trips rather than of periods.
    pub(super) fn rectify<A: OnRing>(&mut self, context: &mut Context<'_, A>, claimant: Contact) {
        if !self.is_better_predecessor(claimant) {
            self.check_predecessor(context, Some(claimant));
        } else if let Some(old) = self.predecessor.replace(claimant)
            && old != claimant
        {
            context.send(old.address, A::MESSAGE(RingMessage::Introduce(claimant)));
        }
        self.consider(context, claimant);
    }

    pub(super) fn check_predecessor<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        claimant: Option<Contact>,
    ) {
        if let Some(old) = self.predecessor
            && !self.is_checking_predecessor
        {
            self.is_checking_predecessor = true;
            let call = A::CALL(RingCall::Check(claimant));
            context.call(old.address, A::MESSAGE(RingMessage::Check), call);
        }
    }

    /// Drops a peer that does not answer. If it headed the list, the next is tried at once, and a
    /// peer that was only thought dead is found again as that one's predecessor.
    pub(crate) fn forget<A: OnRing>(&mut self, context: &mut Context<'_, A>, peer: PeerId) {
        let was_head = self.successor().is_some_and(|head| head.address == peer);
        self.successors.retain(|other| other.address != peer);
        self.predecessor.take_if(|other| other.address == peer);
        match self.successor() {
            Some(next) if was_head => self.ask(context, next),
            None if was_head => context.ask_for_contacts(),
            _ => {}
        }
    }

    /// If the whole list has died, starts again from the nearest of the peers still `known`.
    /// Stabilising then walks back from it to the true successor.
    pub(crate) fn recover<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        known: impl Iterator<Item = Contact>,
    ) {
        if !self.successors.is_empty() || !context.has_joined() {
            return;
        }
        let others = known.chain(self.predecessor).filter(|&p| p != self.me);
        let nearest = others.min_by_key(|peer| self.me.id.clockwise_to(peer.id));
        self.set_successors(nearest);
        self.stabilize(context);
    }

    /// Tells both neighbours of each other.
    pub(crate) fn leave<A: OnRing>(&self, context: &mut Context<'_, A>) {
        let successor = self.successor();
        let predecessor = self.predecessor.filter(|&peer| Some(peer) != successor);
        for neighbour in successor.into_iter().chain(predecessor) {
            let message = A::MESSAGE(RingMessage::Leaving(self.neighbours()));
            context.call(neighbour.address, message, A::CALL(RingCall::Leaving));
        }
    }

    pub(super) fn close_gap<A: OnRing>(
        &mut self,
        context: &mut Context<'_, A>,
        leaver: PeerId,
        theirs: Neighbours,
    ) {
        let is_leaver = |peer: Contact| peer.address == leaver;
        if self.predecessor.is_some_and(is_leaver) {
            self.predecessor = theirs.predecessor.filter(|&peer| peer != self.me);
        }
        if self.successor().is_some_and(is_leaver) {
            self.set_successors(theirs.successors);
            self.stabilize(context);
        }
        self.forget(context, leaver);
    }
}
