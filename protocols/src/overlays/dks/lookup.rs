//! Recursive lookups. One ends at the key's predecessor, which names the owner.

use super::message::{Call, DksMessage, Found, Lookup};
use super::{Context, DksAgent};
use crate::chord::ring::JOIN_CANDIDATES;
use crate::overlays::forks::Trail;
use crate::{Answer, Id, QueryId};

impl DksAgent {
    pub(super) fn new_lookup(&self, key: Id, query: Option<QueryId>) -> Lookup {
        Lookup {
            key,
            asker: self.links.ring.me(),
            query,
            hops: 0,
            trail: Trail::default(),
        }
    }

    pub(super) fn route(&mut self, context: &mut Context<'_>, mut lookup: Lookup) {
        if self.guard.stops(context, lookup.trail) {
            return;
        }
        lookup.trail.begin(context.now());
        if let Some(next) = self.links.next_hop(lookup.key) {
            return context.call(next.address, DksMessage::Lookup(lookup.into()), Call::Hop);
        }
        let found = self.result(&lookup);
        if lookup.asker == found.predecessor {
            self.on_found(context, &found);
        } else {
            let message = DksMessage::Found(found.into());
            context.call(lookup.asker.address, message, Call::Found);
        }
    }

    fn result(&self, lookup: &Lookup) -> Found {
        let ring = &self.links.ring;
        let wanted = lookup.query.map_or(JOIN_CANDIDATES, |_| 1);
        Found {
            query: lookup.query,
            hops: lookup.hops,
            predecessor: ring.me(),
            successors: ring.followers().take(wanted).collect(),
        }
    }

    pub(super) fn on_found(&mut self, context: &mut Context<'_>, found: &Found) {
        match found.query {
            Some(query) => {
                let owner = found.successors[0].address;
                context.answer(query, Answer::overlay(owner, found.hops));
            }
            None => {
                let ring = &mut self.links.ring;
                ring.on_position(context, found.predecessor, &found.successors);
            }
        }
    }
}
