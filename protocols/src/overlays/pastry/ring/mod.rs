//! One peer's place in one Pastry ring. An agent may hold several.
//!
//! A ring sets no timers. Its holder passes it its messages, replies and failures, calls its
//! upkeep, and afterwards takes its [`Event`]s.

mod content;
mod converge;
mod invariants;
mod join;
mod leaf_set;
mod locality;
mod message;
mod node;
mod repair;
mod roster;
mod routing;
mod routing_table;
mod shape;
mod survey;

use std::collections::VecDeque;

use overlaysim_units::Time;
use thin_vec::ThinVec;

use crate::overlays::forks::Forks;
use crate::{Agent, Context, Id, Message, Object, PeerId};
pub(crate) use content::REHOME_DELAY;
pub(crate) use converge::converge;
pub(crate) use invariants::check_leaf_sets;
use join::Search;
use leaf_set::{LeafSet, Side};
pub(crate) use locality::locality_order;
pub(crate) use message::{Cargo, RingMessage, Route, ring_kind};
pub(crate) use node::{ADDRESS_BYTES, Digits, ID_BITS, ID_BYTES, Node, Span};
pub(crate) use roster::Ids;
use routing_table::RoutingTable;
pub(crate) use shape::{Shape, validate_periods, validate_shape};
use survey::Survey;

/// Tells an agent's rings apart, by wrapping their messages and calls in the agent's own types.
pub(crate) trait Level {
    type Agent: Agent;
    /// What the holder routes through the ring.
    type Payload: Message + Clone;

    /// `addressee` is the id that the receiver is thought to have, if any is known.
    fn message(
        &self,
        addressee: Option<Id>,
        message: RingMessage<Self::Payload>,
    ) -> <Self::Agent as Agent>::Message;

    fn call(&self, call: RingCall) -> <Self::Agent as Agent>::Call;
}

/// The context of the agent that holds a ring.
type Holder<'a, L> = Context<'a, <L as Level>::Agent>;

/// What a ring remembers about a call.
#[derive(Debug, Clone, Copy)]
pub enum RingCall {
    /// A hop of a route, with the route's `is_closing` from before it.
    Hop {
        to: Id,
        was_closing: bool,
    },
    /// The round trip decides on a place in the routing table.
    Measure(Id),
    Exchange(Id),
    Heartbeat(Id),
    Row(Id),
    /// A step of the join with this number.
    Step(u8),
    /// A probe of the search for a nearby peer.
    Scout(Id, u8),
    /// A question or a probe of the join's second stage.
    Survey(Id),
    /// Nothing depends on the outcome.
    Notice,
}

/// What a ring tells its holder.
#[derive(Debug)]
pub(crate) enum Event<P> {
    Joined,
    /// No seed led into the ring.
    JoinFailed,
    /// A seed did not answer.
    Silent(PeerId),
    /// This peer owns the key of a payload.
    Delivered {
        payload: P,
        hops: u32,
    },
    LeavesChanged,
    /// The owner of an object's key holds it, or has no room for it. `is_spare` if this peer need not
    /// hold it.
    Stored {
        object: Object,
        is_spare: bool,
    },
}

enum Phase<P> {
    Outside,
    Searching(Box<Search>),
    /// It is introducing itself to its leaves, and holds back what it would have to answer.
    Settling(ThinVec<Route<P>>),
    Member,
}

/// One peer's tables, and the state of its join and repairs.
pub(crate) struct Ring<L: Level> {
    level: L,
    me: Node,
    shape: Shape,
    phase: Phase<L::Payload>,
    /// Counts joins, so that the replies to an abandoned one are ignored.
    attempt: u8,
    /// The join's second stage, which a new member runs while it already serves.
    survey: Option<Box<Survey>>,
    leaves: LeafSet,
    table: RoutingTable,
    /// The peers with which an exchange of leaf sets is under way.
    exchanging: ThinVec<Node>,
    /// Peers found dead lately, which others may still name.
    dead: ThinVec<(Node, Time)>,
    /// Whether a leaf has gone since the last heartbeat.
    has_lost_leaf: bool,
    forks: Forks<Id>,
    events: VecDeque<Event<L::Payload>>,
}

impl<L: Level> Ring<L> {
    /// A peer that is not yet in the ring.
    pub fn new(level: L, me: Node, shape: Shape) -> Self {
        Self {
            level,
            me,
            shape,
            phase: Phase::Outside,
            attempt: 0,
            survey: None,
            leaves: LeafSet::new(me.id, shape.half, Ids::default()),
            table: RoutingTable::new(me.id, shape.digits, Ids::default()),
            exchanging: ThinVec::new(),
            dead: ThinVec::new(),
            has_lost_leaf: false,
            forks: Forks::default(),
            events: VecDeque::new(),
        }
    }

    /// The same new peer, with its entries' ids in `ids`.
    pub fn with_ids(self, ids: Ids) -> Self {
        let table = RoutingTable::new(self.me.id, self.shape.digits, ids.clone());
        let leaves = LeafSet::new(self.me.id, self.shape.half, ids);
        Self {
            table,
            leaves,
            ..self
        }
    }

    pub fn level(&self) -> &L {
        &self.level
    }

    pub fn me(&self) -> Node {
        self.me
    }

    pub fn is_member(&self) -> bool {
        matches!(self.phase, Phase::Member)
    }

    /// Whether it is neither a member nor joining.
    pub fn is_outside(&self) -> bool {
        matches!(self.phase, Phase::Outside)
    }

