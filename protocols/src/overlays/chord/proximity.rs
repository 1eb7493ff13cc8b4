//! What the cache and the route learn from replies, and the advice that replies carry for them.

use super::message::{Advised, Call, ChordMessage};
use super::ring::{Contact, RingCall};
use super::route::{Seconds, one_way};
use super::{ChordAgent, Context};
use crate::Reply;

impl ChordAgent {
    pub(super) fn reply_with_advice(&self, context: &mut Context<'_>, reply: ChordMessage) {
        let advice = self.is_routing.then(|| self.route.advice(&self.table));
        context.reply(match advice.flatten() {
            Some(advice) => ChordMessage::Advised(Box::new(Advised { reply, advice })),
            None => reply,
        });
    }

    /// Only peers that have answered a call are cached, so each is alive and its delay is known.
    fn cache(&mut self, peer: Option<Contact>, delay: Seconds) {
        if let Some(peer) = peer {
            let may_evict = |cached| self.route.may_evict(cached, delay);
            self.table.remember(peer, self.config.cache, may_evict);
        }
    }

    /// Lets the cache and the route learn from a reply. Returns what is left of the reply.
    pub(super) fn learn(&mut self, reply: &mut Reply<ChordMessage, Call>) -> Option<ChordMessage> {
        let delay = one_way(reply.round_trip);
        match &reply.call {
            Call::Found(asker) => self.cache(*asker, delay),
            Call::Step(walk) => self.cache(walk.asked_for_user(), delay),
            Call::Hop(peer, Some(_)) => self.table.touch(*peer),
            _ => {}
        }
        self.route.on_delay(&self.table, reply.from, delay);
        match (&reply.call, reply.message.take()?) {
            (&Call::Hop(peer, Some(level)), ChordMessage::HopAck(onward)) => {
                self.route.on_hop(&self.table, peer, level, delay + onward);
                None
            }
            (
                &(Call::Ping(peer) | Call::Ring(RingCall::Stabilize(peer))),
                ChordMessage::Advised(advised),
            ) => {
                self.route
                    .on_advice(&self.table, peer, delay, &advised.advice);
                Some(advised.reply)
            }
            (_, message) => Some(message),
        }
    }
}
