//! Carrying a message to the owner of its key, one acknowledged hop at a time.

use super::{Cargo, Event, Holder, Level, Node, Phase, Ring, RingCall, RingMessage, Route};
use crate::Id;

/// Where a message goes next, and by which rule.
enum Step {
    /// To the numerically closest peer known, or to the nearest home of an object.
    Closest(Node),
    /// To the entry that shares one more digit.
    Table(Node),
    /// Around an empty slot in this row.
    Around(Node, u8),
}

impl<L: Level> Ring<L> {
    /// Sends a payload to the owner of `key`, which may be this peer.
    pub fn route(&mut self, context: &mut Holder<'_, L>, key: Id, payload: L::Payload) {
        self.forward(context, Route::new(key, Cargo::Payload(payload)));
    }

    /// Like [`route`](Self::route), but by way of the nearest home of the object with this key.
    pub fn route_to_copy(&mut self, context: &mut Holder<'_, L>, key: Id, payload: L::Payload) {
        let mut route = Route::new(key, Cargo::Payload(payload));
        route.seeks_copy = self.shape.copies > 1;
        self.forward(context, route);
    }

    pub(super) fn on_route(&mut self, context: &mut Holder<'_, L>, mut route: Route<L::Payload>) {
        if let Some(row) = route.gap {
            let fits = |node: &Node| self.shape.digits.shared(node.id, route.key) > row;
            if let Some(filler) = self.known().chain([self.me]).find(fits) {
                self.reply(context, RingMessage::Filler(filler));
            }
        }
        if !self.forks.admit(route.key, route.trail, context.now()) {
            return;
        }
        if let Cargo::Join(joiner) = &mut route.cargo {
            self.add_rows(route.key, joiner);
        }
        self.forward(context, route);
    }

    /// Goes on with a message whose hop has failed.
    pub(super) fn route_around(
        &mut self,
        context: &mut Holder<'_, L>,
        mut route: Route<L::Payload>,
        was_closing: bool,
    ) {
        route.hops -= 1;
        route.is_closing = was_closing;
        self.forward(context, route);
    }

    pub(super) fn forward(&mut self, context: &mut Holder<'_, L>, mut route: Route<L::Payload>) {
        let timeout = context.setup().request_timeout();
        if route.is_abandoned(context.now(), timeout, context.is_loss_heavy()) {
            return;
        }
        let was_closing = route.is_closing;
        let home = route
            .seeks_copy
            .then(|| self.nearest_home(context, route.key))
            .flatten();
        route.seeks_copy &= home.is_none();
        let step = home.map(Step::Closest).or_else(|| self.next_step(&route));
        let (next, is_closing, gap) = match step {
            Some(Step::Closest(node)) => (node, true, None),
            Some(Step::Table(node)) => (node, false, None),
            Some(Step::Around(node, row)) => (node, false, self.shape.repairs.then_some(row)),
            None => return self.deliver(context, route),
        };
        route.is_closing = is_closing;
        route.gap = gap;
        route.trail.begin(context.now());
        route.hops = route.hops.saturating_add(1);
        let call = RingCall::Hop {
            to: next.id,
            was_closing,
        };
        self.call(context, next, RingMessage::Route(route), call);
    }

    fn next_step(&self, route: &Route<L::Payload>) -> Option<Step> {
        let key = route.key;
        // A newcomer's id may linger in tables from an earlier life.
        let is_join = matches!(route.cargo, Cargo::Join(_));
        let is_usable = |node: &Node| !(is_join && node.id == key);
        if self.leaves.covers(key) {
            let leaves = self.leaves.nodes().filter(is_usable);
            return self.closer(key, leaves).map(Step::Closest);
        }
        if !route.is_closing {
            if let Some(node) = self.table.get(key).filter(is_usable) {
                return Some(Step::Table(node));
            }
            let row = self.table.row_of(key);
            let shares_as_much = |node: &Node| self.shape.digits.shared(node.id, key) >= row;
            let others = self.known().filter(is_usable).filter(shares_as_much);
            if let Some(node) = self.closer(key, others) {
                return Some(Step::Around(node, row));
            }
        }
        let known = self.known().filter(is_usable);
        self.closer(key, known).map(Step::Closest)
    }

    /// The closest of `nodes` to `key`, if it is closer than this peer.
    fn closer(&self, key: Id, nodes: impl Iterator<Item = Node>) -> Option<Node> {
        let closest = nodes.min_by_key(|node| node.remoteness(key))?;
        (closest.remoteness(key) < self.me.remoteness(key)).then_some(closest)
    }

    fn deliver(&mut self, context: &mut Holder<'_, L>, route: Route<L::Payload>) {
        match &mut self.phase {
            Phase::Member => {}
            Phase::Settling(held) => return held.push(route),
            Phase::Outside | Phase::Searching(_) => return,
        }
        let (id, hops) = (route.key, route.hops.into());
        match route.cargo {
            Cargo::Join(joiner) => self.welcome(context, id, *joiner),
            Cargo::Seek(address) => self.approach(context, &[Node { id, address }]),
            Cargo::Store(handover) => self.on_handover(context, *handover),
            Cargo::Payload(payload) => self.events.push_back(Event::Delivered { payload, hops }),
        }
    }
}
