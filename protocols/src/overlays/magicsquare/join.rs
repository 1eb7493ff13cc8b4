//! Joining, and finding the rest of the overlay again after a partition.

use overlaysim_units::Time;

use super::links::{Contact, Side};
use super::message::Message;
use super::payload::{Errand, Living, Routed};
use super::{Call, Context, MagicSquareAgent};
use crate::{Id, PeerId};

/// A join that has brought no welcome in this time is tried again.
const JOIN_PATIENCE: Time = Time::from_secs(5);

impl MagicSquareAgent {
    /// Has the first contact look for this peer's successor. A member does so too: if that is not
    /// the successor that it has, the contact is in another ring, and the two now merge.
    pub(super) fn try_contacts(&mut self, context: &mut Context<'_>, mut contacts: Vec<PeerId>) {
        let me = self.me();
        let errand = if context.has_joined() {
            Errand::Check(me)
        } else {
            self.join_deadline = Some(context.now() + JOIN_PATIENCE);
            Errand::Join(me)
        };
        match contacts.pop() {
            Some(contact) => {
                let routed = Routed::new(me.id.plus(Id::power_of_two(0)), errand);
                context.call(contact, Message::Routed(routed), Call::Contact(contacts));
            }
            None if context.has_joined() => {}
            None => context.ask_for_contacts(),
        }
    }

    pub(super) fn become_member(&mut self, context: &mut Context<'_>) {
        self.join_deadline = None;
        context.joined();
    }

    pub(super) fn tend_join(&mut self, context: &mut Context<'_>) {
        if self.join_deadline.is_some_and(|due| due <= context.now()) {
            context.ask_for_contacts();
        }
    }

    /// With no link left, the S_Node and the bootstrap server are the ways back.
    pub(super) fn look_for_others(&mut self, context: &mut Context<'_>) {
        let s_nodes = self.indexes.iter().filter_map(|index| index.head);
        self.try_contacts(context, s_nodes.collect());
        context.ask_for_contacts();
    }

    pub(super) fn welcome(&self, context: &mut Context<'_>, joiner: Contact) {
        let welcome = Message::Welcome(self.living_for(joiner.address));
        context.call(joiner.address, welcome, Call::Notice);
    }

    /// Starts from the successor's links, which living messages then improve.
    pub(super) fn on_welcome(&mut self, context: &mut Context<'_>, welcome: Living) {
        if context.has_joined() {
            return self.hear(context, welcome);
        }
        self.become_member(context);
        for &contact in std::iter::once(&welcome.sender).chain(&welcome.named) {
            if self.links.would_gain(contact) {
                self.links.insert(contact);
                self.place.narrow(contact.id);
            }
        }
        let predecessor = self.neighbour(Side::Left);
        if welcome.predecessor.is_some() && welcome.predecessor != predecessor {
            // The true predecessor was not named. Until it is known, this peer owns just its id.
            self.place.before = self.me().id.plus(Id::MAX);
        }
        self.await_handover(context);
        self.settle(context);
        self.news.spans = true;
        self.note_new_links(context);
    }
}
