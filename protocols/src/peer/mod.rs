//! A peer: the application that runs an agent, and sorts out which events are the agent's.

mod alarm;
mod arrival;
mod core;
mod subscriber;
mod user;

use std::any::Any;
use std::sync::Arc;

use overlaysim_sim::{Application, Context as Host, StreamEvent};
use overlaysim_units::Time;
use slab::Slab;

pub(crate) use self::core::Core;
use self::core::{Errand, Presence};
use crate::record::{Command, Record};
use crate::rpc::{Calls, Envelope, Incoming, Response};
use crate::servers::Service;
use crate::transfer::{self, Ending, Purpose, Transfer};
use crate::{Agent, ConnectionId, Context, LinkEvent, Message, PeerId, Setup};
pub(crate) use alarm::Alarm;

/// A leaving peer stays for one to [`MOST_LINGERS`] of these, until it has nothing to finish.
const LINGER: Time = Time::from_secs(5);
const MOST_LINGERS: u32 = 12;

pub(crate) type Factory<A> = Arc<dyn Fn(&Setup) -> A + Send + Sync>;

/// What an agent is waiting for.
pub(crate) struct Mailbox<A: Agent> {
    pub calls: Calls<A::Message, A::Call>,
    pub timers: Slab<A::Timer>,
}

/// The agent comes first, since the engine fetches only the start for a message on a connection.
#[repr(C)]
pub(crate) struct Peer<A: Agent> {
    /// There is one while the peer is online, and before a converged start.
    pub agent: Option<A>,
    mailbox: Mailbox<A>,
    pub core: Core,
    factory: Factory<A>,
}

impl<A: Agent> Peer<A> {
    pub fn new(setup: Setup, factory: Factory<A>, converged: Option<A>) -> Self {
        let mailbox = Mailbox {
            calls: Calls::new(Alarm::AgentCall),
            timers: Slab::new(),
        };
        Self {
            agent: converged,
            mailbox,
            core: Core::new(setup),
            factory,
        }
    }

    /// The agent's open calls and timers.
    pub fn awaited(&self) -> usize {
        self.mailbox.calls.open() + self.mailbox.timers.len()
    }

