//! The iterative lookup, which every other procedure uses.

use super::message::{Body, Call, Timer};
use super::shortlist::{Shortlist, Status};
use super::{Context, KademliaAgent};
use crate::overlays::contact::Contact;
use crate::{Answer, Id, Object, ObjectId, PeerId, QueryId};

/// What a lookup is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Request(QueryId, Option<ObjectId>),
    /// Of the peer's own id, to become known to its neighbours.
    Join,
    /// Of the peer's own id from a foreign start, to see whether anybody on the way knows of it.
    Audit,
    /// Of a bucket, as the last part of a join.
    Fill,
    Refresh,
    /// To have the closest peers fetch an object from this source.
    Place(Object, PeerId),
}

#[derive(Debug)]
pub(super) struct Lookup {
    purpose: Purpose,
    shortlist: Shortlist,
}

impl KademliaAgent {
    /// Whether the buckets are filled. Until then the first contacts seem the closest to any key.
    pub(super) fn is_settled(&self, context: &Context<'_>) -> bool {
        let is_joining = |lookup: &Lookup| matches!(lookup.purpose, Purpose::Join | Purpose::Fill);
        context.has_joined() && !self.lookups.values().any(is_joining)
    }

    /// Starts a lookup from the peer's own table.
    pub(super) fn look_up(&mut self, context: &mut Context<'_>, target: Id, purpose: Purpose) {
        let next_refresh = context.now() + self.config.refresh_interval;
        let depth = self.table.depth_of(target);
        self.table.put_off_refresh(depth, next_refresh);
        if target == self.me.id {
            self.neighbours_due = next_refresh;
        }
        let start = self.table.start_for(target);
        self.look_up_from(context, target, purpose, &start);
    }

    pub(super) fn look_up_from(
        &mut self,
        context: &mut Context<'_>,
        target: Id,
        purpose: Purpose,
        start: &[Contact],
    ) {
        let mut shortlist = Shortlist::new(target);
        // A peer that seeks its own neighbours is not one of them, and a client owns no key.
        let is_candidate =
            target != self.me.id || matches!(purpose, Purpose::Request(..) | Purpose::Place(..));
        if is_candidate && !self.sender.is_client {
            shortlist.add(self.me, 0, Status::Answered);
        }
        for &contact in start {
            shortlist.add(contact, 1, Status::Unasked);
        }
        self.last_lookup = self.last_lookup.wrapping_add(1);
        let number = self.last_lookup;
        self.lookups.insert(number, Lookup { purpose, shortlist });
        self.advance(context, number);
    }

    fn advance(&mut self, context: &mut Context<'_>, number: u32) {
        let Some(Lookup { purpose, shortlist }) = self.lookups.get_mut(&number) else {
            return;
        };
        let (k, alpha) = match purpose {
            Purpose::Audit => (1, 1),
            _ => (self.config.k, self.config.alpha),
        };
        let (query, object) = match *purpose {
            Purpose::Request(query, object) => (Some(query), object),
            _ => (None, None),
        };
        while let Some(contact) = shortlist.next_to_ask(k, alpha) {
            let find = Body::Find {
                target: shortlist.target,
                object,
                query,
            };
            let peer = contact.address;
            context.set_timer(context.timeout_for(peer), Timer::Slow(number, peer));
            context.call(peer, self.sender.says(find), Call::Find(number, contact.id));
        }
        let wanted = match purpose {
            Purpose::Place(..) => self.config.replicas(context.setup()),
            _ => 1,
        };
        if shortlist.is_complete(k, wanted) {
            self.conclude(context, number);
        }
    }

    pub(super) fn on_found(
        &mut self,
        context: &mut Context<'_>,
        number: u32,
        from: PeerId,
        reply: Body,
    ) {
        let Some(Lookup { purpose, shortlist }) = self.lookups.get_mut(&number) else {
            return;
        };
        let Some(replier) = shortlist.mark(from, Status::Answered) else {
            return;
        };
        match (reply, *purpose) {
            (Body::Holding, Purpose::Request(query, _)) => {
                context.answer(query, Answer::overlay(from, replier.hops));
                self.lookups.remove(&number);
            }
            (Body::Nodes(contacts), Purpose::Audit) if contacts.contains(&self.me) => {
                self.lookups.remove(&number);
            }
            (Body::Nodes(contacts), _) => {
                let others = contacts.iter().copied().filter(|&other| other != self.me);
                shortlist.add_referrals(others, replier.hops + 1);
            }
            _ => {}
        }
        self.advance(context, number);
    }

    /// A peer is slow, or has failed. The table may hold others that it had kept off the shortlist.
    pub(super) fn on_setback(
        &mut self,
        context: &mut Context<'_>,
        number: u32,
        peer: PeerId,
        status: Status,
    ) {
        let Some(Lookup { purpose, shortlist }) = self.lookups.get_mut(&number) else {
            return;
        };
        if shortlist.mark(peer, status).is_none() {
            return;
        }
        if *purpose != Purpose::Audit {
            for contact in self.table.closest(shortlist.target, 2 * self.config.k) {
                shortlist.add(contact, 1, Status::Unasked);
            }
        }
        self.advance(context, number);
    }

    fn conclude(&mut self, context: &mut Context<'_>, number: u32) {
        let Some(Lookup { purpose, shortlist }) = self.lookups.remove(&number) else {
            return;
        };
        match (purpose, shortlist.answered().next()) {
            (Purpose::Request(query, None), Some(owner)) if !shortlist.met_only_silence() => {
                context.answer(query, Answer::overlay(owner.contact.address, owner.hops));
            }
            (Purpose::Request(query, _), _) => context.not_found(query),
            (Purpose::Join, nearest) => self.on_neighbours_found(context, nearest.is_some()),
            (Purpose::Audit, Some(_)) => self.look_up(context, self.me.id, Purpose::Join),
            (Purpose::Fill, _) if self.is_settled(context) => self.on_settled(context),
            (Purpose::Audit | Purpose::Fill | Purpose::Refresh, _) => {}
            (Purpose::Place(object, source), _) => self.place(context, object, source, &shortlist),
        }
    }
}
