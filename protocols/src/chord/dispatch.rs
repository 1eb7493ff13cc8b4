//! The agent's events, each passed to the procedure that it belongs to.

use super::confirm::can_serve;
use super::message::{Call, ChordMessage, Purpose, Timer};
use super::ring::{Contact, RingCall, RingEvent, RingMessage};
use super::route::Seconds;
use super::{ChordAgent, Context, LOOKUP_TIMEOUTS, one_way};
use crate::{Agent, Message, NoReply, Object, PeerId, Reply, Request, TransferEvent};

impl ChordAgent {
    /// One stabilisation, one ping, and whatever finger the refresh rule names.
    fn on_period(&mut self, context: &mut Context<'_>) {
        if self.config.is_frozen(context.now()) {
            return;
        }
        context.set_timer(self.config.stabilize, Timer::Period);
        self.table.ring.stabilize(context);
        self.table.fingers.trim(self.table.reach());
        let entries = self.table.entries().count().max(1) as u32;
        self.ping_turn = self.ping_turn.wrapping_add(1) % entries;
        if let Some(peer) = self.table.entries().nth(self.ping_turn as usize) {
            context.call(peer.address, ChordMessage::Ping, Call::Ping(peer));
        }
        if let Some(level) = self.refresh.on_period(&self.table) {
            self.look_up_finger(context, level);
        }
    }

    fn after_ring(&mut self, context: &mut Context<'_>, event: Option<RingEvent>) {
        match event {
            Some(RingEvent::Joined) => {
                context.set_timer_within(self.config.stabilize, Timer::Period);
                for level in self.table.reach().farther() {
                    self.look_up_finger(context, level);
                }
                self.sweep(context);
            }
            Some(RingEvent::Lost(peer)) => self.forget(context, peer),
            None => self.sweep_if_neighbours_changed(context),
        }
    }

    fn forget(&mut self, context: &mut Context<'_>, peer: PeerId) {
        if self.config.is_frozen(context.now()) {
            return;
        }
        let table = &mut self.table;
        table.ring.forget(context, peer);
        table.fingers.forget(peer);
        table.cache.retain(|cached| cached.address != peer);
        let known = table.fingers.peers().chain(table.cache.iter().copied());
        table.ring.recover(context, known);
        self.sweep_if_neighbours_changed(context);
    }

    fn reply_with_advice(&self, context: &mut Context<'_>, reply: ChordMessage) {
        context.reply(match self.route.advice(&self.table) {
            Some(advice) => ChordMessage::Advised(Box::new((reply, advice))),
            None => reply,
        });
    }

    fn on_ring_message(&mut self, context: &mut Context<'_>, from: PeerId, message: RingMessage) {
        let is_stabilizing = matches!(message, RingMessage::Stabilize(_));
        let (reply, event) = self.table.ring.on_message(context, from, message);
        match reply {
            Some(reply) if is_stabilizing => self.reply_with_advice(context, reply.into()),
            Some(reply) => context.reply(reply.into()),
            None => {}
        }
        self.after_ring(context, event);
    }

    /// Only peers that have answered a call are cached, so each is alive and its delay is known.
    fn cache(&mut self, peer: Option<Contact>, delay: Seconds) {
        if let Some(peer) = peer {
            let may_evict = |cached| self.route.may_evict(cached, delay);
            self.table.remember(peer, self.config.cache, may_evict);
        }
    }

    /// Lets the cache and the route learn from a reply. Returns what is left of the reply.
    fn learn(&mut self, reply: &mut Reply<ChordMessage, Call>) -> Option<ChordMessage> {
        let delay = one_way(reply.round_trip);
        match &reply.call {
            Call::Found(asker) => self.cache(*asker, delay),
            Call::Step(walk) => self.cache(walk.asked_for_user(), delay),
            Call::Hop(peer, Some(_)) => self.table.touch(*peer),
            _ => {}
        }
        self.route.on_delay(&self.table, reply.from, delay);
        match (&reply.call, reply.message.take()?) {
            (&Call::Hop(peer, Some(level)), ChordMessage::HopAck(onward)) => {
                self.route.on_hop(&self.table, peer, level, delay + onward);
                None
            }
            (
                &(Call::Ping(peer) | Call::Ring(RingCall::Stabilize(peer))),
                ChordMessage::Advised(advised),
            ) => {
                self.route.on_advice(&self.table, peer, delay, &advised.1);
                Some(advised.0)
            }
            (_, message) => Some(message),
        }
    }
}

impl Agent for ChordAgent {
    type Message = ChordMessage;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        if context.has_joined() {
            context.set_timer_within(self.config.stabilize, Timer::Period);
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
                let message = match message {
                    Some(ChordMessage::Ring(message)) => Some(message),
                    _ => None,
                };
                let event = self.table.ring.on_reply(context, call, message);
                self.after_ring(context, event);
            }
            (Call::Step(walk), message) => self.on_step_reply(context, reply.from, walk, message),
            (Call::Confirm(confirmation), _) => confirmation.succeed(context, reply.from),
            (Call::Offer(cedes), Some(ChordMessage::Stored(objects))) => {
                self.on_stored(context, &objects, cedes);
            }
            _ => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<ChordMessage, Call>) {
        let (to, refused) = (failure.to, failure.refused);
        if !refused && failure.message.class() == crate::Class::Query {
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
        let (key, query, object) = (request.key, request.query, request.object.map(|o| o.id));
        let patience = context.setup().request_timeout() / 2;
        context.set_timer(patience, Timer::Retry(key, query, object));
        self.look_up(context, key, Purpose::Request(query, object));
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        self.publish(context, object);
        true
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        if let TransferEvent::Pulled { object, .. } | TransferEvent::Received { object, .. } = event
            && context.has_joined()
        {
            self.on_object_arrived(context, object);
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.table.ring.leave(context);
        self.hand_over(context);
    }
}
