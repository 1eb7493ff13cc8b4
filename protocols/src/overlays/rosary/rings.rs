//! The two Pastry rings: Intra, of a group's members, and Inter, of the roots.

use super::message::RosaryMessage;
use super::payload::{InterPayload, IntraPayload};
use super::{Call, Context, RosaryAgent};
use crate::pastry::ring::{Event, Level, Ring, RingCall, RingMessage};
use crate::{Id, PeerId};

/// A peer can move from one ring to another, so each has a serial number that its calls carry.
pub(super) struct Intra {
    pub group: Id,
    pub serial: u32,
}

impl Level for Intra {
    type Agent = RosaryAgent;
    type Payload = Box<IntraPayload>;

    fn message(&self, _: Option<Id>, message: RingMessage<Self::Payload>) -> RosaryMessage {
        RosaryMessage::Intra(self.group, message)
    }

    fn call(&self, call: RingCall) -> Call {
        Call::Intra(self.serial, call)
    }
}

pub(super) struct Inter {
    pub serial: u32,
}

impl Level for Inter {
    type Agent = RosaryAgent;
    type Payload = Box<InterPayload>;

    fn message(&self, addressee: Option<Id>, message: RingMessage<Self::Payload>) -> RosaryMessage {
        RosaryMessage::Inter(addressee, message)
    }

    fn call(&self, call: RingCall) -> Call {
        Call::Inter(self.serial, call)
    }
}

impl RosaryAgent {
    pub(super) fn intra(&mut self) -> Option<&mut Ring<Intra>> {
        self.group.as_mut().map(|group| &mut group.intra)
    }

    pub(super) fn inter(&mut self) -> Option<&mut Ring<Inter>> {
        self.root.as_mut().map(|root| &mut root.inter)
    }

    pub(super) fn intra_numbered(&mut self, serial: u32) -> Option<&mut Ring<Intra>> {
        self.intra().filter(|ring| ring.level().serial == serial)
    }

    pub(super) fn inter_numbered(&mut self, serial: u32) -> Option<&mut Ring<Inter>> {
        self.inter().filter(|ring| ring.level().serial == serial)
    }

    pub(super) fn heartbeat(&mut self, context: &mut Context<'_>) {
        if let Some(ring) = self.intra() {
            ring.heartbeat(context);
        }
        if let Some(ring) = self.inter() {
            ring.heartbeat(context);
        }
    }

    pub(super) fn refresh_tables(&mut self, context: &mut Context<'_>) {
        if let Some(ring) = self.intra() {
            ring.refresh_table(context);
        }
        if let Some(ring) = self.inter() {
            ring.refresh_table(context);
        }
    }

    /// The first holder that a routed message meets deals with it.
    pub(super) fn on_intra(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        group: Id,
        message: RingMessage<Box<IntraPayload>>,
    ) {
        let Some(ring) = self.intra().filter(|ring| ring.level().group == group) else {
            return context.refuse();
        };
        match (&message, message.payload()) {
            (RingMessage::Route(route), Some(payload))
                if context.store().holds(payload.object().id) =>
            {
                self.resolve(context, payload, route.hops.into());
            }
            _ => ring.on_message(context, from, message),
        }
    }

    pub(super) fn on_inter(
        &mut self,
        context: &mut Context<'_>,
        from: PeerId,
        addressee: Option<Id>,
        message: RingMessage<Box<InterPayload>>,
    ) {
        match self.inter() {
            Some(ring) if addressee.is_none_or(|id| id == ring.me().id) => {
                ring.on_message(context, from, message);
            }
            _ => context.refuse(),
        }
    }

    /// Looks for an object in this group, beginning here.
    pub(super) fn search_group(&mut self, context: &mut Context<'_>, payload: IntraPayload) {
        let object = payload.object();
        if context.store().holds(object.id) {
            self.resolve(context, &payload, 0);
        } else if let Some(ring) = self.intra() {
            ring.route(context, object.key, Box::new(payload));
        }
    }

    pub(super) fn take_events(&mut self, context: &mut Context<'_>) {
        loop {
            if let Some(event) = self.intra().and_then(Ring::next_event) {
                self.on_intra_event(context, event);
            } else if let Some(event) = self.inter().and_then(Ring::next_event) {
                self.on_inter_event(context, event);
            } else {
                return;
            }
        }
    }

    fn on_intra_event(&mut self, context: &mut Context<'_>, event: Event<Box<IntraPayload>>) {
        match event {
            Event::Joined => self.on_group_joined(context),
            Event::JoinFailed => self.look_for_group(context, None),
            Event::Delivered { payload, hops } => self.resolve(context, &payload, hops),
            Event::LeavesChanged => self.rehome_soon(context),
            Event::Stored { object, is_spare } => {
                if is_spare && !self.is_pinned(object) {
                    context.discard(object.id);
                }
            }
            Event::Silent(_) => {}
        }
    }

    fn on_inter_event(&mut self, context: &mut Context<'_>, event: Event<Box<InterPayload>>) {
        match event {
            // Should there be a ring after all, seeking through the listed roots will find it.
            Event::JoinFailed => {
                if let Some(ring) = self.inter() {
                    ring.found(context);
                }
            }
            Event::Joined | Event::LeavesChanged => self.revise_cache_list(),
            Event::Delivered { payload, hops } => match *payload {
                InterPayload::Search(mut branch) => {
                    branch.wish.hops += hops;
                    self.on_search(context, branch);
                }
                InterPayload::Home(object) => self.on_home(context, object),
            },
            Event::Silent(_) | Event::Stored { .. } => {}
        }
    }
}
