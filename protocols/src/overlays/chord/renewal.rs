//! Looking up fingers, and holding back the requests that wait for them.

use overlaysim_units::Time;

use super::fingers::Level;
use super::message::{Lookup, Purpose, Timer};
use super::refresh::Demand;
use super::ring::Contact;
use super::{ChordAgent, Context, FINGER_LOOKUPS};

/// The requests that need one finger.
#[derive(Debug)]
pub(super) struct Waiting {
    level: Level,
    until: Time,
    count: usize,
    held: Vec<Lookup>,
}

impl ChordAgent {
    pub(super) fn look_up_finger(&mut self, context: &mut Context<'_>, level: Level) {
        context.count(FINGER_LOOKUPS, 1);
        let start = level.start(self.table.me().id);
        self.look_up(context, start, Purpose::Finger(level));
    }

    /// The finger that the refresh rule wants renewed before `lookup` goes to `next`. Only users'
    /// requests are asked about, so one finger lookup never causes another.
    pub(super) fn stale_finger(
        &mut self,
        context: &Context<'_>,
        lookup: &Lookup,
        next: Contact,
    ) -> Option<Level> {
        let (key, now) = (lookup.key, context.now());
        if lookup.purpose.query().is_none() || self.config.is_frozen(now) {
            return None;
        }
        let demand = Demand { key, next, now };
        self.refresh.on_request(&self.table, demand)
    }

    /// Renews a finger for a request, which is `held` meanwhile if given. Requests share a lookup.
    pub(super) fn await_finger(
        &mut self,
        context: &mut Context<'_>,
        level: Level,
        held: Option<Lookup>,
    ) {
        let known = self.waiting.iter().position(|w| w.level == level);
        let index = known.unwrap_or_else(|| {
            context.set_timer(self.config.buffer_for, Timer::Release(level));
            self.waiting.push(Waiting {
                level,
                until: context.now() + self.config.buffer_for,
                count: 0,
                held: Vec::new(),
            });
            self.waiting.len() - 1
        });
        let waiting = &mut self.waiting[index];
        let sends_lookup = waiting.count.is_multiple_of(self.config.resend_every);
        waiting.count += 1;
        waiting.held.extend(held);
        if sends_lookup {
            self.look_up_finger(context, level);
        }
    }

    pub(super) fn on_finger(&mut self, context: &mut Context<'_>, level: Level, peer: Contact) {
        let (me, fresh_until) = (self.table.me().id, context.now() + self.config.fresh_for);
        self.table.fingers.renew(me, level, peer, fresh_until);
        self.release(context, level, Time::MAX);
    }

    /// Passes on the requests that wait for `level`, if their wait ends `by` then.
    pub(super) fn release(&mut self, context: &mut Context<'_>, level: Level, by: Time) {
        let is_due = |waiting: &Waiting| waiting.level == level && waiting.until <= by;
        if let Some(index) = self.waiting.iter().position(is_due) {
            for lookup in self.waiting.swap_remove(index).held {
                self.advance(context, lookup);
            }
        }
    }
}
