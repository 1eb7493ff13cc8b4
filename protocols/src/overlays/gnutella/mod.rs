//! Gnutella 0.6: an unstructured overlay that floods queries over long-lived TCP links.
//!
//! With one tier every peer floods. With two, only ultrapeers do, and a leaf hears a query only if
//! its query-routing table matches.
//!
//! Scenarios choose it with `kind = "gnutella"`. Its parameters are in
//! `docs/protocols/gnutella.md`.

mod advertise;
mod cautions;
mod config;
mod flood;
mod handshake;
mod invariants;
mod links;
mod message;
mod neighbours;
mod ping;
mod pong_cache;
mod push;
mod qrp;
mod timer;
mod wire;

use std::sync::Arc;

use overlaysim_units::Time;

use crate::given_up::GivenUp;
use crate::{
    Agent, ConnectionId, Description, LinkEvent, Object, PeerId, QueryId, Request, TransferEvent,
};
pub(crate) use config::GnutellaConfig;
use flood::Seen;
use links::Links;
use message::GnutellaMessage;
use pong_cache::PongCache;
use qrp::Table;
use timer::Timer;

const ULTRAPEER: &str = "ultrapeer";
const LEAF: &str = "leaf";
/// Searches whose first hit came after the origin had been tried.
const LATE_HITS: &str = "late_hits_per_s";
/// The pause before a published object is asked for again.
const PULL_RETRY: Time = Time::from_secs(10);

type Context<'a> = crate::Context<'a, GnutellaAgent>;

/// Gnutella on one peer.
// What a repeated query needs comes first, where the engine fetches it ahead.
#[repr(C)]
pub struct GnutellaAgent {
    seen: Seen<QueryId>,
    config: Arc<GnutellaConfig>,
    links: Links,
    is_leaf: bool,
    /// The way to each firewalled holder whose hit for a query has passed.
    push_routes: Seen<(QueryId, PeerId)>,
    /// The last few searches that were given up and have had no hit since.
    given_up: GivenUp<QueryId, { flood::WATCHED_SEARCHES }>,
    pongs: PongCache,
    /// Addresses from the bootstrap server and from refusals, the latest last.
    suggestions: Vec<PeerId>,
    /// The peers not to be asked for a link again in this ping interval.
    tried: Vec<PeerId>,
    /// The lists of contacts received since it last had a link.
    lonely_rounds: u8,
    /// The pings sent, which numbers them.
    pings: u32,
    /// A leaf's table, as its ultrapeers have it.
    own_table: Table,
    /// When its links or its table last changed.
    changed_at: Time,
}

impl GnutellaAgent {
    fn new(config: Arc<GnutellaConfig>, is_leaf: bool) -> Self {
        Self {
            config,
            is_leaf,
            links: Links::default(),
            seen: Seen::default(),
            push_routes: Seen::default(),
            given_up: GivenUp::default(),
            pongs: PongCache::default(),
            suggestions: Vec::new(),
            tried: Vec::new(),
            lonely_rounds: 0,
            pings: 0,
            own_table: Table::default(),
            changed_at: Time::ZERO,
        }
    }

    /// The peers that it has open links to, leaves included.
    pub fn neighbours(&self) -> impl Iterator<Item = PeerId> {
        self.links.open().map(|link| link.peer)
    }

    /// Whether it is a leaf of a two-tier overlay, and so forwards nothing.
    pub fn is_leaf(&self) -> bool {
        self.is_leaf
    }

    #[inline]
    fn receive(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        message: GnutellaMessage,
    ) {
        match message {
            GnutellaMessage::Query(query) => self.on_query(context, link, peer, query),
            GnutellaMessage::Hit(hit) => self.on_hit(context, peer, hit),
            GnutellaMessage::Push(push) => self.on_push(context, push),
            GnutellaMessage::Handshake(leg) => self.on_handshake(context, link, peer, &leg),
            GnutellaMessage::Ping(ping) => self.on_ping(context, link, ping),
            GnutellaMessage::Pongs(pongs) => self.on_pongs(context, link, &pongs),
            GnutellaMessage::Bye(why) => self.on_bye(context, link, why),
            GnutellaMessage::QrpReset { .. } => {
                if let Some(table) = self.table_of(link) {
                    *table = Table::default();
                }
            }
            GnutellaMessage::QrpPatch(patch) => {
                if let Some(table) = self.table_of(link) {
                    table.apply(&patch);
                }
            }
        }
    }

    fn table_of(&mut self, link: ConnectionId) -> Option<&mut Table> {
        self.links.get_mut(link)?.leaf.as_deref_mut()
    }
}

impl Agent for GnutellaAgent {
    type Message = GnutellaMessage;
    type Timer = Timer;
    type Call = ();

    fn on_start(&mut self, context: &mut Context<'_>) {
        if self.is_leaf {
            self.own_table = Table::of(context.store(), self.config.qrp_bits);
        }
        context.set_timer_within(self.config.ping_interval, Timer::Tick);
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        self.use_contacts(context, contacts);
    }

    /// Gnutella peers send no datagrams.
    fn on_message(&mut self, context: &mut Context<'_>, _: PeerId, _: GnutellaMessage) {
        context.refuse();
    }

    #[inline]
    fn on_link(
        &mut self,
        context: &mut Context<'_>,
        link: ConnectionId,
        peer: PeerId,
        event: LinkEvent<GnutellaMessage>,
    ) {
        match event {
            LinkEvent::Message(message) => self.receive(context, link, peer, message),
            LinkEvent::Opened => {}
            LinkEvent::Closed | LinkEvent::Failed => self.on_link_lost(context, link),
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Tick => self.on_tick(context),
            Timer::Handshake(link) => self.on_handshake_deadline(context, link),
            Timer::Ping(link) => self.on_ping_due(context, link),
            Timer::Close(link) => self.on_drained(context, link),
            Timer::GiveUp(query) => self.give_up(context, query),
            Timer::Pull(object) => context.pull(context.setup().origin(), *object),
        }
    }

    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        match request.object {
            Some(object) => self.search(context, request.query, object.id),
            None => context.not_found(request.query),
        }
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        let is_taken = context.setup().shares && context.accepts_after_pulls(object);
        if is_taken {
            context.pull(context.setup().origin(), object);
        }
        is_taken
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        match event {
            TransferEvent::Pulled { object, .. } | TransferEvent::Kept { object } => {
                self.advertise(context, object.id);
            }
            TransferEvent::Evicted { object } => self.withdraw(context, object.id),
            TransferEvent::PullFailed { object, .. } => {
                context.set_timer(PULL_RETRY, Timer::Pull(Box::new(object)));
            }
            _ => {}
        }
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.say_goodbye(context);
    }

    fn describe(&self) -> Description {
        let role = if self.is_leaf { LEAF } else { ULTRAPEER };
        Description {
            role: self.config.has_two_tiers().then_some(role),
            ..Description::default()
        }
    }
}
