//! Recursive lookups. One ends at the key's predecessor, which names the owner.

use super::message::{Call, DksMessage, Found, Lookup};
use super::{Context, DksAgent};
use crate::{Answer, Id, QueryId};

/// The successors named to a joiner: the ring may still list the joiner itself, and a dead peer.
const JOIN_CANDIDATES: usize = 3;

impl DksAgent {
    pub(super) fn new_lookup(&self, key: Id, query: Option<QueryId>) -> Lookup {
        Lookup {
            key,
            asker: self.links.ring.me(),
            query,
            hops: 0,
        }
    }

    pub(super) fn route(&mut self, context: &mut Context<'_>, lookup: Lookup) {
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
        let (me, successors) = (self.links.ring.me(), self.links.ring.successors());
        // A list that is not full has come round to this peer.
        let round = (successors.len() < self.config.successors).then_some(me);
        let wanted = lookup.query.map_or(JOIN_CANDIDATES, |_| 1);
        let successors = successors.iter().copied().chain(round);
        Found {
            query: lookup.query,
            hops: lookup.hops,
            predecessor: me,
            successors: successors.take(wanted).collect(),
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
