//! The first stage of a join: find a nearby member, and route to one's own id through it.

use overlaysim_units::Time;

use super::message::Joiner;
use super::{Cargo, Event, Holder, Level, Node, Phase, Ring, RingCall, RingMessage, Route};
use crate::{Id, PeerId};

/// A seed is one of several, so it is given up sooner than other peers.
const SEED_ATTEMPTS: u8 = 2;
/// A candidate that misses one probe is passed over.
const SCOUT_ATTEMPTS: u8 = 1;
/// Asks for the deepest row that a peer has.
const DEEPEST_ROW: u8 = u8::MAX;

/// The search for a nearby member.
pub(super) struct Search {
    /// Those not yet tried, last first.
    seeds: Vec<PeerId>,
    nearest: Option<(Node, Time)>,
    /// The row whose entries are being probed, or `None` for the seed's leaf set.
    row: Option<u8>,
    has_moved: bool,
    probed: Vec<PeerId>,
    unanswered: usize,
}

impl Search {
    fn note(&mut self, node: Node, round_trip: Time) {
        if self.nearest.is_none_or(|(_, least)| round_trip < least) {
            self.nearest = Some((node, round_trip));
            self.has_moved = true;
        }
    }

    /// The row to ask the nearest peer for, unless the search is over.
    fn next_row(&self) -> Option<u8> {
        match self.row {
            None => Some(DEEPEST_ROW),
            Some(0) => self.has_moved.then_some(0),
            Some(row) => Some(row - 1),
        }
    }
}

/// The newcomer's part.
impl<L: Level> Ring<L> {
    /// Joins through the first of `seeds` that is a member. It ends in [`Event::Joined`] or
    /// [`Event::JoinFailed`], unless a peer dies with the join in its hands.
    pub fn join(&mut self, context: &mut Holder<'_, L>, seeds: &[PeerId]) {
        self.try_seeds(context, seeds.iter().rev().copied().collect());
    }

    /// Becomes a member without asking anyone.
    pub fn found(&mut self, context: &mut Holder<'_, L>) {
        self.attempt = self.attempt.wrapping_add(1);
        self.activate(context);
    }

    /// Gives up a join that is still waiting for its welcome.
    pub fn abandon_search(&mut self) {
        if matches!(self.phase, Phase::Searching(_)) {
            self.fail_join();
        }
    }

    fn fail_join(&mut self) {
        self.phase = Phase::Outside;
        self.events.push_back(Event::JoinFailed);
    }

    fn try_seeds(&mut self, context: &mut Holder<'_, L>, mut seeds: Vec<PeerId>) {
        self.attempt = self.attempt.wrapping_add(1);
        let Some(seed) = seeds.pop() else {
            return self.fail_join();
        };
        self.phase = Phase::Searching(Box::new(Search {
            seeds,
            nearest: None,
            row: None,
            has_moved: false,
            probed: vec![self.me.address, seed],
            unanswered: 0,
        }));
        let message = self.level.message(None, RingMessage::AskLeaves);
        let call = self.level.call(RingCall::Step(self.attempt));
        context.call_with_attempts(seed, message, call, SEED_ATTEMPTS);
    }

    pub(super) fn on_step(
        &mut self,
        context: &mut Holder<'_, L>,
        from: PeerId,
        message: RingMessage<L::Payload>,
        round_trip: Time,
    ) {
        let Phase::Searching(search) = &mut self.phase else {
            return;
        };
        let nodes = match message {
            RingMessage::Leaves(id, nodes) => {
                search.note(Node { id, address: from }, round_trip);
                nodes
            }
            RingMessage::Row(row, nodes) => {
                search.row = Some(row);
                nodes
            }
            _ => return,
        };
        search.has_moved = false;
        for node in nodes {
            if node.id != self.me.id && !search.probed.contains(&node.address) {
                search.probed.push(node.address);
                search.unanswered += 1;
                let message = self.level.message(Some(node.id), RingMessage::Probe);
                let call = self.level.call(RingCall::Scout(node.id, self.attempt));
                context.call_with_attempts(node.address, message, call, SCOUT_ATTEMPTS);
            }
        }
        self.take_next_step(context);
    }

    pub(super) fn on_step_failed(
        &mut self,
        context: &mut Holder<'_, L>,
        to: PeerId,
        refused: bool,
    ) {
        if let Phase::Searching(search) = &mut self.phase {
            let seeds = std::mem::take(&mut search.seeds);
            if !refused {
                self.events.push_back(Event::Silent(to));
            }
            self.try_seeds(context, seeds);
        }
    }

