//! MagicSquare: a two-way skip list in which stronger peers are taller, with indexes of file
//! descriptions that can be searched by range.
//!
//! Three rules keep the indexes right.
//!
//! 1. A search ends only when the slices of the peers that answered cover its range.
//! 2. Smoothing copies entries to their next holders first, and moves the boundaries afterwards.
//! 3. A peer drops an entry only when the owner of its key has it and a replica of it.

mod config;
mod converge;
mod entries;
mod handover;
mod histogram;
mod index;
mod join;
mod judge;
mod links;
mod living;
mod message;
mod offer;
mod outbox;
mod pieces;
mod replica;
mod round;
mod routing;
mod search;
mod slice;
mod smoothing;
mod steer;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::range::{Item, Property};
use crate::{Agent, Answer, ConnectionId, Description, Id, LinkEvent, NoReply, PeerId};
use crate::{QueryId, Reply, Request, Setup};
pub(crate) use config::MagicSquareConfig;
use index::Index;
use links::{Contact, Links, Place};
use living::News;
use message::Message;
use outbox::Outbox;
use replica::Replicas;
use search::Searching;

type Context<'a> = crate::Context<'a, MagicSquareAgent>;

/// The MagicSquare protocol on one peer.
#[derive(Debug)]
pub struct MagicSquareAgent {
    config: Arc<MagicSquareConfig>,
    links: Links,
    place: Place,
    /// The peers that would be better links, and have been asked whether they are alive.
    probing: Vec<PeerId>,
    news: News,
    /// Until the peer has joined, when to try again.
    join_deadline: Option<Time>,
    /// Entries are on their way from a neighbour, so nothing is answered from the indexes.
    awaits_handover: bool,
    indexes: Vec<Index>,
    replicas: Replicas,
    outbox: Outbox,
    searches: Vec<Searching>,
    /// How many searches it has answered a part of.
    searches_served: u64,
}

mod event {
    use super::{Id, Message, PeerId, QueryId};

    #[derive(Debug)]
    pub enum Timer {
        Living,
        Smoothing,
        Announce,
        HandoverOverdue,
        /// The strays of this index are due to be offered.
        Offer(usize),
        /// A message that had nowhere to go tries again.
        Resume(Box<Message>),
        RepeatLookup(QueryId, Id),
        RepeatSearch(QueryId),
        /// A shipment to this peer itself.
        Local(u32),
    }

    #[derive(Debug)]
    pub enum Call {
        Living,
        /// A second living message, to a suspect.
        Confirm,
        Forward,
        /// To a contact from the bootstrap server, with the contacts to try next.
        Contact(Vec<PeerId>),
        Renew,
        Shipment(u32),
        /// Nothing depends on how it ends.
        Notice,
    }
}
use event::{Call, Timer};

impl MagicSquareAgent {
    fn new(config: &Arc<MagicSquareConfig>, setup: &Setup) -> Self {
        let me = Contact {
            id: setup.id,
            address: setup.address,
            height: config.height(setup),
        };
        Self {
            config: Arc::clone(config),
            links: Links::new(me),
            place: Place::alone(me.id),
            probing: Vec::new(),
            news: News::default(),
            join_deadline: Some(Time::MAX),
            awaits_handover: false,
            indexes: config.indexed.iter().copied().map(Index::new).collect(),
            replicas: Replicas::default(),
            outbox: Outbox::default(),
            searches: Vec::new(),
            searches_served: 0,
        }
    }

    /// How many levels of the skip list it has links at.
    pub fn height(&self) -> u8 {
        self.links.me.height
    }

    /// The ids of the items that it lists in the index of `property`, in order of value.
    pub fn items(&self, property: Property) -> impl Iterator<Item = u32> {
        let index = self.index_of(property).map(|index| &self.indexes[index]);
        let keys = index.into_iter().flat_map(|index| index.entries.keys());
        keys.map(|key| key.item)
    }

    fn me(&self) -> Contact {
        self.links.me
    }

    fn index_of(&self, property: Property) -> Option<usize> {
        let mut indexed = self.config.indexed.iter();
        indexed.position(|&indexed| indexed == property)
    }

    fn entry_count(&self) -> u64 {
        let counts = self.indexes.iter().map(|index| index.entries.len() as u64);
        counts.sum()
    }

    fn is_tall(&self, contact: Contact) -> bool {
        contact.height >= self.config.s_node_height
    }

    /// Handles what may have come as a datagram, over TCP or from this peer itself.
    fn receive(&mut self, context: &mut Context<'_>, from: PeerId, message: Message) {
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
            Message::Routed(mut routed) => {
                routed.hops += 1;
                self.route(context, routed);
            }
            Message::Found { query, hops } => context.answer(query, Answer::overlay(from, hops)),
            Message::Search(mut search) => {
                search.hops += 1;
                self.advance_search(context, search);
            }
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
                self.on_step(context, from, (index, plan), *step)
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

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<Message, Call>) {
        let (to, refused) = (failure.to, failure.refused);
        match failure.call {
            Call::Living => self.on_silence(context, to, refused),
            Call::Confirm => self.on_second_silence(context, to),
            Call::Forward => {
                self.on_silence(context, to, refused);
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
                    (0..self.indexes.len()).for_each(|index| self.tend_smoothing(context, index));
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
            (true, _) => config::R_NODE,
            (false, true) => config::S_NODE,
            (false, false) => config::PLAIN,
        };
        Description {
            role: Some(role),
            entries: Some(self.entry_count()),
            ..Description::default()
        }
    }
}
