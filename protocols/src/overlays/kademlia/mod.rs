//! Kademlia (Maymounkov and Mazières, 2002): a key belongs to the peer at least XOR distance, which
//! the asker finds by calling ever closer peers, several at a time.

mod config;
mod converge;
mod invariants;
mod join;
mod lookup;
mod message;
mod refresh;
mod shortlist;
mod storage;
mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use overlaysim_units::Time;

use crate::overlays::contact::Contact;
use crate::{Agent, NoReply, Object, ObjectId, PeerId, Reply, Request, Setup, TransferEvent};
pub(crate) use config::KademliaConfig;
use lookup::{Lookup, Purpose};
use message::{Body, Call, KademliaMessage, Sender, Timer};
use shortlist::Status;
use table::Table;

type Context<'a> = crate::Context<'a, KademliaAgent>;

/// Kademlia on one peer.
#[derive(Debug)]
pub struct KademliaAgent {
    config: Arc<KademliaConfig>,
    me: Contact,
    sender: Sender,
    table: Table,
    /// The lookups that are running, by number.
    lookups: BTreeMap<u32, Lookup>,
    last_lookup: u32,
    /// The pings to the bootstrap server's contacts that are open, while none has been answered.
    greetings: usize,
    /// When it must look up its own id again.
    neighbours_due: Time,
    /// The objects that others have republished to it since it last republished.
    confirmed: BTreeSet<ObjectId>,
    /// For each copy that it is giving up, the holders that have yet to say that they have one.
    relinquishing: BTreeMap<ObjectId, Vec<Contact>>,
    /// The copies that it keeps until it next republishes, since a holder has no room for them.
    unwanted: BTreeSet<ObjectId>,
    is_rehome_due: bool,
    /// How often the pause before it hands on such copies has doubled.
    rehome_doublings: u8,
}

impl KademliaAgent {
    fn new(config: Arc<KademliaConfig>, setup: &Setup) -> Self {
        Self {
            me: Contact::of(setup),
            sender: Sender {
                id: setup.id,
                is_client: !setup.reachable,
            },
            table: Table::new(setup.id, config.k),
            config,
            lookups: BTreeMap::new(),
            last_lookup: 0,
            greetings: 0,
            neighbours_due: Time::ZERO,
            confirmed: BTreeSet::new(),
            relinquishing: BTreeMap::new(),
            unwanted: BTreeSet::new(),
            is_rehome_due: false,
            rehome_doublings: 0,
        }
    }

    /// The reply to a call, or `None` to refuse it.
    fn serve(&mut self, context: &mut Context<'_>, call: Body) -> Option<Body> {
        match call {
            Body::Store { object, .. } if !context.accepts(object) => Some(Body::Full),
            Body::Store { object, source } => {
                if !self.on_store(context, object, source) {
                    return Some(Body::Pong);
                }
                self.confirmed.insert(object.id);
                Some(Body::Holding)
            }
            _ if !context.has_joined() => None,
            Body::Find {
                object: Some(object),
                ..
            } if context.store().holds(object) => Some(Body::Holding),
            Body::Find { target, .. } => {
                let closest = self.table.closest(target, self.config.k);
                Some(Body::Nodes(closest.into()))
            }
            _ => Some(Body::Pong),
        }
    }
}

impl Agent for KademliaAgent {
    type Message = KademliaMessage;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        let examination = self.config.examination_interval();
        context.set_timer_within(examination, Timer::Refresh);
        context.set_timer_within(self.config.republish_interval, Timer::Republish);
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        self.greet(context, contacts);
    }

    fn on_message(&mut self, context: &mut Context<'_>, address: PeerId, call: KademliaMessage) {
        // The reply comes first, so that it names the caller only if the caller was known.
        match self.serve(context, call.body) {
            Some(reply) => context.reply(self.sender.says(reply)),
            None => context.refuse(),
        }
        let Sender { id, is_client } = call.sender;
        if !is_client {
            self.hear(context, Contact { id, address });
        }
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<KademliaMessage, Call>) {
        let Some(KademliaMessage { sender, body }) = reply.message else {
            return;
        };
        let contact = Contact {
            id: sender.id,
            address: reply.from,
        };
        self.hear(context, contact);
        match (reply.call, body) {
            (Call::Greet, _) => self.on_greeted(context, contact),
            (Call::Find(number, _), body) => self.on_found(context, number, reply.from, body),
            (Call::Relinquish(_, object), Body::Holding) => self.on_held(context, contact, object),
            (Call::Relinquish(_, object), Body::Full) => self.on_full(context, object),
            _ => {}
        }
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<KademliaMessage, Call>) {
        let address = failure.to;
        // One that refuses is about to join, or will soon be silent.
        if let Some(id) = failure.call.callee().filter(|_| !failure.refused) {
            self.table.note_failure(Contact { id, address });
        }
        match (failure.call, failure.message.body) {
            (Call::Greet, _) => self.on_greeting_failed(context, address, failure.refused),
            (Call::Find(number, _), _) => self.on_setback(context, number, address, Status::Failed),
            (Call::Publish(_), Body::Store { object, .. }) => {
                storage::publish_later(context, object);
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Slow(number, peer) => self.on_setback(context, number, peer, Status::Slow),
            Timer::SecondLook => self.look_for_neighbours(context),
            Timer::Refresh => self.refresh_idle_buckets(context),
            Timer::Republish => self.republish(context),
            Timer::Rehome => self.rehome(context),
            Timer::Publish(object) => self.publish(context, *object),
        }
    }

    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        let object = request.object.map(|object| object.id);
        let purpose = Purpose::Request(request.query, object);
        self.look_up(context, request.key, purpose);
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        self.publish(context, object);
        true
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        match event {
            TransferEvent::Pulled { object, .. } if self.is_stray(context, object) => {
                self.rehome_soon(context)
            }
            TransferEvent::Evicted { object } => _ = self.unwanted.remove(&object.id),
            TransferEvent::PullFailed { from, object } if from == context.setup().origin() => {
                storage::publish_later(context, object);
            }
            _ => {}
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.bequeath(context);
    }
}
