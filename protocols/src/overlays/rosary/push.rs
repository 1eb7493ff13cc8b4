//! Sending objects out before they are asked for: new ones from root to root and into the groups,
//! and popular ones to every leaf.

use super::message::{RosaryMessage, Spread};
use super::payload::{Errand, InterPayload, IntraPayload};
use super::{Call, Context, MULTICASTS, Push, RosaryAgent};
use crate::{Object, PeerId};

/// Each peer of a multicast tree passes the object to this many.
const FAN_OUT: usize = 2;

/// New objects.
impl RosaryAgent {
    /// Hands an object that the origin has offered to the root, which may be this peer.
    pub(super) fn publish(&mut self, context: &mut Context<'_>, object: Object) {
        match self.term() {
            Some(term) => self.post(context, term.address(), RosaryMessage::Publish(object)),
            None => self.holdings.unpublished.push(object),
        }
    }

    pub(super) fn on_published(&mut self, context: &mut Context<'_>, object: Object) {
        if self.config.push != Push::Home {
            return self.on_news(context, context.setup().origin(), object);
        }
        self.list_as_published(context.now(), object);
        if let Some(inter) = self.inter().filter(|inter| inter.is_member()) {
            inter.route(context, object.key, Box::new(InterPayload::Home(object)));
        }
    }

    pub(super) fn on_news(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        if self.list_as_published(context.now(), object) {
            self.pull(context, source, object).is_relay = true;
        }
    }

    pub(super) fn on_home(&mut self, context: &mut Context<'_>, object: Object) {
        self.list_as_published(context.now(), object);
        let origin = context.setup().origin();
        self.pull(context, origin, object).is_relay = true;
    }

    /// A new object has reached this root from `source`, or has found no room here.
    pub(super) fn pass_on(&mut self, context: &mut Context<'_>, source: PeerId, object: Object) {
        let is_held = context.store().holds(object.id);
        self.holdings.relayed.insert(object.id, context.now());
        if self.config.push == Push::Leaves {
            self.spread(context, &self.to_all_leaves(object, false));
        } else if let Some(intra) = self.intra() {
            let holder = if is_held { context.me() } else { source };
            intra.store(context, object, holder);
        }
        if self.config.push != Push::Home {
            for partner in self.partners().into_iter().filter(|&root| root != source) {
                context.call(partner, RosaryMessage::News(object), Call::Notice);
            }
        }
    }
}

/// Multicast.
impl RosaryAgent {
    /// Counts a request made in this root's group.
    pub(super) fn on_requested(&mut self, context: &mut Context<'_>, object: Object) {
        let (Some(group), Some(root)) = (&mut self.group, &mut self.root) else {
            return;
        };
        let is_obtainable =
            context.setup().origin_fallback() || self.holdings.published.contains(object);
        if group.popular.contains(object) || !is_obtainable {
            return;
        }
        if context.now() >= root.counting_since + self.config.popular_window {
            root.requests.clear();
            root.counting_since = context.now();
        }
        let requests = root.requests.entry(object.id).or_default();
        *requests = requests.saturating_add(1);
        if *requests > self.config.popular_threshold {
            root.requests.remove(&object.id);
            group.popular.insert(object);
            context.count(MULTICASTS, 1);
            let locate = IntraPayload::Locate(object, context.me(), Errand::Multicast);
            self.search_group(context, locate);
        }
    }

    pub(super) fn to_all_leaves(&self, object: Object, is_popular: bool) -> Spread {
        let leaves = self.root.iter().flat_map(|root| root.leaves.keys());
        let mut rest: Vec<PeerId> = leaves.copied().collect();
        // Each object takes another tree, so that all leaves share the work of passing on.
        let turn = object.key.high().checked_rem(rest.len() as u128);
        rest.rotate_left(turn.unwrap_or(0) as usize);
        Spread {
            object,
            is_popular,
            rest,
        }
    }

    /// Splits the peers still to be reached, and hands each part to its first.
    pub(super) fn spread(&self, context: &mut Context<'_>, spread: &Spread) {
        let length = spread.rest.len().div_ceil(FAN_OUT).max(1);
        for part in spread.rest.chunks(length) {
            let branch = Spread {
                rest: part[1..].to_vec(),
                ..*spread
            };
            let message = RosaryMessage::Spread(Box::new(branch));
            context.call(part[0], message, Call::Notice);
        }
    }

    pub(super) fn on_spread(&mut self, context: &mut Context<'_>, from: PeerId, spread: Spread) {
        let object = spread.object;
        if !spread.is_popular {
            self.list_as_published(context.now(), object);
        } else if let Some(group) = &mut self.group {
            group.popular.insert(object);
        }
        self.pull_to_spread(context, from, spread);
    }
}
