//! The part of a peer that is the same under every agent: its presence, and its dealings with the
//! bootstrap server.

use std::sync::Arc;

use overlaysim_sim::Context as Host;
use overlaysim_units::Time;
use overlaysim_units::random::{self, Stream};
use rand::RngExt;
use thin_vec::ThinVec;

use super::Alarm;
use super::subscriber::Subscriber;
use super::user::Search;
use crate::given_up::GivenUp;
use crate::range::Item;
use crate::record::Record;
use crate::rpc::Calls;
use crate::servers::Service;
use crate::transfer::LazyTransfers;
use crate::{Broadcast, BroadcastId, PeerId, Setup, Store};

/// The least time between two questions to the bootstrap server.
const ASKING_PAUSE: Time = Time::SECOND;
/// How many searches that it gave up a peer still watches for a late answer.
const WATCHED_SEARCHES: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    Offline,
    Joining,
    Joined,
    /// It has left the overlay, and is finishing its calls and transfers.
    Leaving,
}

/// Why a server was called.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Errand {
    Contacts,
    /// For the request with this number.
    Fallback(u32),
    Notice,
}

pub(crate) struct Core {
    pub presence: Presence,
    pub setup: Setup,
    pub random: Stream,
    pub store: Store,
    pub transfers: LazyTransfers,
    pub services: Calls<Service, Errand>,
    pub searches: ThinVec<Search>,
    /// The number and start of the last searches that gave up unanswered, latest first.
    pub given_up: GivenUp<u32, WATCHED_SEARCHES>,
    /// The user's items. They are on disk, and the agent is given them at every join.
    pub items: ThinVec<Arc<Item>>,
    /// Only peers that take part in broadcast have one.
    subscriber: Option<Box<Subscriber>>,
    is_asking: bool,
    may_ask_at: Time,
    dead_contacts: ThinVec<PeerId>,
}

impl Core {
    pub fn new(setup: Setup) -> Self {
        Self {
            presence: Presence::Offline,
            random: random::stream(setup.environment.seed, "agent", setup.address.0.into()),
            store: Store::new(Arc::clone(&setup.environment.catalogue), setup.storage),
            setup,
            transfers: LazyTransfers::default(),
            services: Calls::new(Alarm::ServiceCall),
            searches: ThinVec::new(),
            given_up: GivenUp::default(),
            items: ThinVec::new(),
            subscriber: None,
            is_asking: false,
            may_ask_at: Time::ZERO,
            dead_contacts: ThinVec::new(),
        }
    }

    pub fn is_online(&self) -> bool {
        matches!(self.presence, Presence::Joining | Presence::Joined)
    }

    pub fn has_joined(&self) -> bool {
        self.presence == Presence::Joined
    }

    pub fn subscriber(&mut self) -> &mut Subscriber {
        self.subscriber.get_or_insert_default()
    }

    pub fn has_seen(&self, id: BroadcastId) -> bool {
        self.subscriber.as_ref().is_some_and(|it| it.has_seen(id))
    }

    pub fn take_unpublished(&mut self) -> Vec<Broadcast> {
        let waiting = self.subscriber.as_mut().map(|it| &mut it.unpublished);
        waiting.map(std::mem::take).unwrap_or_default()
    }

    pub fn power_off(&mut self, host: &mut Host<'_>) {
        host.power_off();
        self.presence = Presence::Offline;
        self.transfers = LazyTransfers::default();
        self.services.reset();
        self.abort_requests(host);
        self.subscriber = None;
        self.dead_contacts = ThinVec::new();
        self.is_asking = false;
    }

    pub fn call_server(
        &mut self,
        host: &mut Host<'_>,
        to: PeerId,
        message: Service,
        errand: Errand,
    ) {
        let rpc = &self.setup.environment.rpc;
        let timeout = self.services.timeout_for(to, rpc);
        self.services
            .call(host, to, message, errand, timeout, rpc.attempts);
    }

    pub fn tell_bootstrap(&mut self, host: &mut Host<'_>, message: Service) {
        self.call_server(
            host,
            self.setup.environment.bootstrap,
            message,
            Errand::Notice,
        );
    }

    pub fn join(&mut self, host: &mut Host<'_>) {
        if self.presence == Presence::Joining {
            self.become_member(host);
            if self.setup.reachable {
                self.tell_bootstrap(host, Service::Register);
            }
            Alarm::Joined.set(host, Time::ZERO);
        }
    }

    pub fn become_member(&mut self, host: &mut Host<'_>) {
        self.presence = Presence::Joined;
        host.report(Record::Joined);
        let first = self
            .setup
            .environment
            .contact_interval
            .scaled(self.random.random());
        Alarm::Refresh.set(host, first);
    }

    pub fn refresh(&mut self, host: &mut Host<'_>) {
        self.ask_for_contacts(host);
        Alarm::Refresh.set(host, self.setup.environment.contact_interval);
    }

    pub fn ask_for_contacts(&mut self, host: &mut Host<'_>) {
        if !std::mem::replace(&mut self.is_asking, true) {
            Alarm::Contacts.set(host, self.may_ask_at - host.now());
        }
    }

    pub fn send_hello(&mut self, host: &mut Host<'_>) {
        self.may_ask_at = host.now() + ASKING_PAUSE;
        let (is_member, dead) = (self.has_joined(), std::mem::take(&mut self.dead_contacts));
        let bootstrap = self.setup.environment.bootstrap;
        self.call_server(
            host,
            bootstrap,
            Service::Hello {
                is_member,
                is_reachable: self.setup.reachable,
                dead: dead.into(),
            },
            Errand::Contacts,
        );
    }

    pub fn on_contacts_received(&mut self) {
        self.is_asking = false;
    }

    pub fn report_dead_contact(&mut self, contact: PeerId) {
        if !self.dead_contacts.contains(&contact) {
            self.dead_contacts.push(contact);
        }
    }
}
