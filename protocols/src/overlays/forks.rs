//! Keeping a routed message from multiplying under loss.
//!
//! A hop that meets silence may have lost only its acknowledgements, so going round it can fork
//! the message. Unchecked, every hop would multiply the copies. So each copy that may be a second
//! one is marked, and a peer passes on only the first marked copy that it sees. The unmarked copy
//! is never dropped, and a calm network keeps no state.

use std::collections::BTreeMap;

use overlaysim_units::Time;

/// Copies that are further apart than this are too late to multiply.
const MEMORY: Time = Time::from_secs(60);

/// What tells a routed message from others for the same key.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trail {
    /// The microsecond at which its first peer sent it, modulo 2^32. Zero until then.
    tag: u32,
    is_fork: bool,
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

    /// Whether it is a marked copy of a message that set out more than `patience` ago.
    #[inline]
    pub fn is_overdue(self, now: Time, patience: Time) -> bool {
        let age = (now.micros() as u32)
            .saturating_add(1)
            .wrapping_sub(self.tag);
        self.is_fork && u64::from(age) > patience.micros()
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
        trail.is_fork = true;
        self.admit(key, *trail, now);
    }

    /// Whether a message that has arrived is to be passed on.
    #[inline]
    pub fn admit(&mut self, key: K, trail: Trail, now: Time) -> bool {
        if !trail.is_fork {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_second_marked_copy_of_one_message_is_dropped() {
        let mut forks = Forks::default();
        let mut admit = |key, tag, is_fork, seconds| {
            forks.admit(key, Trail { tag, is_fork }, Time::from_secs(seconds))
        };
        assert!(admit('a', 1, false, 0) && admit('a', 1, true, 1));
        assert!(!admit('a', 1, true, 2));
        assert!(admit('a', 1, false, 3) && admit('a', 2, true, 3) && admit('b', 1, true, 3));
        assert!(admit('a', 1, true, 100));
    }
}
