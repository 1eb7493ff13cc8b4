//! What recursive and iterative lookups share, and the hops of a recursive one.

use super::config::LookupStyle;
use super::message::{Call, ChordMessage, Found, Lookup, Purpose};
use super::ring::{Contact, JOIN_CANDIDATES};
use super::route::{Greedy, Route};
use super::{ChordAgent, Context};
use crate::overlays::forks::Trail;
use crate::{Id, PeerId};

impl ChordAgent {
    fn new_lookup(&self, key: Id, purpose: Purpose) -> Lookup {
        Lookup {
            key,
            asker: self.table.me(),
            purpose,
            hops: 0,
            avoid: Vec::new(),
            trail: Trail::default(),
        }
    }

    pub(super) fn is_iterative(&self) -> bool {
        self.config.lookup == LookupStyle::Iterative
    }

    pub(super) fn look_up(&mut self, context: &mut Context<'_>, key: Id, purpose: Purpose) {
        self.take_lookup(context, self.new_lookup(key, purpose));
    }

    /// Looks up this peer's own id in the ring that `contact` is in.
    pub(super) fn look_up_position(&mut self, context: &mut Context<'_>, contact: PeerId) {
        let lookup = self.new_lookup(self.table.me().id, Purpose::Position);
        if self.is_iterative() {
            self.walk_through(context, lookup, contact);
        } else {
            context.call(contact, ChordMessage::Lookup(lookup.into()), Call::Enter);
        }
    }

    pub(super) fn on_lookup(&mut self, context: &mut Context<'_>, lookup: Lookup) {
        if self.is_iterative() {
            return self.on_step(context, &lookup);
        }
        if !self.guard.admit(context, lookup.key, lookup.trail) {
            return;
        }
        if self.is_routing
            && lookup.purpose.query().is_some()
            && let Some(time) = self.route.time_to_finish(&self.table, lookup.key)
        {
            context.reply(ChordMessage::HopAck(time));
        }
        let hops = lookup.hops + 1;
        self.take_lookup(context, Lookup { hops, ..lookup });
    }

    /// Moves a lookup on, unless it must wait for a finger.
    fn take_lookup(&mut self, context: &mut Context<'_>, lookup: Lookup) {
        let Some(next) = self.next_hop(&lookup, &lookup.avoid) else {
            return self.finish(context, &lookup);
        };
        match self.stale_finger(context, &lookup, next) {
            Some(level) => self.await_finger(context, level, Some(lookup)),
            None => self.pass_on(context, lookup, next),
        }
    }

    /// Moves a lookup on with the table as it is.
    pub(super) fn advance(&mut self, context: &mut Context<'_>, lookup: Lookup) {
        match self.next_hop(&lookup, &lookup.avoid) {
            Some(next) => self.pass_on(context, lookup, next),
            None => self.finish(context, &lookup),
        }
    }

    pub(super) fn next_hop(&self, lookup: &Lookup, avoid: &[PeerId]) -> Option<Contact> {
        match lookup.purpose {
            _ if self.table.precedes(lookup.key, avoid) => None,
            Purpose::Request(..) if self.is_routing => {
                self.route.choose(&self.table, lookup.key, avoid)
            }
            _ => Greedy.choose(&self.table, lookup.key, avoid),
        }
    }

    fn pass_on(&mut self, context: &mut Context<'_>, mut lookup: Lookup, next: Contact) {
        if self.is_iterative() {
            return self.walk_from_here(context, lookup, next);
        }
        if self.guard.stops(context, lookup.trail) {
            return;
        }
        lookup.trail.begin(context.now());
        let is_request = lookup.purpose.query().is_some();
        let level = is_request.then(|| self.table.level_of(lookup.key));
        let message = ChordMessage::Lookup(lookup.into());
        context.call(next.address, message, Call::Hop(next, level));
    }

    /// The result of a lookup, if it ends here.
    pub(super) fn result(&self, context: &Context<'_>, lookup: &Lookup) -> Option<Found> {
        if !self.table.precedes(lookup.key, &lookup.avoid) {
            return None;
        }
        let me = self.table.me();
        let is_live = |peer: &Contact| *peer == me || !lookup.avoid.contains(&peer.address);
        let live = self.table.ring.followers().filter(is_live);
        let copies = self.config.holders(context.setup().copies());
        let wanted = match lookup.purpose {
            Purpose::Request(..) if self.config.confirm => self.config.successors,
            Purpose::Request(_, None) | Purpose::Finger(_) => 1,
            // While a new owner is pulling an object, the peer after the holders still has it.
            Purpose::Request(_, Some(_)) => copies + 1,
            Purpose::Position => JOIN_CANDIDATES,
            Purpose::Publish | Purpose::Sweep => copies,
        };
        Some(Found {
            key: lookup.key,
            purpose: lookup.purpose,
            hops: lookup.hops,
            predecessor: me,
            holders: live.take(wanted).collect(),
        })
    }

    /// A lookup that has found every way on dead is dropped, and its asker tries again later.
    fn finish(&mut self, context: &mut Context<'_>, lookup: &Lookup) {
        let Some(found) = self.result(context, lookup) else {
            return;
        };
        if lookup.asker == self.table.me() {
            return self.on_found(context, found);
        }
        let call = Call::Found(lookup.purpose.query().map(|_| lookup.asker));
        let message = ChordMessage::Found(found.into());
        context.call(lookup.asker.address, message, call);
    }

    pub(super) fn on_found(&mut self, context: &mut Context<'_>, found: Found) {
        match found.purpose {
            Purpose::Position => {
                let ring = &mut self.table.ring;
                ring.on_position(context, found.predecessor, &found.holders);
            }
            // It is meant for the agent that this peer had before a crash.
            _ if !context.has_joined() => {}
            Purpose::Request(query, object) => self.on_holders(context, query, object, found),
            Purpose::Finger(level) => self.on_finger(context, level, found.holders[0]),
            Purpose::Publish | Purpose::Sweep => self.on_owner(context, &found),
        }
    }
}
