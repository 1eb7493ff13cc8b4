//! Chord (Stoica et al., 2003): a key belongs to its successor on a ring of ids, and fingers at
//! doubling distances reach it in a logarithmic number of hops.
//!
//! Two scenario keys choose among its variants, and any pair works: `route` chooses a request's
//! next hop, and `refresh` decides when fingers are renewed.

mod config;
mod confirm;
mod converge;
mod doubts;
mod fingers;
mod invariants;
mod iterative;
mod lookup;
mod message;
mod proximity;
mod refresh;
mod renewal;
pub(crate) mod ring;
mod route;
mod storage;
mod table;
mod upkeep;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::overlays::forks::StormGuard;
use crate::{Agent, Class, Id, Message, NoReply, Object, PeerId, Reply, Request, TransferEvent};
pub(crate) use config::ChordConfig;
use confirm::can_serve;
use message::{Call, ChordMessage, Purpose, Timer};
use ring::{OnRing, Ring, RingCall, RingMessage, RingTimer};
use table::Table;

type Context<'a> = crate::Context<'a, ChordAgent>;

/// Lookups of fingers that were started.
const FINGER_LOOKUPS: &str = "finger_lookups_per_s";
/// Calls for users' requests that went unanswered.
const LOOKUP_TIMEOUTS: &str = "lookup_timeouts_per_s";

/// Chord on one peer.
#[derive(Debug)]
pub struct ChordAgent {
    config: Arc<ChordConfig>,
    table: Table,
    route: Box<dyn route::Route>,
    /// Whether `route_from` has come.
    is_routing: bool,
    refresh: Box<dyn refresh::Refresh>,
    guard: StormGuard,
    /// The table entry that was pinged last.
    ping_turn: u32,
    /// The requests that wait for fingers.
    waiting: Vec<renewal::Waiting>,
    doubts: doubts::Doubts,
    /// Absent while it has no objects to look after.
    storage: Option<Box<storage::Storage>>,
}

impl ChordAgent {
    fn new(config: &Arc<ChordConfig>, ring: Ring) -> Self {
        let turn = ring.me().address.0;
        Self {
            config: Arc::clone(config),
            table: Table::new(ring),
            route: route::new(config),
            refresh: refresh::new(config, turn),
            is_routing: config.route_from.is_none(),
            guard: StormGuard::new(config.drop_forks),
            ping_turn: turn,
            waiting: Vec::new(),
            doubts: doubts::Doubts::new(),
            storage: None,
        }
    }

    /// Its successor list, the nearest first.
    pub fn successors(&self) -> impl Iterator<Item = PeerId> + '_ {
        self.table.ring.successors().iter().map(|peer| peer.address)
    }

    /// The peer to which it would pass a request for `key`, unless the request ends here.
    pub fn next_hop_for(&self, key: Id) -> Option<PeerId> {
        let next = self.route.choose(&self.table, key, &[])?;
        (!self.table.precedes(key, &[])).then_some(next.address)
    }

    /// How long it expects a request for `key` to take to reach the key's predecessor through
    /// `neighbour`. It is `None` unless `route = "aprs"` and `neighbour` is a known peer on the way.
    pub fn estimated_lookup_time(&self, neighbour: PeerId, key: Id) -> Option<Time> {
        let mut candidates = self.table.candidates(key, &[]);
        let neighbour = candidates.find(|peer| peer.address == neighbour)?;
        let seconds = self.route.estimate(&self.table, neighbour, key)?;
        Some(Time::from_secs_f64(seconds.into()))
    }
}

impl OnRing for ChordAgent {
    const MESSAGE: fn(RingMessage) -> ChordMessage = ChordMessage::Ring;
    const CALL: fn(RingCall) -> Call = Call::Ring;
    const TIMER: fn(RingTimer) -> Timer = Timer::Ring;
}

