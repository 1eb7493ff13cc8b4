//! Pastry (Rowstron and Druschel, 2001): each hop matches one more digit of the key, and goes to
//! the nearest peer known that does so. Objects live on the peers closest to their keys.
//!
//! Scenarios choose it with `kind = "pastry"`. Its parameters are in `docs/protocols/pastry.md`.

mod config;
mod invariants;
mod lookup;
mod message;
mod placement;
pub(crate) mod ring;
mod timer;

use std::collections::BTreeSet;
use std::sync::Arc;

use overlaysim_units::Time;
use thin_vec::ThinVec;

use crate::{Agent, Id, NoReply, Object, ObjectId, PeerId, Reply, Request, TransferEvent};
pub(crate) use config::PastryConfig;
pub(crate) use message::{ANSWER_BYTES, QUERY_BYTES};
use message::{Lookup, PastryMessage};
use ring::{Event, Level, Ring, RingCall, RingMessage};
use timer::Timer;

/// The rounds of heartbeats that may await their answers.
const OPEN_ROUNDS: usize = 2;

type Context<'a> = crate::Context<'a, PastryAgent>;

/// The agent's one ring.
struct Only;

impl Level for Only {
    type Agent = PastryAgent;
    type Payload = Lookup;

    fn message(&self, _: Option<Id>, message: RingMessage<Lookup>) -> PastryMessage {
        PastryMessage::Ring(message)
    }

    fn call(&self, call: RingCall) -> RingCall {
        call
    }
}

/// Pastry on one peer.
pub struct PastryAgent {
    config: Arc<PastryConfig>,
    ring: Ring<Only>,
    /// When the latest join is given up.
    join_deadline: Time,
    /// Objects taken from the origin that their owners have not yet confirmed.
    publishing: ThinVec<Object>,
    /// Copies kept from lookup paths.
    cached: BTreeSet<ObjectId>,
    is_rehome_due: bool,
    /// Whether the periodic check of content is running. A peer that never holds any needs none.
    checks_content: bool,
}

impl PastryAgent {
    fn new(config: &Arc<PastryConfig>, ring: Ring<Only>) -> Self {
        Self {
            config: Arc::clone(config),
            ring,
            join_deadline: Time::ZERO,
            publishing: ThinVec::new(),
            cached: BTreeSet::new(),
            is_rehome_due: false,
            checks_content: false,
        }
    }

    fn start_upkeep(&mut self, context: &mut Context<'_>) {
        if self.config.repair {
            context.set_timer_within(self.config.heartbeat_interval, Timer::Heartbeat);
            context.set_timer_within(self.config.table_interval, Timer::Table);
        }
        self.rehome_soon(context);
    }

    /// On a link too slow for `heartbeat_interval`, further rounds would pile up and choke it.
    fn is_behind_with_heartbeats(&self, context: &Context<'_>) -> bool {
        let is_heartbeat = |call: &&RingCall| matches!(call, RingCall::Heartbeat(_));
        let open = context.open_calls().filter(is_heartbeat).count();
        open > OPEN_ROUNDS * usize::from(self.config.leaf_set).max(self.ring.leaves().count())
    }

    fn take_events(&mut self, context: &mut Context<'_>) {
        while let Some(event) = self.ring.next_event() {
            match event {
                Event::Joined => {
                    context.joined();
                    self.start_upkeep(context);
                }
                Event::JoinFailed => context.ask_for_contacts(),
                Event::Silent(seed) => context.report_dead_contact(seed),
                Event::Delivered { payload, hops } => self.answer(context, &payload, hops),
                Event::LeavesChanged => self.rehome_soon(context),
                Event::Stored { object, is_spare } => self.on_stored(context, object, is_spare),
            }
        }
    }
}

impl Agent for PastryAgent {
    type Message = PastryMessage;
    type Timer = Timer;
    type Call = RingCall;

    fn on_start(&mut self, context: &mut Context<'_>) {
        if context.has_joined() {
            self.start_upkeep(context);
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        match (self.ring.is_outside(), contacts.first()) {
            (true, None) => self.ring.found(context),
            (true, Some(_)) => {
                self.join_deadline = context.now() + self.config.join_timeout;
                context.set_timer(self.config.join_timeout, Timer::JoinTimeout);
                self.ring.join(context, contacts);
            }
            (false, Some(&contact)) if self.config.repair => self.ring.seek(context, contact),
            (false, _) => {}
        }
        self.take_events(context);
    }

    fn on_message(&mut self, context: &mut Context<'_>, from: PeerId, message: PastryMessage) {
        match message {
            PastryMessage::Ring(mut message) => {
                if !self.intercept(context, &mut message) {
                    self.ring.on_message(context, from, message);
                    self.take_events(context);
                }
            }
            PastryMessage::Answer {
                query,
                hops,
                is_found,
            } => lookup::conclude(context, query, is_found.then_some(from), hops),
            PastryMessage::Cache(object) => self.keep_copy(context, from, *object),
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<PastryMessage, RingCall>) {
        let message = match reply.message {
            Some(PastryMessage::Ring(message)) => Some(message),
            _ => None,
        };
        self.ring
            .on_reply(context, reply.from, reply.call, message, reply.round_trip);
        self.take_events(context);
    }

    fn on_no_reply(
        &mut self,
        context: &mut Context<'_>,
        failure: NoReply<PastryMessage, RingCall>,
    ) {
        if let PastryMessage::Ring(message) = failure.message {
            self.ring
                .on_no_reply(context, failure.to, failure.call, message, failure.refused);
            self.take_events(context);
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::JoinTimeout if context.now() < self.join_deadline => {}
            Timer::JoinTimeout => self.ring.abandon_search(),
            Timer::Heartbeat => {
                context.set_timer(self.config.heartbeat_interval, timer);
                if !self.is_behind_with_heartbeats(context) {
                    self.ring.heartbeat(context);
                }
            }
            Timer::Table => {
                context.set_timer(self.config.table_interval, timer);
                self.ring.refresh_table(context);
            }
            Timer::Content => {
                context.set_timer(self.config.content_interval, timer);
                self.rehome_soon(context);
            }
            Timer::Rehome => self.rehome(context),
        }
        self.take_events(context);
    }

    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        self.look_up(context, &request);
        self.take_events(context);
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        self.publish(context, object);
        self.take_events(context);
        true
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        match event {
            TransferEvent::Pulled { object, .. } | TransferEvent::Received { object, .. } => {
                self.on_arrival(context, object);
            }
            TransferEvent::Refused { object, .. } | TransferEvent::Evicted { object } => {
                self.cached.remove(&object.id);
            }
            _ => {}
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.ring.leave(context);
        let copies = self.own_copies(context.store()).collect();
        self.ring.bequeath(context, copies);
    }
}
