//! Downloading from a holder behind NAT: a Push retraces its hit, and it connects to the asker.

use super::message::{GnutellaMessage, Hit, Push};
use super::{Context, GnutellaAgent};
use crate::{Answer, PeerId};

impl GnutellaAgent {
    /// Remembers the neighbour that a firewalled holder's hit has come from.
    pub(super) fn note_push_route(&mut self, context: &Context<'_>, from: PeerId, hit: Hit) {
        let (now, memory) = (context.now(), self.config.forget_after);
        self.push_routes
            .insert((hit.id, hit.holder), from, now, memory);
    }

    /// Only a search's first hit is worth a Push, since each brings a connection.
    pub(super) fn ask_for_push(&self, context: &mut Context<'_>, hit: Hit, answer: Answer) {
        if context.is_searching(hit.id) {
            let Hit {
                id, holder, object, ..
            } = hit;
            let push = Push {
                id,
                holder,
                object,
                ttl: hit.hops + 1,
                hops: 0,
            };
            self.send_push(context, push);
        }
        context.answer(hit.id, answer.called_back());
    }

    pub(super) fn on_push(&self, context: &mut Context<'_>, push: Push) {
        if push.holder == context.me() {
            context.call_back(push.id.peer, push.object);
        } else if push.ttl > 1 {
            let (ttl, hops) = (push.ttl - 1, push.hops + 1);
            self.send_push(context, Push { ttl, hops, ..push });
        }
    }

    fn send_push(&self, context: &mut Context<'_>, push: Push) {
        let next = self.push_routes.came_from((push.id, push.holder));
        if let Some(link) = next.and_then(|peer| self.links.way_back(peer)) {
            context.write(link, GnutellaMessage::Push(push));
        }
    }
}
