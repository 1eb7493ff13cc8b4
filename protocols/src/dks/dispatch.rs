//! The agent's events, each passed to the procedure that it belongs to.

use super::leave_rate::LeaveRate;
use super::message::{Call, DksMessage, Lookup, Timer};
use super::{Context, DksAgent, GOSSIP_MESSAGES, RECOVERY_MESSAGES};
use crate::chord::ring::{Ring, RingEvent, RingMessage};
use crate::{Agent, NoReply, PeerId, Reply, Request};

impl DksAgent {
    fn begin_upkeep(&mut self, context: &mut Context<'_>) {
        context.set_timer_within(self.config.stabilize, Timer::Stabilize);
        if self.config.is_adaptive() {
            self.leave_rate = LeaveRate::new(self.config.memory, context.now());
            context.set_timer_within(self.config.gossip_interval, Timer::Gossip);
        }
    }

    /// Lets the ring act, and follows up what it reports.
    fn with_ring(
        &mut self,
        context: &mut Context<'_>,
        act: impl FnOnce(&mut Ring, &mut Context<'_>) -> Option<RingEvent>,
    ) {
        let successor = self.links.ring.successor().map(|peer| peer.address);
        match act(&mut self.links.ring, context) {
            Some(RingEvent::Joined) => {
                self.begin_upkeep(context);
                self.tell_successor(context, DksMessage::RateWanted);
                self.start_round(context, false);
            }
            Some(RingEvent::Lost(peer)) => {
                self.drop_links_to(context, peer);
                if successor == Some(peer) {
                    self.on_successor_silent(context, peer);
                }
            }
            None => {}
        }
    }

    fn drop_links_to(&mut self, context: &mut Context<'_>, peer: PeerId) {
        self.links.mark(peer, true);
        self.links.recover_ring(context);
    }

    fn on_ring_message(&mut self, context: &mut Context<'_>, from: PeerId, message: RingMessage) {
        if matches!(message, RingMessage::Introduce(peer) if peer.address == from) {
            self.on_newcomer(context, from);
        }
        let was_successor = self.is_successor(from);
        let (reply, event) = self.links.ring.on_message(context, from, message);
        if let Some(reply) = reply {
            context.reply(reply.into());
        }
        if event == Some(RingEvent::Lost(from)) {
            self.drop_links_to(context, from);
            if was_successor {
                self.count_departure(context);
            }
        }
    }

    /// A peer has not answered.
    pub(super) fn forget(&mut self, context: &mut Context<'_>, peer: PeerId) {
        self.with_ring(context, |ring, context| {
            ring.forget(context, peer);
            Some(RingEvent::Lost(peer))
        });
    }

    /// A call that meets silence was sent several times.
    fn count_retries(&self, context: &mut Context<'_>, call: &Call) {
        let retries = u64::from(context.setup().environment.rpc.attempts) - 1;
        match call {
            Call::Probe(..) | Call::Adopt(..) if self.is_recovering() => {
                context.count(RECOVERY_MESSAGES, retries);
            }
            Call::Gossip(_) | Call::Inherit => context.count(GOSSIP_MESSAGES, retries),
            _ => {}
        }
    }
}

impl Agent for DksAgent {
    type Message = DksMessage;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        if context.has_joined() {
            self.begin_upkeep(context);
            self.start_recovery(context);
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        let lookup = self.new_lookup(context.setup().id, None);
        self.with_ring(context, |ring, context| {
            let (chosen, event) = ring.on_contacts(context, contacts);
            for &contact in chosen {
                context.call(contact, DksMessage::Lookup(lookup.into()), Call::Enter);
            }
            event
        });
    }

    fn on_message(&mut self, context: &mut Context<'_>, from: PeerId, message: DksMessage) {
        match message {
            DksMessage::Found(found) => self.on_found(context, &found),
            _ if !context.has_joined() => context.refuse(),
            DksMessage::Ring(message) => self.on_ring_message(context, from, message),
            DksMessage::Lookup(lookup) => {
                let hops = lookup.hops + 1;
                self.route(context, Lookup { hops, ..*lookup });
            }
            DksMessage::Probe { level, is_recovery } => {
                context.reply(DksMessage::Link(self.links.report(level.into()).into()));
                if is_recovery {
                    context.count(RECOVERY_MESSAGES, 1);
                }
            }
            DksMessage::RateWanted => _ = self.send_rate(context),
            DksMessage::Rate(theirs) => self.on_rate(context, theirs),
            DksMessage::Link(_) => {}
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<DksMessage, Call>) {
        match (reply.call, reply.message) {
            (Call::Ring(call), message) => {
                let message = match message {
                    Some(DksMessage::Ring(message)) => Some(message),
                    _ => None,
                };
                self.with_ring(context, |ring, context| {
                    ring.on_reply(context, call, message)
                });
            }
            (Call::Probe(level, peer), Some(DksMessage::Link(report))) => {
                self.on_probed(context, level, peer, Some(*report));
            }
            (Call::Adopt(level, peer), Some(DksMessage::Link(report))) => {
                self.adopt(context, level, peer, *report);
            }
            (Call::Inherit, Some(DksMessage::Rate(theirs))) => {
                self.leave_rate.replace(theirs, context.now());
            }
            (Call::Gossip(ours), Some(DksMessage::Rate(theirs))) => {
                self.is_gossiping = false;
                self.leave_rate.average(ours, theirs, context.now());
            }
            _ => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<DksMessage, Call>) {
        let (to, refused) = (failure.to, failure.refused);
        if !refused {
            self.count_retries(context, &failure.call);
        }
        match (failure.call, failure.message) {
            (Call::Ring(call), _) => {
                self.with_ring(context, |ring, context| ring.on_no_reply(context, to, call));
            }
            (Call::Enter, _) => self.links.ring.on_contact_failed(context, to, refused),
            (Call::Hop, DksMessage::Lookup(lookup)) => {
                self.forget(context, to);
                self.route(context, *lookup);
            }
            (Call::Probe(level, peer), _) => self.on_probed(context, level, peer, None),
            (Call::Adopt(..), _) => self.continue_round(context),
            (Call::Gossip(_), _) => {
                self.is_gossiping = false;
                self.forget(context, to);
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Ring(timer) => self.links.ring.on_timer(context, timer),
            Timer::Stabilize => {
                context.set_timer(self.config.stabilize, Timer::Stabilize);
                self.links.ring.stabilize(context);
            }
            Timer::Gossip => self.on_gossip_timer(context),
            Timer::Verdict(peer) => self.on_verdict_due(context, peer),
            Timer::Recovery(passed) => self.on_recovery_timer(context, passed),
            Timer::Retry(key, query) if context.is_searching(query) => {
                self.route(context, self.new_lookup(key, Some(query)));
            }
            Timer::Retry(..) => {}
        }
    }

    /// A request dies with a peer that crashes while holding it, so it is started once more.
    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        let patience = context.setup().request_timeout() / 2;
        context.set_timer(patience, Timer::Retry(request.key, request.query));
        self.route(context, self.new_lookup(request.key, Some(request.query)));
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        let evidence = self.leave_rate.evidence(context.now());
        self.tell_successor(context, DksMessage::Rate(evidence));
        self.links.ring.leave(context);
    }
}
