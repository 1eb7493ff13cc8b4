//! A user's request: routed towards its key, and answered by the owner or the first holder met.

use super::message::{Fetch, Lookup, PastryMessage};
use super::ring::{Cargo, RingCall, RingMessage};
use super::{Context, PastryAgent};
use crate::{Answer, PeerId, QueryId, Request};

impl PastryAgent {
    pub(super) fn look_up(&mut self, context: &mut Context<'_>, request: &Request) {
        let fetch = request.object.map(|object| {
            let path = Vec::new();
            Box::new(Fetch { object, path })
        });
        let query = request.query;
        let lookup = Lookup { query, fetch };
        match request.object {
            Some(_) => self.ring.route_to_copy(context, request.key, lookup),
            None => self.ring.route(context, request.key, lookup),
        }
    }

    /// Answers a passing request for an object held here, and returns whether it did.
    pub(super) fn intercept(
        &self,
        context: &mut Context<'_>,
        message: &mut RingMessage<Lookup>,
    ) -> bool {
        let RingMessage::Route(route) = message else {
            return false;
        };
        let Cargo::Payload(lookup) = &mut route.cargo else {
            return false;
        };
        let Some(fetch) = lookup.fetch.as_mut().filter(|_| context.has_joined()) else {
            return false;
        };
        let is_held = context.store().holds(fetch.object.id);
        if is_held {
            self.answer(context, lookup, route.hops.into());
        } else if self.config.cache {
            fetch.path.push(context.me());
        }
        is_held
    }

    pub(super) fn answer(&self, context: &mut Context<'_>, lookup: &Lookup, hops: u32) {
        let (query, me) = (lookup.query, context.me());
        let fetch = lookup.fetch.as_deref();
        let is_found = fetch.is_none_or(|fetch| context.store().holds(fetch.object.id));
        if let Some(fetch) = fetch.filter(|_| !is_found && self.config.restore_from_origin) {
            context.pull(context.setup().origin(), fetch.object);
        }
        if query.peer == me {
            return conclude(context, query, is_found.then_some(me), hops);
        }
        let answer = PastryMessage::Answer {
            query,
            hops,
            is_found,
        };
        context.call(query.peer, answer, RingCall::Notice);
        if let Some(fetch) = fetch.filter(|_| is_found) {
            for &peer in fetch.path.iter().filter(|&&peer| peer != me) {
                context.send(peer, PastryMessage::Cache(Box::new(fetch.object)));
            }
        }
    }
}

/// Gives the user the answer.
pub(super) fn conclude(
    context: &mut Context<'_>,
    query: QueryId,
    holder: Option<PeerId>,
    hops: u32,
) {
    match holder {
        Some(holder) => context.answer(query, Answer::overlay(holder, hops)),
        None => context.not_found(query),
    }
}
