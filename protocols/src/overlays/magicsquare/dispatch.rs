//! The agent's events, each passed to the procedure that it belongs to.

use std::sync::Arc;

use super::message::Message;
use super::step::Topic;
use super::{Call, Context, MagicSquareAgent, PLAIN, R_NODE, S_NODE, Timer};
use crate::range::Item;
use crate::{Agent, Answer, ConnectionId, Description, LinkEvent, NoReply, PeerId, Reply, Request};

impl MagicSquareAgent {
    /// Handles what may have come as a datagram, over TCP or from this peer itself.
    pub(super) fn receive(&mut self, context: &mut Context<'_>, from: PeerId, message: Message) {
        match message {
            Message::Living(living) => self.on_living(context, *living),
            Message::Welcome(living) => self.on_welcome(context, *living),
            Message::Leaving(living) => self.on_leaving(context, &living),
            Message::Seek {
                origin,
                level,
                present,
            } => self.on_seek(context, origin, level, present),
            Message::SeekTwin(origin) => self.on_seek_twin(context, origin),
            Message::Twin(twin) => self.on_twin(context, twin),
            Message::Routed(routed) => self.on_routed(context, routed),
            Message::Found { query, hops } => context.answer(query, Answer::overlay(from, hops)),
            Message::Search(search) => self.on_search(context, search),
            Message::Matches(matches) => self.on_matches(context, from, *matches),
            Message::Offer(offer) => self.advance_offer(context, *offer),
            Message::Verdict {
                index,
                wanted,
                safe,
            } => self.on_verdict(context, from, index, &wanted, &safe),
            Message::Entries { index, entries } => self.absorb(context, index, entries),
            Message::Replica { index, entries } => self.on_replica(context, from, index, entries),
            Message::Renew(summaries) => self.on_renew(context, from, &summaries),
            Message::Stale(indexes) => self.on_stale(context, from, &indexes),
            Message::Handover(parts) => self.on_handover(context, parts),
            Message::Report { index, report } => self.on_peer_report(context, index, *report),
            Message::Smooth { index, plan, step } => {
                self.on_step(context, from, Topic { index, plan }, *step)
            }
        }
    }

    /// Sends on a message that could not be forwarded before.
    fn resume(&mut self, context: &mut Context<'_>, message: Message) {
        match message {
            Message::Routed(routed) => self.reroute(context, routed),
            Message::Search(search) => self.resume_search(context, search),
            // An offer is made again by its origin.
            _ => {}
        }
    }
}

impl Agent for MagicSquareAgent {
    type Message = Message;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        context.set_timer_within(self.config.living_period, Timer::Living);
        if self.config.smoothing && !self.indexes.is_empty() {
            context.set_timer_within(self.config.smoothing_period, Timer::Smoothing);
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if contacts.is_empty() {
            self.become_member(context);
        } else {
            self.try_contacts(context, contacts.to_vec());
        }
    }

    fn on_message(&mut self, context: &mut Context<'_>, from: PeerId, message: Message) {
        if context.has_joined() || matches!(message, Message::Welcome(_)) {
            self.receive(context, from, message);
        } else {
            context.refuse();
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<Message, Call>) {
        match (reply.call, reply.message) {
            (Call::Shipment(serial), _) => self.end_shipment(context, serial, true),
            (_, Some(Message::Living(living))) => self.hear(context, *living),
            (_, Some(message)) => self.receive(context, reply.from, message),
            (_, None) => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, mut failure: NoReply<Message, Call>) {
        let (to, refused) = (failure.to, failure.refused);
        match failure.call {
            Call::Living => self.on_silence(context, to, refused),
            Call::Confirm => self.on_second_silence(context, to),
            Call::Forward => {
                self.on_silence(context, to, refused);
                match &mut failure.message {
                    Message::Routed(routed) if !refused => self.fork_route(routed, context.now()),
                    Message::Search(search) if !refused => self.fork_search(search, context.now()),
                    _ => {}
                }
                self.resume(context, failure.message);
            }
            Call::Contact(others) => {
                if !refused {
                    context.report_dead_contact(to);
                }
                self.try_contacts(context, others);
            }
            Call::Renew => self.lose_holder(context, to),
            Call::Shipment(serial) => self.on_shipment_unanswered(context, serial, refused),
            Call::Notice => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Living => {
                context.set_timer(self.config.living_period, Timer::Living);
                if context.has_joined() {
                    self.tend_links(context);
                    self.tend_replicas(context);
                    self.abandon_unopened(context);
                } else {
                    self.tend_join(context);
                }
            }
            Timer::Smoothing => {
                context.set_timer(self.config.smoothing_period, Timer::Smoothing);
                if context.has_joined() {
                    for index in 0..self.indexes.len() {
                        self.tend_smoothing(context, index);
                    }
                }
            }
            Timer::Announce => self.announce(context),
            Timer::HandoverOverdue => self.stop_awaiting(context),
            Timer::Offer(index) => self.offer_strays(context, index),
            Timer::Resume(message) => self.resume(context, *message),
            Timer::RepeatLookup(query, key) => self.repeat_lookup(context, query, key),
            Timer::RepeatSearch(query) => self.repeat_search(context, query),
            Timer::Local(serial) => self.deliver_locally(context, serial),
        }
    }

    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        match request.range {
            Some(wanted) => self.search(context, request.query, wanted),
            None => self.look_up(context, request.query, request.key),
        }
    }

    fn on_items(&mut self, context: &mut Context<'_>, items: Vec<Arc<Item>>) {
        self.publish(context, &items);
    }

    fn on_link(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<Message>,
    ) {
        match event {
            LinkEvent::Message(message) if context.has_joined() => {
                context.close(link);
                self.receive(context, peer, message);
            }
            LinkEvent::Message(_) => context.abort(link),
            event => self.on_shipment_link(context, link, &event),
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.leave(context);
    }

    fn describe(&self) -> Description {
        let has_joined = self.join_deadline.is_none();
        let is_r_node = has_joined && self.indexes.iter().any(|index| index.slice.is_first);
        let role = match (is_r_node, self.is_tall(self.me())) {
            (true, _) => R_NODE,
            (false, true) => S_NODE,
            (false, false) => PLAIN,
        };
        Description {
            role: Some(role),
            entries: Some(self.entry_count()),
            ..Description::default()
        }
    }
}
