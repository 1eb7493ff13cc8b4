//! Joining, and merging with a foreign overlay.

use overlaysim_units::Time;

use super::lookup::Purpose;
use super::message::{Body, Call, Timer};
use super::{Context, KademliaAgent};
use crate::PeerId;
use crate::overlays::contact::Contact;

/// A newcomer looks itself up again after this long, to meet those that joined at the same time.
const SECOND_LOOK: Time = Time::from_secs(10);

impl KademliaAgent {
    /// The bootstrap server gives only addresses, so a ping asks for their ids.
    pub(super) fn greet(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if contacts.is_empty() && self.sender.is_client && !context.has_joined() {
            return context.ask_for_contacts();
        }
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
            context.call(contact, self.sender.says(Body::Ping), Call::Greet);
        }
    }

    pub(super) fn on_greeted(&mut self, context: &mut Context<'_>, contact: Contact) {
        if std::mem::take(&mut self.greetings) == 0 {
            return;
        }
        if !context.has_joined() {
            self.look_up(context, self.me.id, Purpose::Join);
        } else if !self.sender.is_client {
            // No table names a client, so its audit would always fail.
            self.look_up_from(context, self.me.id, Purpose::Audit, &[contact]);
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
            self.refresh(context, depth, Purpose::Fill);
        }
        context.set_timer(SECOND_LOOK, Timer::SecondLook);
    }
}
