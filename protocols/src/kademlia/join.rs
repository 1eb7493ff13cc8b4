//! Joining, merging with a foreign overlay, and keeping the buckets fresh.

use overlaysim_units::Time;

use super::lookup::Purpose;
use super::message::Body;
use super::table::{Contact, Heard};
use super::{Call, Context, KademliaAgent, Timer};
use crate::{Id, PeerId};

/// A newcomer looks itself up again after this long, to meet those that joined at the same time.
const SECOND_LOOK: Time = Time::from_secs(10);
/// Buckets are examined this many times in a refresh interval. A contact that has been silent from
/// one examination to the next is in doubt.
pub const EXAMINATIONS: u64 = 4;

impl KademliaAgent {
    /// The bootstrap server gives only addresses, so a ping asks for their ids.
    pub(super) fn greet(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if contacts.is_empty() {
            // Nobody else is online, so the silence of the others is not this peer's own fault.
            self.table.forget_stale();
            return context.joined();
        }
        let count = if context.has_joined() {
            1
        } else {
            self.config.alpha
        };
        self.greetings = count.min(contacts.len());
        for &contact in &contacts[..self.greetings] {
            context.call(contact, self.me.says(Body::Ping), Call::Greet);
        }
    }

    pub(super) fn on_greeted(&mut self, context: &mut Context<'_>, contact: Contact) {
        if std::mem::take(&mut self.greetings) == 0 {
            return;
        }
        if context.has_joined() {
            self.look_up_from(context, self.me.id, Purpose::Audit, &[contact]);
        } else {
            self.look_up(context, self.me.id, Purpose::Join);
        }
    }

    pub(super) fn on_greeting_failed(
        &mut self,
        context: &mut Context<'_>,
        contact: PeerId,
        refused: bool,
    ) {
        if context.has_joined() {
            return;
        }
        if !refused {
            context.report_dead_contact(contact);
        }
        if self.greetings == 1 {
            context.ask_for_contacts();
        }
        self.greetings = self.greetings.saturating_sub(1);
    }

    /// The lookup of the peer's own id has ended. Every farther bucket is filled next.
    pub(super) fn on_neighbours_found(&mut self, context: &mut Context<'_>, any_answered: bool) {
        if !any_answered {
            return context.ask_for_contacts();
        }
        context.joined();
        for depth in 0..self.table.depth() {
            self.refresh(context, depth);
        }
        context.set_timer(SECOND_LOOK, Timer::SecondLook);
    }

    fn refresh(&mut self, context: &mut Context<'_>, depth: usize) {
        let target = self.table.id_in(depth, Id::random(context.random()));
        self.look_up(context, target, Purpose::Refresh);
    }

    pub(super) fn look_for_neighbours(&mut self, context: &mut Context<'_>) {
        self.look_up(context, self.me.id, Purpose::Refresh);
    }

    /// The empty buckets nearer than the nearest neighbour are refreshed by one lookup together.
    pub(super) fn refresh_idle_buckets(&mut self, context: &mut Context<'_>) {
        let (now, interval) = (context.now(), self.config.refresh_interval);
        context.set_timer(interval / EXAMINATIONS, Timer::Refresh);
        if !context.has_joined() {
            return;
        }
        for depth in 0..self.table.depth() {
            if now >= self.table.refresh_due(depth) {
                self.refresh(context, depth);
            }
        }
        if now >= self.neighbours_due {
            self.look_for_neighbours(context);
        }
    }

    /// Every message, of whatever kind, updates the table.
    pub(super) fn hear(&mut self, context: &mut Context<'_>, contact: Contact) {
        let patience = self.config.refresh_interval / EXAMINATIONS;
        match self.table.hear(contact, context.now(), patience) {
            Heard::Added => self.hand_over(context, contact),
            Heard::Probe(silent) => {
                let ping = self.me.says(Body::Ping);
                context.call(silent.address, ping, Call::Probe(silent.id));
            }
            Heard::Noted => {}
        }
    }
}
