//! The origin: it serves every object, and publishes each by offering it to random members.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use overlaysim_sim::{Application, Context as Host, StreamEvent};
use overlaysim_units::Time;

use super::Service;
use crate::environment::Environment;
use crate::peer::Alarm;
use crate::record::Command;
use crate::rpc::{Calls, Incoming, Response};
use crate::{ConnectionId, Message, Object, ObjectId, PeerId, transfer};

/// Offers made at once.
const BATCH: usize = 64;
/// Batches are paced so that one copy of each object offered takes this share of the origin's link.
const PACE: f64 = 0.1;
const LEAST_PAUSE: Time = Time::from_millis(20);
/// How often to ask for members while there are none.
const RETRY: Time = Time::SECOND;
/// An offer that this many members have not taken is given up.
const TRIES: u32 = 200;
/// After this many refusals in a row nobody online is likely to want an object. One is then offered
/// every [`RETRY`], until it is taken.
const REFUSALS: u32 = 256;

#[derive(Debug, Clone, Copy)]
struct Offer {
    object: Object,
    tries: u32,
}

pub(crate) struct Origin {
    environment: Arc<Environment>,
    /// How many members must take each object.
    takers: u32,
    offers: VecDeque<Offer>,
    /// The offers sent and not yet answered, which a crash must not lose.
    sent: BTreeMap<(ObjectId, PeerId), Offer>,
    /// Who has taken each object, where more than one must.
    taken: BTreeMap<ObjectId, Vec<PeerId>>,
    contacts: Vec<PeerId>,
    given_up: usize,
    /// Since an offer was last taken.
    refusals: u32,
    is_publishing: bool,
    is_up: bool,
    calls: Calls<Service, Option<ObjectId>>,
}

impl Origin {
    pub fn new(environment: Arc<Environment>, takers: u32) -> Self {
        Self {
            environment,
            takers,
            offers: VecDeque::new(),
            sent: BTreeMap::new(),
            taken: BTreeMap::new(),
            contacts: Vec::new(),
            given_up: 0,
            refusals: 0,
            is_publishing: false,
            is_up: true,
            calls: Calls::new(Alarm::ServiceCall),
        }
    }

    fn call(
        &mut self,
        host: &mut Host<'_>,
        to: PeerId,
        message: Service,
        object: Option<ObjectId>,
    ) {
        let rpc = &self.environment.rpc;
        let timeout = self.calls.timeout_for(to, rpc);
        self.calls
            .call(host, to, message, object, timeout, rpc.attempts);
    }

    fn resume(&mut self, host: &mut Host<'_>) {
        if self.is_up && !self.is_publishing && !self.offers.is_empty() {
            self.is_publishing = true;
            Alarm::Contacts.set(host, Time::ZERO);
        }
    }

    /// Offers a batch to the members last named, and asks for others for the next batch.
    fn offer_batch(&mut self, host: &mut Host<'_>) {
        self.is_publishing = !self.offers.is_empty();
        if !self.is_publishing {
            return;
        }
        self.call(host, self.environment.bootstrap, Service::Sample, None);
        let is_unwanted = self.refusals >= REFUSALS;
        let pause = match self.send_offers(host, if is_unwanted { 1 } else { BATCH }) {
            0 => RETRY,
            bytes if is_unwanted => self.pause_after(bytes).max(RETRY),
            bytes => self.pause_after(bytes),
        };
        Alarm::Contacts.set(host, pause);
    }

    /// Returns the size of the objects offered.
    fn send_offers(&mut self, host: &mut Host<'_>, most: usize) -> u64 {
        let contacts = self.contacts.clone();
        if contacts.is_empty() {
            return 0;
        }
        let batch: Vec<Offer> = self.offers.drain(..most.min(self.offers.len())).collect();
        let mut bytes = 0;
        for (turn, offer) in batch.into_iter().enumerate() {
            let object = offer.object;
            let mut candidates = contacts.iter().cycle().skip(turn).take(contacts.len());
            match candidates.find(|&&peer| self.may_take(peer, object.id)) {
                Some(&peer) => {
                    bytes += object.size.bytes();
                    self.sent.insert((object.id, peer), offer);
                    self.call(host, peer, Service::Publish(object), Some(object.id));
                }
                None => self.try_again(offer),
            }
        }
        bytes
    }

