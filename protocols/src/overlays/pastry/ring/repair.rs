//! Keeping the leaf set and the routing table right.
//!
//! A peer enters a leaf set only by speaking for itself. What others say of it leads to an exchange
//! with it, so the dead are never passed on.

use overlaysim_units::Time;
use rand::seq::IteratorRandom;

use super::{Cargo, Event, Holder, Level, Node, Ring, RingCall, RingMessage, Route, Side};
use crate::PeerId;

/// For this long, a peer found dead is not tried again on another's word.
const MOURNING: Time = Time::from_secs(20);

/// The leaf set.
impl<L: Level> Ring<L> {
    /// A round of upkeep. One heartbeat serves both of its ends, and the successor's is an exchange.
    pub fn heartbeat(&mut self, context: &mut Holder<'_, L>) {
        if !self.is_member() {
            return;
        }
        self.end_mourning(context.now());
        let successor = self.successor();
        for node in self.leaves.take_unheard() {
            if Some(node) != successor {
                let message = RingMessage::Heartbeat(self.me.id);
                self.call(context, node, message, RingCall::Heartbeat(node.id));
            }
        }
        if let Some(successor) = successor {
            self.exchange(context, successor);
        }
        for side in Side::BOTH {
            if self.leaves.is_short(side) {
                self.extend(context, side);
            }
        }
        // The leaves are a random sample of all peers, so this probes as often as peers go.
        if std::mem::take(&mut self.has_lost_leaf) && self.shape.probes_table {
            let entries = self.table.nodes();
            for node in entries.filter(|&node| !self.leaves.contains(node)) {
                self.measure(context, node);
            }
        }
    }

    /// Has `contact` route to this peer's id. If it is in another ring, the two then merge.
    pub fn seek(&self, context: &mut Holder<'_, L>, contact: PeerId) {
        if self.is_member() && contact != self.me.address {
            let route = Route::new(self.me.id, Cargo::Seek(self.me.address));
            let message = self.level.message(None, RingMessage::Route(route));
            context.call(contact, message, self.level.call(RingCall::Notice));
        }
    }

    /// Tells the leaves that this peer is going.
    pub fn leave(&self, context: &mut Holder<'_, L>) {
        for node in self.leaves.nodes() {
            let message = RingMessage::Goodbye(self.me.id);
            self.call(context, node, message, RingCall::Notice);
        }
    }

    pub(super) fn leaf_list(&self) -> RingMessage<L::Payload> {
        RingMessage::Leaves(self.me.id, self.leaves.nodes().collect())
    }

    /// The leaf set, and for a peer far from it the row that leads towards that peer.
    fn directions_for(&self, node: Node) -> RingMessage<L::Payload> {
        let mut nodes: Vec<Node> = self.leaves.nodes().collect();
        if !self.leaves.covers(node.id) {
            nodes.extend(self.table.row(self.table.row_of(node.id)));
        }
        RingMessage::Leaves(self.me.id, nodes)
    }

    pub(super) fn on_heartbeat(&mut self, context: &mut Holder<'_, L>, sender: Node) {
        if !self.leaves.hear(sender) {
            self.reply(context, self.directions_for(sender));
            self.admit(sender);
        }
    }

    fn exchange(&mut self, context: &mut Holder<'_, L>, node: Node) {
        if !self.exchanging.contains(&node) {
            self.exchanging.push(node);
            self.call(context, node, self.leaf_list(), RingCall::Exchange(node.id));
        }
    }

    pub(super) fn on_exchange(
        &mut self,
        context: &mut Holder<'_, L>,
        sender: Node,
        nodes: &[Node],
    ) {
        // The reply names the leaf that the sender is about to displace.
        self.reply(context, self.directions_for(sender));
        self.admit(sender);
        self.leaves.hear(sender);
        self.approach(context, nodes);
    }

    pub(super) fn on_exchanged(&mut self, context: &mut Holder<'_, L>, node: Node, nodes: &[Node]) {
        self.end_exchange(node);
        self.admit(node);
        self.approach(context, nodes);
        self.finish_settling(context);
    }

    pub(super) fn on_exchange_failed(&mut self, context: &mut Holder<'_, L>, node: Node) {
        self.end_exchange(node);
        let was_mourned = self.is_mourned(node, context.now());
        if !self.bury(context, node) && !was_mourned {
            // It may have kept a live candidate from being tried.
            self.extend(context, Side::towards(self.me.id, node.id));
        }
        self.finish_settling(context);
    }

    fn end_exchange(&mut self, node: Node) {
        self.exchanging.retain(|&other| other != node);
        if self.exchanging.is_empty() {
            self.exchanging.shrink_to_fit();
        }
    }