    pub(super) fn on_scouted(
        &mut self,
        context: &mut Holder<'_, L>,
        node: Node,
        round_trip: Option<Time>,
    ) {
        let Phase::Searching(search) = &mut self.phase else {
            return;
        };
        search.unanswered -= 1;
        if let Some(round_trip) = round_trip {
            search.note(node, round_trip);
            self.table.offer(node, Some(round_trip));
        }
        self.take_next_step(context);
    }

    fn take_next_step(&mut self, context: &mut Holder<'_, L>) {
        let Phase::Searching(search) = &self.phase else {
            return;
        };
        let (0, Some((nearest, _))) = (search.unanswered, search.nearest) else {
            return;
        };
        let message = match search.next_row() {
            Some(row) => RingMessage::AskRow(row),
            None => self.join_request(),
        };
        self.call(context, nearest, message, RingCall::Step(self.attempt));
    }

    fn join_request(&self) -> RingMessage<L::Payload> {
        let joiner = Joiner {
            address: self.me.address,
            rows: 0,
            nodes: Vec::new(),
        };
        RingMessage::Route(Route::new(self.me.id, Cargo::Join(Box::new(joiner))))
    }

    pub(super) fn on_welcome(
        &mut self,
        context: &mut Holder<'_, L>,
        sender: Node,
        mut nodes: Vec<Node>,
    ) {
        if !matches!(self.phase, Phase::Searching(_)) {
            return;
        }
        self.phase = Phase::Settling(thin_vec::ThinVec::new());
        nodes.push(sender);
        nodes.retain(|node| node.address != self.me.address);
        nodes.sort_unstable();
        nodes.dedup();
        for &node in &nodes {
            match self.table.get(node.id) {
                // The survey will measure it.
                None => self.table.offer(node, None),
                Some(entry) if entry != node => self.measure(context, node),
                Some(_) => {}
            }
        }
        self.approach(context, &nodes);
        self.finish_settling(context);
    }

    /// A newcomer is a member once every peer that belongs in its leaf set has answered or failed.
    /// Peers that join side by side meet in those exchanges.
    pub(super) fn finish_settling(&mut self, context: &mut Holder<'_, L>) {
        if !matches!(self.phase, Phase::Settling(_)) || !self.exchanging.is_empty() {
            return;
        }
        if self.leaves.is_empty() {
            return self.fail_join();
        }
        self.start_survey(context);
        self.activate(context);
    }

    fn activate(&mut self, context: &mut Holder<'_, L>) {
        self.events.push_back(Event::Joined);
        if let Phase::Settling(held) = std::mem::replace(&mut self.phase, Phase::Member) {
            for route in held {
                self.forward(context, route);
            }
        }
    }
}

/// The members' part.
impl<L: Level> Ring<L> {
    pub(super) fn row_down_to(&self, deepest: u8) -> RingMessage<L::Payload> {
        let rows = self.table.rows();
        let row = rows.into_iter().rfind(|&row| row <= deepest).unwrap_or(0);
        RingMessage::Row(row, self.table.row(row).collect())
    }

    /// Adds this peer, and those of its rows that suit the newcomer and that no earlier hop gave.
    pub(super) fn add_rows(&self, id: Id, joiner: &mut Joiner) {
        let deepest = self.table.row_of(id);
        let rows = joiner.rows.min(deepest)..=deepest;
        let is_wanted = |node: &Node| rows.contains(&self.table.row_of(node.id));
        let nodes = self.table.nodes().filter(is_wanted).chain([self.me]);
        joiner.nodes.extend(nodes);
        joiner.rows = joiner.rows.max(deepest.saturating_add(1));
    }

    pub(super) fn welcome(&self, context: &mut Holder<'_, L>, id: Id, joiner: Joiner) {
        let Joiner {
            address, mut nodes, ..
        } = joiner;
        nodes.extend(self.leaves.nodes());
        nodes.sort_unstable();
        nodes.dedup();
        let message = RingMessage::Welcome(self.me.id, nodes);
        self.call(context, Node { id, address }, message, RingCall::Notice);
    }

    pub(super) fn on_announce(&mut self, context: &mut Holder<'_, L>, sender: Node, row: &[Node]) {
        self.dead.retain(|&(node, _)| node != sender);
        self.measure(context, sender);
        self.fill(context, row);
    }
}
