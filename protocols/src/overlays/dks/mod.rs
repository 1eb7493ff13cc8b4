//! DKS of arity 2 with adaptive link recovery (Kim and Kim, 2011).
//!
//! Link j points 2^j *peers* ahead on the ring, unlike the original DKS, which divides the id
//! space. Links are repaired either at a fixed period, or as fast as they break, by a leave rate
//! that peers observe and gossip. The ring itself is Chord's.

mod config;
mod converge;
mod gossip;
mod invariants;
mod leave_rate;
mod links;
mod lookup;
mod message;
mod metrics;
mod period;
mod round;
mod upkeep;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::chord::ring::{OnRing, RingCall, RingMessage, RingTimer};
use crate::overlays::forks::StormGuard;
use crate::{Agent, NoReply, PeerId, Reply, Request};
pub(crate) use config::DksConfig;
use config::Gossip;
use leave_rate::LeaveRate;
use links::Links;
use message::{Call, DksMessage, Lookup, Timer};
use metrics::GOSSIP_MESSAGES;
use round::Round;

type Context<'a> = crate::Context<'a, DksAgent>;

/// DKS on one peer.
#[derive(Debug)]
pub struct DksAgent {
    config: Arc<DksConfig>,
    links: Links,
    /// The round that is running.
    round: Option<Round>,
    /// The level of the broken link that was replaced last.
    last_repaired: usize,
    leave_rate: LeaveRate,
    /// Successors that fell silent a moment ago.
    suspects: Vec<PeerId>,
    /// Whether an exchange that it began is open.
    is_gossiping: bool,
    guard: StormGuard,
}

impl DksAgent {
    fn new(config: Arc<DksConfig>, links: Links) -> Self {
        Self {
            leave_rate: LeaveRate::new(config.memory, Time::ZERO),
            guard: StormGuard::new(config.drop_forks),
            config,
            links,
            round: None,
            last_repaired: 0,
            suspects: Vec::new(),
            is_gossiping: false,
        }
    }

    /// Its estimate of the departures per peer per second at `now`, which must be the present
    /// simulated time. It is `None` unless `recovery = "adaptive"` and the peer has watched for long
    /// enough or, with `gossip = "on-change"`, has learned of a departure.
    pub fn leave_rate(&self, now: Time) -> Option<f64> {
        let estimate = match self.config.gossip {
            Gossip::Periodic => self.leave_rate.estimate(now),
            Gossip::OnChange => self.leave_rate.estimate_once_measured(now),
        };
        estimate.filter(|_| self.config.is_adaptive())
    }

    /// A call that meets silence was sent several times.
    fn count_retries(&self, context: &mut Context<'_>, call: &Call) {
        let retries = u64::from(context.setup().environment.rpc.attempts) - 1;
        match call {
            Call::Probe(..) | Call::Adopt(..) => self.occasion().count(context, retries),
            Call::Gossip(_) | Call::Inherit => context.count(GOSSIP_MESSAGES, retries),
            _ => {}
        }
    }
}

impl OnRing for DksAgent {
    const MESSAGE: fn(RingMessage) -> DksMessage = DksMessage::Ring;
    const CALL: fn(RingCall) -> Call = Call::Ring;
    const TIMER: fn(RingTimer) -> Timer = Timer::Ring;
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
                if self.guard.admit(context, lookup.key, lookup.trail) {
                    let hops = lookup.hops + 1;
                    self.route(context, Lookup { hops, ..*lookup });
                }
            }
            DksMessage::Probe { level, occasion } => self.on_probe(context, level, occasion),
            DksMessage::RateWanted => {
                self.send_rate(context);
            }
            DksMessage::Rate(theirs) => self.on_rate(context, theirs),
            DksMessage::Link(_) => {}
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<DksMessage, Call>) {
        match (reply.call, reply.message) {
            (Call::Ring(call), message) => {
                let message = message.and_then(DksMessage::into_ring);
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
            (Call::Hop, DksMessage::Lookup(mut lookup)) => {
                self.forget(context, to);
                if !refused {
                    self.guard
                        .fork(lookup.key, &mut lookup.trail, context.now());
                }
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