    /// Takes in a peer that has just spoken.
    fn admit(&mut self, node: Node) {
        self.dead.retain(|&(other, _)| other != node);
        if self.leaves.insert(node) {
            self.events.push_back(Event::LeavesChanged);
        }
        self.table.offer(node, None);
    }

    /// Exchanges leaf sets with those of `nodes` that would be leaves if all were alive.
    pub(super) fn approach(&mut self, context: &mut Holder<'_, L>, nodes: &[Node]) {
        let now = context.now();
        let is_candidate =
            |node: &Node| self.leaves.would_take(node.id) && self.may_try(*node, now);
        let mut candidates: Vec<Node> = nodes.iter().copied().filter(is_candidate).collect();
        if candidates.is_empty() {
            return;
        }
        let mut hoped = self.leaves.clone();
        for &node in self.exchanging.iter().chain(&candidates) {
            if self.may_try(node, now) {
                hoped.insert(node);
            }
        }
        candidates.retain(|&node| hoped.contains(node));
        for node in candidates {
            self.exchange(context, node);
        }
    }

    /// Asks the farthest leaf of a side for more, or if the whole side has died, the first peer
    /// known in that direction.
    fn extend(&mut self, context: &mut Holder<'_, L>, side: Side) {
        let own = self.me.id;
        let is_on_side = |node: &Node| Side::towards(own, node.id) == side;
        let farthest = self.leaves.side(side).rfind(is_on_side);
        let first = || self.known().min_by_key(|node| side.distance(own, node.id));
        if let Some(node) = farthest.or_else(first).filter(|_| self.shape.repairs) {
            self.exchange(context, node);
        }
    }
}

/// Deaths.
impl<L: Level> Ring<L> {
    /// Drops a peer that failed a call. Loss can silence a live one, so a leaf gets another chance.
    pub(super) fn suspect(&mut self, context: &mut Holder<'_, L>, node: Node, refused: bool) {
        if self.bury(context, node) && !refused && self.shape.repairs {
            self.exchange(context, node);
        }
    }

    /// Drops a peer, and returns whether it was a leaf.
    pub(super) fn bury(&mut self, context: &mut Holder<'_, L>, node: Node) -> bool {
        self.end_mourning(context.now());
        if !self.is_mourned(node, context.now()) {
            self.dead.push((node, context.now()));
        }
        self.table.remove(node);
        let was_leaf = self.leaves.remove(node);
        if was_leaf {
            self.has_lost_leaf = true;
            self.events.push_back(Event::LeavesChanged);
            self.extend(context, Side::towards(self.me.id, node.id));
        }
        was_leaf
    }

    fn is_mourned(&self, node: Node, now: Time) -> bool {
        let mut dead = self.dead.iter();
        dead.any(|&(other, since)| other == node && now < since + MOURNING)
    }

    fn end_mourning(&mut self, now: Time) {
        self.dead.retain(|&(_, since)| now < since + MOURNING);
        self.dead.shrink_to_fit();
    }

    /// Whether a peer that another has named is worth a message.
    pub(super) fn may_try(&self, node: Node, now: Time) -> bool {
        node.id != self.me.id && node.address != self.me.address && !self.is_mourned(node, now)
    }
}

/// The routing table.
impl<L: Level> Ring<L> {
    /// Asks a random entry of each row for its own row.
    pub fn refresh_table(&self, context: &mut Holder<'_, L>) {
        for row in self.table.rows() {
            if let Some(node) = self.table.row(row).choose(context.random()) {
                let call = RingCall::Row(node.id);
                self.call(context, node, RingMessage::AskRow(row), call);
            }
        }
    }

    /// Probes both peers wherever `nodes` differ from the table, which keeps the nearer.
    pub(super) fn compare(&self, context: &mut Holder<'_, L>, nodes: &[Node]) {
        for &node in nodes {
            let entry = self.table.get(node.id);
            if entry != Some(node) && self.may_try(node, context.now()) {
                for rival in entry.into_iter().chain([node]) {
                    self.measure(context, rival);
                }
            }
        }
    }

    /// Probes those of `nodes` whose slots are empty.
    pub(super) fn fill(&self, context: &mut Holder<'_, L>, nodes: &[Node]) {
        for &node in nodes {
            if self.table.get(node.id).is_none() && self.may_try(node, context.now()) {
                self.measure(context, node);
            }
        }
    }

    pub(super) fn measure(&self, context: &mut Holder<'_, L>, node: Node) {
        let call = RingCall::Measure(node.id);
        self.call(context, node, RingMessage::Probe, call);
    }
}
