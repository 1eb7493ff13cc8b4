//! Keeping each object on the peers closest to its key.
//!
//! A copy is given up only when a closer peer has said that it holds one, so moving never loses it.
//! The exception is an owner without room: it has the other homes fetch the object, and answers as
//! if it held it, so that nobody goes on offering it.

use std::collections::BTreeMap;

use overlaysim_units::Time;
use rand::seq::IndexedRandom;

use super::message::Handover;
use super::{Cargo, Event, Holder, Level, Node, Ring, RingCall, RingMessage, Route};
use crate::{Id, Object, PeerId};

/// How long a holder waits after a change before it calls [`Ring::rehome`], so that one round
/// serves a burst of changes.
pub const REHOME_DELAY: Time = Time::SECOND;
/// Objects handed over in one round, so that a long list does not overflow the link's queue.
const HANDOVERS_AT_A_TIME: usize = 32;
/// An offer of this many objects fits in a packet.
const OFFER_LENGTH: usize = 56;

type Offers = BTreeMap<Node, Vec<Object>>;

impl<L: Level> Ring<L> {
    /// This peer and its leaves, closest to `key` first.
    fn by_closeness(&self, key: Id) -> Vec<Node> {
        let mut nodes: Vec<Node> = self.leaves.nodes().chain([self.me]).collect();
        nodes.sort_unstable_by_key(|node| node.remoteness(key));
        nodes
    }

    /// Whether this peer is one of those that should hold the object with this key.
    pub fn is_home(&self, key: Id) -> bool {
        let is_closer = |node: &Node| node.remoteness(key) < self.me.remoteness(key);
        self.leaves.nodes().filter(is_closer).count() < self.shape.copies
    }

    /// Of the leaves that are certainly homes of `key`, the one with the least round trip known.
    pub(super) fn nearest_home(&self, context: &Holder<'_, L>, key: Id) -> Option<Node> {
        if !self.leaves.covers(key) {
            return None;
        }
        // No unknown peer is closer than a leaf if the span reaches as far on the key's other side.
        let is_certain = |node: &Node| self.leaves.covers(key.plus(node.id.clockwise_to(key)));
        let homes = self.by_closeness(key).into_iter().take(self.shape.copies);
        homes
            .filter(|&node| node != self.me)
            .filter(is_certain)
            .min_by_key(|node| context.round_trip(node.address).unwrap_or(Time::MAX))
    }

    /// Has the owner of an object's key fetch it from `source`. If the owner holds it already, this
    /// peer gets [`Event::Stored`].
    pub fn store(&mut self, context: &mut Holder<'_, L>, object: Object, source: PeerId) {
        let handover = Handover {
            object,
            source,
            sender: self.me.address,
        };
        let cargo = Cargo::Store(Box::new(handover));
        self.forward(context, Route::new(object.key, cargo));
    }

    pub(super) fn on_handover(&mut self, context: &mut Holder<'_, L>, handover: Handover) {
        let object = handover.object;
        if !context.accepts(object) {
            self.relay(context, handover.source, &[object], self.shape.copies);
        } else if !context.store().is_placed(object.id) {
            return context.pull(handover.source, object);
        }
        if handover.sender == self.me.address {
            self.on_stored(self.me, object);
        } else {
            let message = RingMessage::Stored(self.me.id, Box::new(object));
            context.send(handover.sender, self.level.message(None, message));
        }
    }

    pub(super) fn on_stored(&mut self, owner: Node, object: Object) {
        let is_closer = owner.remoteness(object.key) < self.me.remoteness(object.key);
        let is_spare = is_closer && !self.is_home(object.key);
        self.events.push_back(Event::Stored { object, is_spare });
    }

    /// Hands over those of this peer's `copies` that belong elsewhere, and offers the rest to their
    /// other homes. Returns whether any is still to be given up.
    pub fn rehome(&mut self, context: &mut Holder<'_, L>, copies: Vec<Object>) -> bool {
        if !self.is_member() {
            return false;
        }
        let (at_home, strays): (Vec<Object>, Vec<Object>) = copies
            .into_iter()
            .partition(|object| self.is_home(object.key));
        for &object in strays.iter().take(HANDOVERS_AT_A_TIME) {
            self.store(context, object, self.me.address);
        }
        if self.shape.copies > 1 {
            self.offer(context, &at_home);
        }
        !strays.is_empty()
    }

    /// The owner offers an object to the other homes, and they offer it to the owner.
    fn offer(&self, context: &mut Holder<'_, L>, objects: &[Object]) {
        let mut offers = Offers::new();
        for &object in objects {
            let nodes = self.by_closeness(object.key);
            let receivers = match nodes[0] == self.me {
                true => 1..self.shape.copies.min(nodes.len()),
                false => 0..1,
            };
            for &node in &nodes[receivers] {
                offers.entry(node).or_default().push(object);
            }
        }
        self.send_offers(context, offers, RingMessage::Offer);
    }

    fn send_offers(
        &self,
        context: &mut Holder<'_, L>,
        offers: Offers,
        message: impl Fn(Vec<Object>) -> RingMessage<L::Payload>,
    ) {
        for (node, objects) in offers {
            for part in objects.chunks(OFFER_LENGTH) {
                self.call(context, node, message(part.to_vec()), RingCall::Notice);
            }
        }
    }

    /// Every home that holds an object offers it, so a full owner passes each offer on to only one.
    pub(super) fn on_offer(&self, context: &mut Holder<'_, L>, from: PeerId, objects: Vec<Object>) {
        let refused = self.take(context, from, objects);
        self.relay(context, from, &refused, 1);
    }

    /// Fetches those of `objects` that belong here. Returns those that there is no room for.
    pub(super) fn take(
        &self,
        context: &mut Holder<'_, L>,
        source: PeerId,
        objects: Vec<Object>,
    ) -> Vec<Object> {
        let mut refused = Vec::new();
        for object in objects {
            if !context.store().is_placed(object.id) && self.is_home(object.key) {
                match context.accepts(object) {
                    true => context.pull(source, object),
                    false => refused.push(object),
                }
            }
        }
        refused
    }

    /// Has up to `homes` others, at random, fetch each of `refused` that this peer owns.
    fn relay(&self, context: &mut Holder<'_, L>, source: PeerId, refused: &[Object], homes: usize) {
        let mut offers = Offers::new();
        for &object in refused {
            let mut nodes = self.by_closeness(object.key);
            nodes.truncate(self.shape.copies);
            if nodes.remove(0) == self.me {
                nodes.retain(|node| node.address != source);
                for &node in nodes.sample(context.random(), homes) {
                    offers.entry(node).or_default().push(object);
                }
            }
        }
        self.send_offers(context, offers, |part| RingMessage::Relay(source, part));
    }

    /// Before leaving, sends each of `copies` to the peer that becomes a home of it.
    pub fn bequeath(&self, context: &mut Holder<'_, L>, copies: Vec<Object>) {
        for object in copies.into_iter().filter(|object| self.is_home(object.key)) {
            if let Some(heir) = self.by_closeness(object.key).get(self.shape.copies) {
                context.push(heir.address, object);
            }
        }
    }
}
