//! Keeping a routed message from multiplying under loss.
//!
//! A hop that meets silence may have lost only its acknowledgements, so going round it can fork
//! the message. Unchecked, every hop would multiply the copies. So each copy that may be a second
//! one is marked, and a peer passes on only the first marked copy that it sees. The unmarked copy
//! is never dropped, and a calm network keeps no state.

use std::collections::BTreeMap;

use overlaysim_units::Time;

use crate::{Agent, Caution, Context, Id};

/// Copies that are further apart than this are too late to multiply.
const MEMORY: Time = Time::from_secs(60);
/// A repeated copy adds this to a peer's alarm, and any other arrival takes one away. So the alarm
/// rises while over a quarter of the arrivals are repeats.
const ALARM_FOR_A_REPEAT: u8 = 3;
const STORM_ALARM: u8 = 24;
/// In a storm, a copy goes round at most this many silent hops.
const MOST_DETOURS: u8 = 2;

/// What tells a routed message from others for the same key.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trail {
    /// The microsecond at which its first peer sent it, modulo 2^32. Zero until then.
    tag: u32,
    /// The silent hops that this copy has gone round. With any, it is marked.
    detours: u8,
}

impl Trail {
    pub const WIRE_BYTES: u64 = 4;

    /// Gives the message its tag, if it has none yet.
    #[inline]
    pub fn begin(&mut self, now: Time) {
        if self.tag == 0 {
            self.tag = (now.micros() as u32).max(1);
        }
    }

    /// Whether it has gone round more silent hops than a storm allows.
    #[inline]
    pub fn is_astray(self) -> bool {
        self.detours > MOST_DETOURS
    }

    /// Whether it is a marked copy of a message that set out more than `patience` ago.
    #[inline]
    pub fn is_overdue(self, now: Time, patience: Time) -> bool {
        let age = (now.micros() as u32)
            .saturating_add(1)
            .wrapping_sub(self.tag);
        self.detours > 0 && u64::from(age) > patience.micros()
    }
}

/// The marked copies that a peer has passed on lately, by key and tag.
#[derive(Debug)]
pub struct Forks<K>(Option<Box<Passed<K>>>);

#[derive(Debug)]
struct Passed<K> {
    at: BTreeMap<(K, u32), Time>,
    next_sweep: Time,
}

impl<K> Default for Forks<K> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: Ord> Forks<K> {
    /// Marks a message whose hop has met silence, before it goes another way.
    pub fn fork(&mut self, key: K, trail: &mut Trail, now: Time) {
        trail.detours = trail.detours.saturating_add(1);
        self.admit(key, *trail, now);
    }

    /// Whether a message that has arrived is to be passed on.
    #[inline]
    pub fn admit(&mut self, key: K, trail: Trail, now: Time) -> bool {
        if trail.detours == 0 {
            return true;
        }
        let passed = self.0.get_or_insert_with(|| {
            let (at, next_sweep) = (BTreeMap::new(), now + MEMORY);
            Box::new(Passed { at, next_sweep })
        });
        let is_recent = |at: Time| now < at + MEMORY;
        if now >= passed.next_sweep {
            passed.at.retain(|_, at| is_recent(*at));
            passed.next_sweep = now + MEMORY;
        }
        !passed
            .at
            .insert((key, trail.tag), now)
            .is_some_and(is_recent)
    }
}

/// Rings while repeated copies abound among the lookups that arrive, and for a while after.
#[derive(Debug, Default)]
struct Alarm {
    level: u8,
    until: Time,
}

impl Alarm {
    #[inline]
    fn record(&mut self, is_repeat: bool, now: Time) {
        self.level = match is_repeat {
            true => STORM_ALARM.min(self.level + ALARM_FOR_A_REPEAT),
            false => self.level.saturating_sub(1),
        };
        if self.level == STORM_ALARM {
            self.until = now + MEMORY;
        }
    }
}

/// For the overlays whose papers drop no copy. It leaves lookups alone outside a storm, which is
/// when loss is heavy or repeated copies abound.
#[derive(Debug, Default)]
pub struct StormGuard {
    forks: Forks<Id>,
    /// Whether repeated and overdue copies are dropped outside a storm too.
    drops_forks: bool,
    alarm: Alarm,
    has_acted: bool,
}

impl StormGuard {
    pub fn new(drops_forks: bool) -> Self {
        Self {
            drops_forks,
            ..Self::default()
        }
    }

    /// Marks a lookup whose hop has met silence, before it goes another way.
    pub fn fork(&mut self, key: Id, trail: &mut Trail, now: Time) {
        self.forks.fork(key, trail, now);
    }

    /// Whether a lookup that has arrived is to be taken up.
    #[inline]
    pub fn admit<A: Agent>(&mut self, context: &Context<'_, A>, key: Id, trail: Trail) -> bool {
        let is_repeat = !self.forks.admit(key, trail, context.now());
        self.alarm.record(is_repeat, context.now());
        !(is_repeat && (self.drops_forks || self.acts(context)))
    }

    /// Whether a lookup is to go no further.
    #[inline]
    pub fn stops<A: Agent>(&mut self, context: &Context<'_, A>, trail: Trail) -> bool {
        match trail.is_overdue(context.now(), context.setup().request_timeout()) {
            true => self.drops_forks || self.acts(context),
            false => trail.is_astray() && self.acts(context),
        }
    }

    /// Whether a copy is dropped that only a storm condemns.
    fn acts<A: Agent>(&mut self, context: &Context<'_, A>) -> bool {
        let is_storm = context.is_loss_heavy() || context.now() < self.alarm.until;
        self.has_acted |= is_storm;
        is_storm
    }

    /// Says so if any of the members' `guards` has acted.
    pub fn caution<'a>(guards: impl Iterator<Item = &'a Self>) -> Option<Caution> {
        let count = guards.filter(|guard| guard.has_acted).count();
        (count > 0).then(|| {
            let detail = format!(
                "Lost acknowledgements made lookups multiply, until {count} peers began to drop \
                 copies, which the published protocol does not do. Traffic and answers under that \
                 loss depend on it. Raise `rpc.attempts`, or lower the loss."
            );
            Caution::new("lookups-multiplied", detail)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_second_marked_copy_of_one_message_is_dropped() {
        let mut forks = Forks::default();
        let mut admit = |key, tag, is_fork: bool, seconds| {
            let detours = is_fork.into();
            forks.admit(key, Trail { tag, detours }, Time::from_secs(seconds))
        };
        assert!(admit('a', 1, false, 0) && admit('a', 1, true, 1));
        assert!(!admit('a', 1, true, 2));
        assert!(admit('a', 1, false, 3) && admit('a', 2, true, 3) && admit('b', 1, true, 3));
        assert!(admit('a', 1, true, 100));
    }

    #[test]
    fn the_alarm_rings_only_once_repeats_abound() {
        let rings_at = |one_in: u32| {
            let mut alarm = Alarm::default();
            (1..200).for_each(|arrival| alarm.record(arrival % one_in == 0, Time::ZERO));
            alarm.until > Time::ZERO
        };
        assert_eq!([5, 4, 3].map(rings_at), [false, false, true]);
    }
}