    /// Tells the agent, if there is one. Returns what a call being handled should get back.
    #[inline]
    fn tell(
        &mut self,
        host: &mut Host<'_>,
        event: impl FnOnce(&mut A, &mut Context<'_, A>),
    ) -> Response<A::Message> {
        let Some(agent) = &mut self.agent else {
            return Response::Refusal;
        };
        let (core, mailbox) = (&mut self.core, &mut self.mailbox);
        let mut context = Context {
            host: host.reborrow(),
            core,
            mailbox,
            response: Response::Acknowledgement,
        };
        event(agent, &mut context);
        context.response
    }

    fn start(&mut self, host: &mut Host<'_>) {
        if self.core.presence == Presence::Leaving {
            self.power_off(host);
        }
        host.power_on();
        self.core.presence = Presence::Joining;
        if self.agent.is_some() {
            self.core.become_member(host);
        } else {
            self.agent = Some((self.factory)(&self.core.setup));
            if host.me() != self.core.setup.rendezvous() {
                self.core.ask_for_contacts(host);
            }
        }
        self.tell(host, A::on_start);
    }

    fn leave(&mut self, host: &mut Host<'_>) {
        self.core.abort_requests(host);
        self.tell(host, A::on_leave);
        host.report(Record::Left);
        (self.agent, self.core.presence) = (None, Presence::Leaving);
        self.core.tell_bootstrap(host, Service::Goodbye);
        Alarm::Linger(1).set(host, LINGER);
    }

    fn linger(&mut self, host: &mut Host<'_>, rounds: u32) {
        let is_done =
            self.mailbox.calls.is_idle() && self.core.transfers.is_idle() && !host.is_sending();
        if is_done || rounds == MOST_LINGERS {
            self.power_off(host);
        } else {
            Alarm::Linger(rounds + 1).set(host, LINGER);
        }
    }

    fn power_off(&mut self, host: &mut Host<'_>) {
        if self.core.is_online() {
            host.report(Record::Left);
        }
        self.agent = None;
        self.mailbox.calls.reset();
        self.mailbox.timers = Slab::new();
        self.core.power_off(host);
    }

    fn pass_on_what_waited(&mut self, host: &mut Host<'_>) {
        if !self.core.has_joined() {
            return;
        }
        let items = self.core.items.to_vec();
        if !items.is_empty() {
            self.tell(host, |agent, context| agent.on_items(context, items));
        }
        while let Some(request) = self.core.next_request_after_join() {
            self.tell(host, |agent, context| agent.on_request(context, request));
        }
        self.pass_on_broadcasts(host);
    }

    fn pass_on_broadcasts(&mut self, host: &mut Host<'_>) {
        for broadcast in self.core.take_unpublished() {
            self.tell(host, |agent, context| {
                agent.on_broadcast(context, broadcast)
            });
        }
    }

    #[inline(never)]
    fn on_transfer_stream(
        &mut self,
        host: &mut Host<'_>,
        connection: ConnectionId,
        peer: PeerId,
        event: StreamEvent<'_>,
    ) {
        let ended = if let Some(key) = self.core.transfers.claim(host, connection, event) {
            self.core.transfers.on_stream(host, key, event)
        } else {
            let is_online = self.core.is_online();
            let read = |object| self.core.store.read(object);
            let pushed = transfer::serve(host, connection, event, read, is_online);
            pushed.map(|object| (Transfer::new(Purpose::Receive, peer, object), Ending::Moved))
        };
        self.on_transfer_ended(host, ended);
    }

    fn on_transfer_ended(&mut self, host: &mut Host<'_>, ended: Option<(Transfer, Ending)>) {
        let Some((transfer, ending)) = ended else {
            return;
        };
        for event in self.core.on_transfer_ended(host, transfer, ending) {
            self.tell(host, |agent, context| agent.on_transfer(context, event));
        }
    }

    fn on_envelope(&mut self, host: &mut Host<'_>, from: PeerId, envelope: Envelope<A::Message>) {
        match self.mailbox.calls.receive(host, from, envelope) {
            Incoming::Message(message, ticket) => {
                let response = self.tell(host, |agent, context| {
                    agent.on_message(context, from, message)
                });
                self.mailbox.calls.respond(host, ticket, response);
            }
            Incoming::Reply(reply) => {
                _ = self.tell(host, |agent, context| agent.on_reply(context, reply))
            }
            Incoming::Refused(failure) => {
                _ = self.tell(host, |agent, context| agent.on_no_reply(context, failure))
            }
            Incoming::Nothing => {}
        }
    }

    fn on_service(&mut self, host: &mut Host<'_>, from: PeerId, envelope: Envelope<Service>) {
        match self.core.services.receive(host, from, envelope) {
            Incoming::Message(Service::Publish(object), ticket) => {
                let mut is_taken = false;
                if self.core.has_joined() {
                    self.tell(host, |agent, context| {
                        is_taken = agent.on_publish(context, object)
                    });
                }
                let response = if is_taken {
                    Response::Acknowledgement
                } else {
                    Response::Refusal
                };
                self.core.services.respond(host, ticket, response);
            }
            Incoming::Reply(reply) => match (reply.call, reply.message) {
                (Errand::Contacts, Some(Service::Contacts(contacts))) => {
                    self.core.on_contacts_received();
                    self.tell(host, |agent, context| agent.on_contacts(context, &contacts));
                }
                (Errand::Fallback(number), _) => self.core.on_origin_ready(host, number),
                _ => {}
            },
            _ => {}
        }
    }

    fn on_service_timeout(&mut self, host: &mut Host<'_>, number: u32) {
        match self
            .core
            .services
            .on_timeout(host, number)
            .map(|failure| failure.call)
        {
            Some(Errand::Contacts) if self.core.is_online() => self.core.send_hello(host),
            Some(Errand::Fallback(number)) => self.core.ask_origin(host, number),
            _ => {}
        }
    }

    #[inline(never)]
    fn on_link(
        &mut self,
        host: &mut Host<'_>,
        link: ConnectionId,
        peer: PeerId,
        event: StreamEvent<'_>,
    ) {
        let event = match event {
            _ if self.agent.is_none() => return host.close(link),
            StreamEvent::Opened => LinkEvent::Opened,
            StreamEvent::Closed => LinkEvent::Closed,
            StreamEvent::Sent => {
                self.tell(host, |agent, context| agent.on_sent(context, link, peer));
                return;
            }
            StreamEvent::Message(message) => {
                match (message as &dyn Any).downcast_ref::<A::Message>() {
                    Some(message) => LinkEvent::Message(message.clone()),
                    None => return,
                }
            }
            _ => LinkEvent::Failed,
        };
        self.tell(host, |agent, context| {
            agent.on_link(context, link, peer, event)
        });
    }
}

impl<A: Agent> Application for Peer<A> {
    fn on_boot(&mut self, host: &mut Host<'_>) {
        host.power_off();
    }

