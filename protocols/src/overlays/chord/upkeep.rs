//! The work of each period, and what follows from changes in the ring.

use super::message::{Call, ChordMessage, Timer};
use super::ring::{RingEvent, RingMessage};
use super::{ChordAgent, Context};
use crate::PeerId;

impl ChordAgent {
    /// One stabilisation, one ping, and whatever finger the refresh rule names.
    pub(super) fn on_period(&mut self, context: &mut Context<'_>) {
        if self.config.is_frozen(context.now()) {
            return;
        }
        context.set_timer(self.config.stabilize, Timer::Period);
        self.table.ring.stabilize(context);
        self.table.fingers.trim(self.table.reach());
        self.ping_next(context);
        if let Some(level) = self.refresh.on_period(&self.table) {
            self.look_up_finger(context, level);
        }
    }

    pub(super) fn start_routing(&mut self, context: &mut Context<'_>) {
        self.is_routing = true;
        if let Some(interval) = self.config.ping_interval {
            context.set_timer_within(interval, Timer::Ping);
        }
    }

    pub(super) fn on_ping_due(&mut self, context: &mut Context<'_>) {
        if let Some(interval) = self.config.ping_interval
            && !self.config.is_frozen(context.now())
        {
            context.set_timer(interval, Timer::Ping);
            self.ping_next(context);
        }
    }

    fn ping_next(&mut self, context: &mut Context<'_>) {
        let entries = self.table.entries().count().max(1) as u32;
        self.ping_turn = self.ping_turn.wrapping_add(1) % entries;
        if let Some(peer) = self.table.entries().nth(self.ping_turn as usize) {
            context.call(peer.address, ChordMessage::Ping, Call::Ping(peer));
        }
    }

    pub(super) fn after_ring(&mut self, context: &mut Context<'_>, event: Option<RingEvent>) {
        match event {
            Some(RingEvent::Joined) => {
                context.set_timer_within(self.config.stabilize, Timer::Period);
                for level in self.table.reach().farther() {
                    self.look_up_finger(context, level);
                }
                self.sweep(context);
            }
            Some(RingEvent::Lost(peer)) => self.forget(context, peer),
            None => self.sweep_if_neighbours_changed(context),
        }
    }

    pub(super) fn forget(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.config.is_frozen(context.now()) {
            return;
        }
        let table = &mut self.table;
        table.ring.forget(context, peer);
        table.fingers.forget(peer);
        table.cache.retain(|cached| cached.address != peer);
        let known = table.fingers.peers().chain(table.cache.iter().copied());
        table.ring.recover(context, known);
        self.sweep_if_neighbours_changed(context);
    }

    pub(super) fn on_ring_message(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        message: RingMessage,
    ) {
        let is_stabilizing = matches!(message, RingMessage::Stabilize(_));
        let (reply, event) = self.table.ring.on_message(context, from, message);
        match reply {
            Some(reply) if is_stabilizing => {
                self.reply_with_advice(context, ChordMessage::Ring(reply))
            }
            Some(reply) => context.reply(ChordMessage::Ring(reply)),
            None => {}
        }
        self.after_ring(context, event);
    }
}