impl Agent for ChordAgent {
    type Message = ChordMessage;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        if context.has_joined() {
            context.set_timer_within(self.config.stabilize, Timer::Period);
        }
        match self.config.route_from.filter(|&at| at > context.now()) {
            Some(at) => context.set_timer(at - context.now(), Timer::RouteFrom),
            None => self.start_routing(context),
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if context.has_joined() && self.config.is_frozen(context.now()) {
            return;
        }
        let (chosen, event) = self.table.ring.on_contacts(context, contacts);
        for &contact in chosen {
            self.look_up_position(context, contact);
        }
        self.after_ring(context, event);
    }

    fn on_message(&mut self, context: &mut Context<'_>, from: PeerId, message: ChordMessage) {
        match message {
            ChordMessage::Found(found) => self.on_found(context, *found),
            _ if !context.has_joined() => context.refuse(),
            ChordMessage::Ring(message) => self.on_ring_message(context, from, message),
            ChordMessage::Ping => self.reply_with_advice(context, ChordMessage::Pong),
            ChordMessage::Lookup(lookup) => self.on_lookup(context, *lookup),
            ChordMessage::Confirm(_, object) if !can_serve(context, object) => context.refuse(),
            ChordMessage::Offer(offer) => self.on_offer(context, &offer),
            _ => {}
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, mut reply: Reply<ChordMessage, Call>) {
        let message = self.learn(&mut reply);
        match (reply.call, message) {
            (Call::Ring(call), message) => {
                let message = message.and_then(ChordMessage::into_ring);
                let event = self.table.ring.on_reply(context, call, message);
                self.after_ring(context, event);
            }
            (Call::Step(walk), message) => self.on_step_reply(context, reply.from, walk, message),
            (Call::Confirm(confirmation), _) => confirmation.succeed(context, reply.from),
            (Call::Offer(copies), Some(ChordMessage::Stored(objects))) => {
                self.on_stored(context, reply.from, &objects, copies);
            }
            _ => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<ChordMessage, Call>) {
        let (to, refused) = (failure.to, failure.refused);
        if !refused && failure.message.class() == Class::Query {
            context.count(LOOKUP_TIMEOUTS, 1);
        }
        match (failure.call, failure.message) {
            (Call::Ring(call), _) => {
                let event = self.table.ring.on_no_reply(context, to, call);
                self.after_ring(context, event);
            }
            (Call::Ping(_), _) => self.forget(context, to),
            (Call::Hop(..), ChordMessage::Lookup(mut lookup)) => {
                self.forget(context, to);
                lookup.avoid.push(to);
                if !refused {
                    self.guard
                        .fork(lookup.key, &mut lookup.trail, context.now());
                }
                self.advance(context, *lookup);
            }
            (Call::Enter, _) => self.table.ring.on_contact_failed(context, to, refused),
            (Call::Step(walk), _) if walk.is_at_contact() => {
                self.table.ring.on_contact_failed(context, to, refused);
            }
            (Call::Step(walk), _) => {
                self.forget(context, to);
                self.walk_round(context, walk, to);
            }
            (Call::Confirm(confirmation), _) => confirmation.ask_next(context),
            _ => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Ring(timer) => self.table.ring.on_timer(context, timer),
            Timer::Period => self.on_period(context),
            Timer::RouteFrom => self.start_routing(context),
            Timer::Ping => self.on_ping_due(context),
            Timer::Retry(key, query, object) if context.is_searching(query) => {
                self.look_up(context, key, Purpose::Request(query, object));
            }
            Timer::Retry(..) => {}
            Timer::Release(level) => self.release(context, level, context.now()),
            Timer::Sweep => self.on_sweep_timer(context),
        }
    }

    /// A request dies with a peer that crashes while holding it, so it is started once more.
    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        let Request { key, query, .. } = request;
        let object = request.object.map(|object| object.id);
        let patience = context.setup().request_timeout() / 2;
        context.set_timer(patience, Timer::Retry(key, query, object));
        self.look_up(context, key, Purpose::Request(query, object));
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        self.publish(context, object);
        true
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        match event {
            _ if !context.has_joined() => {}
            TransferEvent::Pulled { object, .. } | TransferEvent::Received { object, .. } => {
                self.on_object_arrived(context, object);
            }
            TransferEvent::Refused { from, object } => self.on_refused(context, from, object),
            _ => {}
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.table.ring.leave(context);
        self.hand_over(context);
    }
}