    pub fn leaves(&self) -> impl Iterator<Item = Node> + '_ {
        self.leaves.nodes()
    }

    /// The next member clockwise.
    pub fn successor(&self) -> Option<Node> {
        self.leaves.side(Side::After).next()
    }

    /// The keys that this peer owns, as far as it knows.
    pub fn owned(&self) -> Span {
        self.leaves.owned()
    }

    pub fn table_entries(&self) -> usize {
        self.table.nodes().count()
    }

    /// The oldest event not yet taken. An emptied queue gives its memory back.
    #[inline]
    pub fn next_event(&mut self) -> Option<Event<L::Payload>> {
        let event = self.events.pop_front();
        if event.is_some() && self.events.is_empty() {
            self.events = VecDeque::new();
        }
        event
    }

    fn known(&self) -> impl Iterator<Item = Node> + '_ {
        self.leaves.nodes().chain(self.table.nodes())
    }

    #[inline]
    fn call(
        &self,
        context: &mut Holder<'_, L>,
        to: Node,
        message: RingMessage<L::Payload>,
        call: RingCall,
    ) {
        let message = self.level.message(Some(to.id), message);
        context.call(to.address, message, self.level.call(call));
    }

    fn reply(&self, context: &mut Holder<'_, L>, message: RingMessage<L::Payload>) {
        context.reply(self.level.message(None, message));
    }

    pub fn on_message(
        &mut self,
        context: &mut Holder<'_, L>,
        from: PeerId,
        message: RingMessage<L::Payload>,
    ) {
        let sender = |id| Node { id, address: from };
        let is_inside = matches!(self.phase, Phase::Member | Phase::Settling(_));
        match message {
            RingMessage::Welcome(id, nodes) => self.on_welcome(context, sender(id), nodes),
            _ if !is_inside => context.refuse(),
            RingMessage::Route(route) => self.on_route(context, route),
            RingMessage::AskLeaves => self.reply(context, self.leaf_list()),
            RingMessage::AskRow(deepest) => self.reply(context, self.row_down_to(deepest)),
            RingMessage::Announce(id, row) => self.on_announce(context, sender(id), &row),
            RingMessage::Leaves(id, nodes) => self.on_exchange(context, sender(id), &nodes),
            RingMessage::Heartbeat(id) => self.on_heartbeat(context, sender(id)),
            RingMessage::Goodbye(id) => _ = self.bury(context, sender(id)),
            RingMessage::Offer(objects) => self.on_offer(context, from, objects),
            RingMessage::Relay(source, objects) => _ = self.take(context, source, objects),
            RingMessage::Stored(id, object) => self.on_stored(sender(id), *object),
            RingMessage::Probe | RingMessage::Filler(_) | RingMessage::Row(..) => {}
        }
    }

    pub fn on_reply(
        &mut self,
        context: &mut Holder<'_, L>,
        from: PeerId,
        call: RingCall,
        message: Option<RingMessage<L::Payload>>,
        round_trip: Time,
    ) {
        let sender = |id| Node { id, address: from };
        match (call, message) {
            (RingCall::Hop { .. }, Some(RingMessage::Filler(node))) => self.fill(context, &[node]),
            (RingCall::Measure(id), _) => self.table.offer(sender(id), Some(round_trip)),
            (RingCall::Exchange(id), Some(RingMessage::Leaves(_, nodes))) => {
                self.table.offer(sender(id), Some(round_trip));
                self.on_exchanged(context, sender(id), &nodes);
            }
            (RingCall::Heartbeat(_), Some(RingMessage::Leaves(_, nodes))) => {
                self.approach(context, &nodes);
            }
            (RingCall::Row(_), Some(RingMessage::Row(_, nodes))) => self.compare(context, &nodes),
            (RingCall::Step(attempt), Some(message)) if attempt == self.attempt => {
                self.on_step(context, from, message, round_trip);
            }
            (RingCall::Scout(id, attempt), _) if attempt == self.attempt => {
                self.on_scouted(context, sender(id), Some(round_trip));
            }
            (RingCall::Survey(id), message) => {
                self.on_survey_reply(context, sender(id), message, round_trip);
            }
            _ => {}
        }
    }

    pub fn on_no_reply(
        &mut self,
        context: &mut Holder<'_, L>,
        to: PeerId,
        call: RingCall,
        message: RingMessage<L::Payload>,
        refused: bool,
    ) {
        let callee = |id| Node { id, address: to };
        match (call, message) {
            (RingCall::Hop { to, was_closing }, RingMessage::Route(mut route)) => {
                self.suspect(context, callee(to), refused);
                if !refused {
                    self.forks.fork(route.key, &mut route.trail, context.now());
                }
                self.route_around(context, route, was_closing);
            }
            (RingCall::Measure(id) | RingCall::Heartbeat(id) | RingCall::Row(id), _) => {
                self.suspect(context, callee(id), refused);
            }
            (RingCall::Exchange(id), _) => self.on_exchange_failed(context, callee(id)),
            (RingCall::Step(attempt), _) if attempt == self.attempt => {
                self.on_step_failed(context, to, refused);
            }
            (RingCall::Scout(id, attempt), _) if attempt == self.attempt => {
                self.on_scouted(context, callee(id), None);
            }
            (RingCall::Survey(id), message) => {
                if matches!(message, RingMessage::AskRow(_)) {
                    self.suspect(context, callee(id), refused);
                }
                self.on_surveyed(context, Vec::new());
            }
            _ => {}
        }
    }
}
