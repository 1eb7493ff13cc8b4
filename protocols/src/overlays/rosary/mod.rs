//! Rosary (2005), an overlay for content delivery. Nearby peers form a group, which is a Pastry
//! ring under one root, and the roots form another ring. Each group holds its own copy of the
//! content, so most requests never leave it.
//!
//! Scenarios choose it with `kind = "rosary"`. Its parameters are in `docs/protocols/rosary.md`.

mod catalogue;
mod cautions;
mod config;
mod converge;
mod dispatch;
mod group;
mod holdings;
mod invariants;
mod join;
mod lookup;
mod merger;
mod message;
mod neighbourhood;
mod payload;
mod pulls;
mod push;
mod radius;
mod reconcile;
mod rendezvous;
mod reports;
mod restore;
mod rings;
mod search;
mod succession;
mod term;
mod timer;

use std::sync::Arc;

use crate::pastry::ring::ID_BITS;
use crate::{
    Agent, ConnectionId, Description, Id, LinkEvent, NoReply, Object, PeerId, Reply, Request,
    Setup, TransferEvent,
};
use config::Push;
pub(crate) use config::RosaryConfig;
use dispatch::Call;
use group::{Group, Root};
use holdings::Holdings;
use join::Joining;
use merger::Mergers;
use message::RosaryMessage;
use payload::Wish;
use term::{Candidate, Term};
use timer::Timer;

const ROOT: &str = "root";
const LEAF: &str = "leaf";

const TAKEOVERS: &str = "takeovers_per_s";
const MERGERS: &str = "mergers_per_s";
const MULTICASTS: &str = "popular_multicasts_per_s";

/// A count, a version or a few flags.
const FIELD_BYTES: u64 = 4;

type Context<'a> = crate::Context<'a, RosaryAgent>;

/// Rosary on one peer.
pub struct RosaryAgent {
    config: Arc<RosaryConfig>,
    me: Candidate,
    last_serial: u32,
    /// A peer is either looking for a group or in one.
    joining: Option<Box<Joining>>,
    group: Option<Group>,
    root: Option<Box<Root>>,
    holdings: Holdings,
    /// Requests made while it moves from one group to another.
    waiting: Vec<Wish>,
    mergers: Mergers,
}

impl RosaryAgent {
    /// Its group's id on the ring of roots (the Inter id), or `None` while it looks for a group.
    pub fn group(&self) -> Option<Id> {
        self.term().map(|term| term.group)
    }

    /// Whether it acts as its group's root.
    pub fn is_root(&self) -> bool {
        self.root.is_some()
    }

    /// The group's leaves in order of succession, as this peer last heard it from the root.
    pub fn heirs(&self) -> Vec<PeerId> {
        let heirs = self.group.iter().flat_map(|group| &group.list.heirs);
        heirs.map(|heir| heir.address).collect()
    }

    fn new(config: &Arc<RosaryConfig>, setup: &Setup) -> Self {
        Self {
            config: Arc::clone(config),
            me: Candidate::of(setup),
            last_serial: 0,
            joining: None,
            group: None,
            root: None,
            holdings: Holdings::default(),
            waiting: Vec::new(),
            mergers: Mergers::default(),
        }
    }

    fn next_serial(&mut self) -> u32 {
        self.last_serial = self.last_serial.wrapping_add(1);
        self.last_serial
    }

    fn term(&self) -> Option<Term> {
        self.group.as_ref().map(|group| group.term)
    }

    /// Its group, once it is a member of the group's ring.
    fn settled_group(&self) -> Option<&Group> {
        self.group.as_ref().filter(|group| group.intra.is_member())
    }

    fn on_report_due(&mut self, context: &mut Context<'_>) {
        if let Some(group) = &mut self.group
            && context.now() >= group.entered + self.config.join_timeout
        {
            group.intra.abandon_search();
        }
        if self.is_root() {
            self.tend_group(context);
        } else if !self.is_electing() {
            self.report(context);
        }
        self.tend_content(context);
    }
}

impl Agent for RosaryAgent {
    type Message = RosaryMessage;
    type Timer = Timer;
    type Call = Call;