    fn pause_after(&self, bytes: u64) -> Time {
        let bytes_per_second =
            self.environment.origin_bandwidth.bits_per_second() as f64 / 8.0 * PACE;
        Time::from_secs_f64(bytes as f64 / bytes_per_second).max(LEAST_PAUSE)
    }

    /// The offers that no member has taken yet.
    pub fn unpublished(&self) -> usize {
        self.offers.len() + self.sent.len() + self.given_up
    }

    fn may_take(&self, peer: PeerId, object: ObjectId) -> bool {
        let has_taken = self
            .taken
            .get(&object)
            .is_some_and(|takers| takers.contains(&peer));
        !has_taken && !self.sent.contains_key(&(object, peer))
    }

    fn try_again(&mut self, offer: Offer) {
        if offer.tries + 1 < TRIES {
            self.offers.push_back(Offer {
                tries: offer.tries + 1,
                ..offer
            });
        } else {
            self.given_up += 1;
        }
    }

    fn settle(
        &mut self,
        host: &mut Host<'_>,
        peer: PeerId,
        object: Option<ObjectId>,
        is_taken: bool,
    ) {
        let Some(offer) = object.and_then(|object| self.sent.remove(&(object, peer))) else {
            return;
        };
        if !is_taken {
            self.contacts.retain(|&contact| contact != peer);
            self.try_again(offer);
            return self.resume(host);
        }
        self.refusals = 0;
        if self.takers > 1 {
            self.taken.entry(offer.object.id).or_default().push(peer);
        }
    }
}

impl Application for Origin {
    fn on_command(&mut self, host: &mut Host<'_>, command: Box<dyn Any + Send>) {
        match command.downcast_ref() {
            Some(Command::Publish(objects)) => {
                let offers = objects.iter().map(|&object| Offer { object, tries: 0 });
                self.offers
                    .extend(offers.cycle().take(objects.len() * self.takers as usize));
            }
            Some(Command::Start) => {
                self.is_up = true;
                host.power_on();
            }
            Some(Command::Crash) => {
                (self.is_up, self.is_publishing) = (false, false);
                self.offers
                    .extend(std::mem::take(&mut self.sent).into_values());
                self.calls.reset();
                host.power_off();
            }
            _ => {}
        }
        self.resume(host);
    }

    fn on_timer(&mut self, host: &mut Host<'_>, token: u64) {
        match Alarm::from_token(token) {
            Alarm::ServiceCall(number) => {
                if let Some(failure) = self.calls.on_timeout(host, number) {
                    self.settle(host, failure.to, failure.call, false);
                }
            }
            _ => self.offer_batch(host),
        }
    }

    fn on_datagram(&mut self, host: &mut Host<'_>, from: PeerId, datagram: Box<dyn Message>) {
        match super::open(datagram).map(|envelope| self.calls.receive(host, from, envelope)) {
            Some(Incoming::Message(_, ticket)) => {
                self.calls.respond(host, ticket, Response::Acknowledgement)
            }
            Some(Incoming::Reply(reply)) => match reply.message {
                Some(Service::Contacts(contacts)) => self.contacts = contacts,
                _ => self.settle(host, from, reply.call, true),
            },
            Some(Incoming::Refused(failure)) => {
                self.refusals += 1;
                self.settle(host, from, failure.call, false);
            }
            Some(Incoming::Nothing) | None => {}
        }
    }

    fn on_stream(
        &mut self,
        host: &mut Host<'_>,
        connection: ConnectionId,
        _: PeerId,
        event: StreamEvent<'_>,
    ) {
        transfer::serve(host, connection, event, |_| true, false);
    }
}
