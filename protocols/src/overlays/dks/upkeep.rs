//! Starting the timers of upkeep, and what follows from changes in the ring.

use super::config::Gossip;
use super::leave_rate::LeaveRate;
use super::message::{DksMessage, Occasion, Timer};
use super::{Context, DksAgent};
use crate::PeerId;
use crate::chord::ring::{Ring, RingEvent, RingMessage};

impl DksAgent {
    pub(super) fn begin_upkeep(&mut self, context: &mut Context<'_>) {
        context.set_timer_within(self.config.stabilize, Timer::Stabilize);
        if self.config.is_adaptive() {
            self.leave_rate = LeaveRate::new(self.config.memory, context.now());
            if self.config.gossip == Gossip::Periodic {
                context.set_timer_within(self.config.gossip_interval, Timer::Gossip);
            }
        }
    }

    /// Lets the ring act, and follows up what it reports.
    pub(super) fn with_ring(
        &mut self,
        context: &mut Context<'_>,
        act: impl FnOnce(&mut Ring, &mut Context<'_>) -> Option<RingEvent>,
    ) {
        let successor = self.links.ring.successor().map(|peer| peer.address);
        match act(&mut self.links.ring, context) {
            Some(RingEvent::Joined) => {
                self.begin_upkeep(context);
                self.tell_successor(context, DksMessage::RateWanted);
                self.start_round(context, Occasion::Join);
            }
            Some(RingEvent::Lost(peer)) => {
                self.drop_links_to(context, peer);
                if successor == Some(peer) {
                    self.on_successor_silent(context, peer);
                }
            }
            None => {}
        }
    }

    fn drop_links_to(&mut self, context: &mut Context<'_>, peer: PeerId) {
        self.links.mark_broken(peer);
        self.links.recover_ring(context);
    }

    pub(super) fn on_ring_message(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        message: RingMessage,
    ) {
        if matches!(message, RingMessage::Introduce(peer) if peer.address == from) {
            self.on_newcomer(context, from);
        }
        let was_successor = self.is_successor(from);
        let (reply, event) = self.links.ring.on_message(context, from, message);
        if let Some(reply) = reply {
            context.reply(DksMessage::Ring(reply));
        }
        if event == Some(RingEvent::Lost(from)) {
            self.drop_links_to(context, from);
            if was_successor {
                self.count_departure(context);
            }
        }
    }

    /// A peer has not answered.
    pub(super) fn forget(&mut self, context: &mut Context<'_>, peer: PeerId) {
        self.with_ring(context, |ring, context| {
            ring.forget(context, peer);
            Some(RingEvent::Lost(peer))
        });
    }
}