    fn on_start(&mut self, context: &mut Context<'_>) {
        context.set_timer_within(self.config.report_interval, Timer::Report);
        context.set_timer_within(self.config.neighbour_interval, Timer::Neighbours);
        context.set_timer_within(self.config.heartbeat_interval, Timer::Heartbeat);
        context.set_timer_within(self.config.table_interval, Timer::Table);
        if !context.has_joined() {
            self.look_for_group(context, None);
        } else if self.is_root() {
            self.register(context);
        }
    }

    fn on_contacts(&mut self, context: &mut Context<'_>, contacts: &[PeerId]) {
        if let Some(joining) = &mut self.joining {
            joining.add_informants(contacts);
        }
        if let Some(group) = &self.group {
            group.intra.seek(context, group.term.address());
        }
        if let Some(&contact) = contacts.first() {
            self.ask_contact_for_roots(context, contact);
        }
    }

    fn on_message(&mut self, context: &mut Context<'_>, from: PeerId, message: RosaryMessage) {
        if !self.can_take(&message) {
            return context.refuse();
        }
        self.receive(context, from, message);
        self.take_events(context);
    }

    fn on_reply(&mut self, context: &mut Context<'_>, reply: Reply<RosaryMessage, Call>) {
        self.receive_reply(context, reply);
        self.take_events(context);
    }

    fn on_no_reply(&mut self, context: &mut Context<'_>, failure: NoReply<RosaryMessage, Call>) {
        self.receive_failure(context, failure);
        self.take_events(context);
    }

    fn on_link(
        &mut self,
        context: &mut Context<'_>,
        _: ConnectionId,
        peer: PeerId,
        event: LinkEvent<RosaryMessage>,
    ) {
        if let LinkEvent::Message(message) = event {
            self.on_message(context, peer, message);
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Report => {
                context.set_timer(self.config.report_interval, timer);
                self.on_report_due(context);
            }
            Timer::Neighbours => {
                context.set_timer(self.config.neighbour_interval, timer);
                self.refresh_neighbourhood(context);
            }
            Timer::Heartbeat => {
                context.set_timer(self.config.heartbeat_interval, timer);
                self.heartbeat(context);
            }
            Timer::Table => {
                context.set_timer(self.config.table_interval, timer);
                self.refresh_tables(context);
            }
            Timer::Rehome => self.on_rehome_due(context),
            Timer::Copying => self.on_notice_due(context),
            Timer::Search(query) => self.on_search_timeout(context, query),
        }
        self.take_events(context);
    }

    fn on_request(&mut self, context: &mut Context<'_>, request: Request) {
        let Some(object) = request.object else {
            return context.not_found(request.query);
        };
        let wish = Wish {
            query: request.query,
            object,
            hops: 0,
        };
        self.look_up(context, wish);
        self.take_events(context);
    }

    fn on_publish(&mut self, context: &mut Context<'_>, object: Object) -> bool {
        if self.config.push != Push::None {
            self.publish(context, object);
            self.take_events(context);
        }
        true
    }

    fn on_transfer(&mut self, context: &mut Context<'_>, event: TransferEvent) {
        match event {
            TransferEvent::Pulled { from, object } => self.on_pulled(context, from, object),
            TransferEvent::PullFailed { from, object } => {
                self.on_pull_failed(context, from, object);
            }
            TransferEvent::Refused { from, object } => self.on_refused(context, from, object),
            _ => {}
        }
        self.take_events(context);
    }

    fn on_leave(&mut self, context: &mut Context<'_>) {
        self.give_up_all(context);
        let Some(group) = self.settled_group() else {
            return;
        };
        group.intra.leave(context);
        group.intra.bequeath(context, self.loose_copies(context));
        let superior = match &self.root {
            Some(root) => {
                root.inter.leave(context);
                self.resign(context);
                context.setup().rendezvous()
            }
            None => group.term.address(),
        };
        self.post(context, superior, RosaryMessage::Goodbye);
    }

    fn describe(&self) -> Description {
        let Some(group) = &self.group else {
            return Description::default();
        };
        let inter = group.term.group.hex(ID_BITS);
        Description {
            overlay_id: Some(format!("{inter}{}", group.intra.me().id.hex(ID_BITS))),
            role: Some(if self.is_root() { ROOT } else { LEAF }),
            group: Some(inter),
            ..Description::default()
        }
    }
}
