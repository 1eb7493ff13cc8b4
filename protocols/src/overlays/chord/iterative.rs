//! Iterative lookups: the asker goes from peer to peer itself.

use super::message::{Call, ChordMessage, Lookup, Walk};
use super::ring::Contact;
use super::{ChordAgent, Context};
use crate::PeerId;

/// The next hops in one referral, so that a dead one seldom costs another question.
const REFERRED: usize = 3;

impl Walk {
    fn new(lookup: Lookup, is_foreign: bool) -> Box<Self> {
        Box::new(Self {
            lookup,
            asked: None,
            path: Vec::new(),
            spares: Vec::new(),
            is_foreign,
        })
    }

    /// The peer being asked, if that is for a user's request.
    pub(super) fn asked_for_user(&self) -> Option<Contact> {
        self.lookup.purpose.query().and(self.asked)
    }

    /// Whether the peer being asked is the contact that the lookup began at.
    pub(super) fn is_at_contact(&self) -> bool {
        self.is_foreign && self.path.is_empty()
    }

    fn ask(mut self: Box<Self>, context: &mut Context<'_>, to: PeerId, peer: Option<Contact>) {
        self.asked = peer;
        self.lookup.hops = self.path.len() as u32 + 1;
        let message = ChordMessage::Lookup(self.lookup.clone().into());
        context.call(to, message, Call::Step(self));
    }
}

impl ChordAgent {
    pub(super) fn walk_from_here(&self, context: &mut Context<'_>, lookup: Lookup, to: Contact) {
        Walk::new(lookup, false).ask(context, to.address, Some(to));
    }

    pub(super) fn walk_through(&self, context: &mut Context<'_>, lookup: Lookup, contact: PeerId) {
        Walk::new(lookup, true).ask(context, contact, None);
    }

    /// Answers a step. There is nothing here to hold back, so a stale finger is renewed afterwards.
    pub(super) fn on_step(&mut self, context: &mut Context<'_>, lookup: &Lookup) {
        if let Some(found) = self.result(context, lookup) {
            return context.reply(ChordMessage::Found(found.into()));
        }
        let (mut referred, mut avoid) = (Vec::new(), lookup.avoid.clone());
        while referred.len() < REFERRED
            && let Some(next) = self.next_hop(lookup, &avoid)
        {
            referred.push(next);
            avoid.push(next.address);
        }
        if let Some(&best) = referred.first()
            && let Some(level) = self.stale_finger(context, lookup, best)
        {
            self.await_finger(context, level, None);
        }
        context.reply(ChordMessage::Referral(referred.into()));
    }

    pub(super) fn on_step_reply(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        mut walk: Box<Walk>,
        reply: Option<ChordMessage>,
    ) {
        match reply {
            Some(ChordMessage::Found(found)) => self.on_found(context, *found),
            Some(ChordMessage::Referral(peers)) if !peers.is_empty() => {
                walk.path.push(from);
                walk.spares = peers.iter().rev().copied().collect();
                self.walk_on(context, walk);
            }
            _ => self.walk_round(context, walk, from),
        }
    }

    /// Goes on without a peer that is dead, or knows no way on.
    pub(super) fn walk_round(
        &mut self,
        context: &mut Context<'_>,
        mut walk: Box<Walk>,
        by: PeerId,
    ) {
        walk.lookup.avoid.push(by);
        self.walk_on(context, walk);
    }

    /// Asks the next peer referred to, or else goes one step back and asks for others.
    fn walk_on(&mut self, context: &mut Context<'_>, mut walk: Box<Walk>) {
        if let Some(query) = walk.lookup.purpose.query()
            && !context.is_searching(query)
        {
            return;
        }
        if let Some(next) = walk.spares.pop() {
            walk.ask(context, next.address, Some(next));
        } else if let Some(referrer) = walk.path.pop() {
            walk.ask(context, referrer, None);
        } else if !walk.is_foreign {
            walk.lookup.hops = 0;
            self.advance(context, walk.lookup);
        }
    }
}
