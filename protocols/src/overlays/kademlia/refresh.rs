//! Keeping the buckets fresh.

use super::lookup::Purpose;
use super::message::{Body, Call, Timer};
use super::table::Heard;
use super::{Context, KademliaAgent};
use crate::Id;
use crate::overlays::contact::Contact;

impl KademliaAgent {
    pub(super) fn refresh(&mut self, context: &mut Context<'_>, depth: usize, purpose: Purpose) {
        let target = self.table.id_in(depth, Id::random(context.random()));
        self.look_up(context, target, purpose);
    }

    pub(super) fn look_for_neighbours(&mut self, context: &mut Context<'_>) {
        self.look_up(context, self.me.id, Purpose::Refresh);
    }

    /// The empty buckets nearer than the nearest neighbour are refreshed by one lookup together.
    pub(super) fn refresh_idle_buckets(&mut self, context: &mut Context<'_>) {
        let now = context.now();
        context.set_timer(self.config.examination_interval(), Timer::Refresh);
        if !context.has_joined() {
            return;
        }
        for depth in 0..self.table.depth() {
            if now >= self.table.refresh_due(depth) {
                self.refresh(context, depth, Purpose::Refresh);
            }
        }
        if now >= self.neighbours_due {
            self.look_for_neighbours(context);
        }
    }

    /// Every message, of whatever kind, updates the table.
    pub(super) fn hear(&mut self, context: &mut Context<'_>, contact: Contact) {
        let patience = self.config.examination_interval();
        match self.table.hear(contact, context.now(), patience) {
            Heard::Added => self.hand_over(context, contact),
            // Under loss contacts go stale and revive all the time, and offers to them fail in turn.
            Heard::Revived => self.look_for_strays(context),
            Heard::Probe(silent) => {
                let ping = self.sender.says(Body::Ping);
                context.call(silent.address, ping, Call::Probe(silent.id));
            }
            Heard::Noted => {}
        }
    }
}
