//! The bootstrap server: it names a few of the members that it has heard from lately.

use std::any::Any;

use overlaysim_sim::{Application, Context as Host};
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use rustc_hash::FxHashMap;

use super::Service;
use crate::environment::Environment;
use crate::peer::Alarm;
use crate::record::Command;
use crate::rpc::{Calls, Incoming, Response};
use crate::{Message, PeerId};

const CAPACITY: usize = 4096;
const CONTACTS_FOR_A_PEER: usize = 8;
const CONTACTS_FOR_THE_ORIGIN: usize = 64;
/// A member is forgotten after this many contact intervals of silence.
const LIFETIME_IN_INTERVALS: f64 = 2.5;

pub(crate) struct Bootstrap {
    /// Each with when it was last heard.
    members: Vec<(PeerId, Time)>,
    places: FxHashMap<PeerId, usize>,
    lifetime: Time,
    calls: Calls<Service, ()>,
    random: Stream,
}

impl Bootstrap {
    /// A server that knows `members`, as it would after they had joined.
    pub fn new(environment: &Environment, members: &[PeerId]) -> Self {
        let mut server = Self {
            members: Vec::new(),
            places: FxHashMap::default(),
            lifetime: environment.contact_interval.scaled(LIFETIME_IN_INTERVALS),
            calls: Calls::new(Alarm::ServiceCall),
            random: random::stream(environment.seed, "bootstrap", 0),
        };
        members
            .iter()
            .for_each(|&peer| server.hear(peer, Time::ZERO));
        server
    }

    fn hear(&mut self, peer: PeerId, now: Time) {
        if let Some(&place) = self.places.get(&peer) {
            self.members[place].1 = now;
            return;
        }
        if self.members.len() == CAPACITY {
            let evicted = self.members[self.random.random_range(0..CAPACITY)].0;
            self.forget(evicted);
        }
        self.places.insert(peer, self.members.len());
        self.members.push((peer, now));
    }

    fn forget(&mut self, peer: PeerId) {
        if let Some(place) = self.places.remove(&peer) {
            self.members.swap_remove(place);
            if let Some(&(moved, _)) = self.members.get(place) {
                self.places.insert(moved, place);
            }
        }
    }

    /// Up to `wanted` members other than `asker`, by a partial shuffle.
    fn sample(&mut self, asker: PeerId, wanted: usize, now: Time) -> Vec<PeerId> {
        let (mut contacts, mut drawn) = (Vec::new(), 0);
        while contacts.len() < wanted && drawn < self.members.len() {
            let place = self.random.random_range(drawn..self.members.len());
            let (peer, heard) = self.members[place];
            if now - heard > self.lifetime {
                self.forget(peer);
                continue;
            }
            self.members.swap(drawn, place);
            self.places
                .extend([(self.members[place].0, place), (peer, drawn)]);
            contacts.extend((peer != asker).then_some(peer));
            drawn += 1;
        }
        contacts
    }

    fn handle(&mut self, from: PeerId, message: Service, now: Time) -> Response<Service> {
        match message {
            Service::Hello {
                is_member,
                is_reachable,
                dead,
            } => {
                dead.into_iter().for_each(|peer| self.forget(peer));
                let contacts = self.sample(from, CONTACTS_FOR_A_PEER, now);
                // A peer that gets no contact starts the overlay, and the next must find it.
                if is_reachable && (is_member || contacts.is_empty()) {
                    self.hear(from, now);
                } else {
                    self.forget(from);
                }
                return Response::Message(Service::Contacts(contacts));
            }
            Service::Sample => {
                let contacts = self.sample(from, CONTACTS_FOR_THE_ORIGIN, now);
                return Response::Message(Service::Contacts(contacts));
            }
            Service::Register => self.hear(from, now),
            Service::Goodbye => self.forget(from),
            _ => {}
        }
        Response::Acknowledgement
    }
}

impl Application for Bootstrap {
    /// Its list is on disk, and outlives a crash.
    fn on_command(&mut self, host: &mut Host<'_>, command: Box<dyn Any + Send>) {
        match command.downcast_ref() {
            Some(Command::Start) => host.power_on(),
            Some(Command::Crash) => host.power_off(),
            _ => {}
        }
    }

    fn on_datagram(&mut self, host: &mut Host<'_>, from: PeerId, datagram: Box<dyn Message>) {
        let incoming =
            super::open(datagram).map(|envelope| self.calls.receive(host, from, envelope));
        if let Some(Incoming::Message(message, ticket)) = incoming {
            let response = self.handle(from, message, host.now());
            self.calls.respond(host, ticket, response);
        }
    }
}