    fn on_command(&mut self, host: &mut Host<'_>, command: Box<dyn Any + Send>) {
        let command: Command = *command.downcast().expect("a peer takes only commands");
        host.log("command", || format!("{command:?}"));
        match (command, self.core.is_online()) {
            (Command::Start, false) => self.start(host),
            (Command::Leave, true) => self.leave(host),
            (Command::Crash, _) => self.power_off(host),
            (Command::Request(request), true) => {
                if let Some(request) = self.core.request(host, request) {
                    self.tell(host, |agent, context| agent.on_request(context, request));
                }
            }
            (Command::Items(items), _) => {
                self.core.items.extend(items);
                self.pass_on_what_waited(host);
            }
            (Command::Subscribe { topics, validation }, true) => {
                self.core.subscriber().validation = validation;
                for topic in topics {
                    self.tell(host, |agent, context| agent.on_subscribe(context, topic));
                }
            }
            (Command::Broadcast(broadcast), true) => {
                self.core.subscriber().see(broadcast.id);
                self.core.subscriber().unpublished.push(broadcast);
                if self.core.has_joined() {
                    self.pass_on_broadcasts(host);
                }
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, host: &mut Host<'_>, token: u64) {
        match Alarm::from_token(token) {
            Alarm::Agent(key) => {
                let timer = self.mailbox.timers.remove(key as usize);
                host.log("timer", || format!("{timer:?}"));
                self.tell(host, |agent, context| agent.on_timer(context, timer));
            }
            Alarm::AgentCall(number) => {
                if let Some(failure) = self.mailbox.calls.on_timeout(host, number) {
                    host.log("no-reply", || {
                        format!("call {number} to {}: {:?}", failure.to, failure.message)
                    });
                    self.tell(host, |agent, context| agent.on_no_reply(context, failure));
                }
            }
            Alarm::ServiceCall(number) => self.on_service_timeout(host, number),
            Alarm::Request(number) => self.core.on_request_deadline(host, number),
            Alarm::Stall(serial) => {
                let ended = self.core.transfers.on_stall_alarm(host, serial);
                self.on_transfer_ended(host, ended);
            }
            Alarm::NextTransfer => {
                let ended = self
                    .core
                    .transfers
                    .start_waiting(host, &mut self.core.store);
                self.on_transfer_ended(host, ended);
            }
            Alarm::Joined => self.pass_on_what_waited(host),
            Alarm::Contacts if self.core.is_online() => self.core.send_hello(host),
            Alarm::Refresh if self.core.is_online() => self.core.refresh(host),
            Alarm::Contacts | Alarm::Refresh => {}
            Alarm::Linger(rounds) => self.linger(host, rounds),
            Alarm::Validated(key) => {
                let delivery = self.core.subscriber().validated(key);
                self.tell(host, |agent, context| agent.on_validated(context, delivery));
            }
        }
    }

    fn expect_datagram(&self) {
        self.mailbox.calls.expect_datagram();
    }

    fn on_datagram(&mut self, host: &mut Host<'_>, from: PeerId, datagram: Box<dyn Message>) {
        match (datagram as Box<dyn Any>).downcast() {
            Ok(envelope) => self.on_envelope(host, from, *envelope),
            Err(other) => {
                let envelope = other
                    .downcast()
                    .expect("the agents of one overlay share a message type");
                self.on_service(host, from, *envelope);
            }
        }
    }

    fn on_stream(
        &mut self,
        host: &mut Host<'_>,
        connection: ConnectionId,
        peer: PeerId,
        event: StreamEvent<'_>,
    ) {
        match event {
            _ if connection.is_bulk() => self.on_transfer_stream(host, connection, peer, event),
            StreamEvent::Bytes(_) => {}
            _ => self.on_link(host, connection, peer, event),
        }
    }
}
