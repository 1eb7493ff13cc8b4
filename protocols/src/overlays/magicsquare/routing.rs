//! Routing to the owner of an id.

use overlaysim_units::Time;

use super::links::{Contact, Side};
use super::message::Message;
use super::payload::{Errand, Routed};
use super::{Call, Context, MagicSquareAgent, Timer};
use crate::{Answer, Id, QueryId};

/// How long a message with nowhere to go waits for links or boundaries to settle.
pub const PAUSE: Time = Time::from_millis(250);
/// A message is dropped after this many pauses and failed hops.
pub const MOST_SETBACKS: u8 = 24;

/// A lookup is repeated once, when this share of the user's timeout has gone.
const REPEAT_AFTER: f64 = 0.5;

/// An errand of upkeep that has met silence is dropped at this age, since it has been repeated.
const UPKEEP_PATIENCE: Time = Time::from_secs(10);

impl MagicSquareAgent {
    pub(super) fn look_up(&mut self, context: &mut Context<'_>, query: QueryId, key: Id) {
        let delay = context.setup().request_timeout().scaled(REPEAT_AFTER);
        context.set_timer(delay, Timer::RepeatLookup(query, key));
        self.route(context, Routed::new(key, Errand::Lookup(query)));
    }

    pub(super) fn repeat_lookup(&mut self, context: &mut Context<'_>, query: QueryId, key: Id) {
        if context.is_searching(query) {
            self.route(context, Routed::new(key, Errand::Lookup(query)));
        }
    }

    pub(super) fn on_routed(&mut self, context: &mut Context<'_>, mut routed: Box<Routed>) {
        routed.hops += 1;
        if self
            .route_forks
            .admit(routed.key, routed.trail, context.now())
        {
            self.route(context, routed);
        }
    }

    pub(super) fn fork_route(&mut self, routed: &mut Routed, now: Time) {
        self.route_forks.fork(routed.key, &mut routed.trail, now);
    }

    pub(super) fn route(&mut self, context: &mut Context<'_>, mut routed: Box<Routed>) {
        let patience = match routed.errand {
            Errand::Lookup(_) => context.setup().request_timeout(),
            _ => UPKEEP_PATIENCE,
        };
        if routed.trail.is_overdue(context.now(), patience) {
            return;
        }
        routed.trail.begin(context.now());
        if self.place.owns(routed.key) {
            return self.run_errand(context, *routed);
        }
        let next = self.next_hop(&mut routed);
        let message = Message::Routed(routed);
        match next {
            Some(next) => context.call(next.address, message, Call::Forward),
            None => context.set_timer(PAUSE, Timer::Resume(Box::new(message))),
        }
    }

    pub(super) fn reroute(&mut self, context: &mut Context<'_>, mut routed: Box<Routed>) {
        routed.side = None;
        routed.setbacks += 1;
        if routed.setbacks <= MOST_SETBACKS {
            self.route(context, routed);
        }
    }

    /// Only the step to the successor passes the key. From there the way is left, so no route loops.
    fn next_hop(&self, routed: &mut Routed) -> Option<Contact> {
        let (me, key) = (self.me().id, routed.key);
        let shorter = || std::cmp::min_by_key(Side::Right, Side::Left, |s| s.distance(me, key));
        let side = *routed.side.get_or_insert_with(shorter);
        let next = self.links.towards(side, key);
        if next.is_some() || side == Side::Left {
            return next;
        }
        routed.side = Some(Side::Left);
        let successor = self.links.at(Side::Right, 0)?;
        (!successor.is_suspect).then_some(successor.contact)
    }

    fn run_errand(&mut self, context: &mut Context<'_>, routed: Routed) {
        let (me, hops) = (self.me().address, routed.hops);
        match routed.errand {
            Errand::Lookup(query) if query.peer == me => {
                context.answer(query, Answer::overlay(me, hops));
            }
            Errand::Lookup(query) => {
                context.call(query.peer, Message::Found { query, hops }, Call::Notice);
            }
            Errand::Join(joiner) if joiner.address == me => {}
            Errand::Join(joiner) => self.welcome(context, joiner),
            Errand::Check(member) => self.probe(context, &[member]),
            Errand::Report { index, report } => self.on_stretch_report(context, index, report),
        }
    }
}
