//! Which step of the wheel an event falls in. Each slot has two: the main lane's, then the routers'.

use overlaysim_units::Time;

use crate::event::Kind;

/// Slots are from 8 us to 1 ms wide.
pub(crate) const NARROWEST_SLOT: Time = Time::from_micros(8);
const WIDEST_SLOT: Time = Time::from_millis(1);
/// A slot is narrowed to this share, if the main lane can then take twice as many at a time.
const WORTHWHILE_SHARE: f64 = 0.75;

pub(super) struct Scale {
    /// The steps in 2^64 picoseconds.
    rate: u64,
    /// The main lane takes this power of two in steps at a time.
    main_bits: u32,
    /// For each kind of event, the bits of a step that it keeps.
    lanes: [u64; Kind::COUNT],
}

impl Scale {
    /// No slot is wider than `shortest_delay`, unless that is too narrow. Routers have a lane if it
    /// is known how long they take at least to reach a host.
    pub fn new(shortest_delay: Time, to_hosts: Option<Time>) -> Self {
        let widest = shortest_delay.clamp(NARROWEST_SLOT, WIDEST_SLOT);
        let main = to_hosts.unwrap_or(widest).clamp(widest, WIDEST_SLOT);
        let slot_bits = (main.picos() / widest.scaled(WORTHWHILE_SHARE).picos()).ilog2();
        let slot = widest.picos().min(main.picos() >> slot_bits);
        let main_bits = slot_bits + 1;
        let mut lanes = [u64::MAX << main_bits; Kind::COUNT];
        if to_hosts.is_some() {
            lanes[Kind::Hop as usize] = u64::MAX;
        }
        let rate = (2u128 << u64::BITS).div_ceil(slot.into()) as u64;
        Self {
            rate: rate.next_multiple_of(1 << main_bits),
            main_bits,
            lanes,
        }
    }

    /// The routers' step of the slot that holds `time`.
    #[inline(always)]
    pub fn last_step(&self, time: Time) -> u64 {
        ((u128::from(time.picos()) * u128::from(self.rate)) >> u64::BITS) as u64 | 1
    }

    #[inline(always)]
    pub fn step(&self, time: Time, kind: Kind) -> u64 {
        self.last_step(time) & self.lanes[kind as usize]
    }

    /// No time in the slot of `step` is earlier.
    pub fn start(&self, step: u64) -> Time {
        Time::from_picos(((u128::from(step & !1) << u64::BITS) / u128::from(self.rate)) as u64)
    }

    /// Multiplied by this, and wrapping, the times in `step` keep their order and fill a word's range.
    #[inline(always)]
    pub fn spread(&self, step: u64) -> u64 {
        self.rate
            >> if step.is_multiple_of(2) {
                self.main_bits
            } else {
                1
            }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn what_crosses_a_link_falls_in_a_step_that_is_yet_to_come() {
        let mut random = overlaysim_units::random::stream(1, "scale", 0);
        let mut time = |bits: std::ops::Range<u32>| {
            let least = 1 << random.random_range(bits);
            Time::from_picos(random.random_range(least..2 * least))
        };
        for _ in 0..200_000 {
            let (delay, now) = (time(23..33), time(0..63));
            let to_hosts = delay + time(0..33);
            let scale = Scale::new(delay, Some(to_hosts));
            let step = scale.step(now, Kind::Hop);
            assert!(scale.step(now + delay, Kind::Hop) > step);
            assert!(scale.step(now + to_hosts, Kind::Delivery) > step);
            assert!(scale.step(now, Kind::Timer) < step && scale.start(step) <= now);
            let soon = now + time(0..30);
            for kind in [Kind::Hop, Kind::Timer] {
                let step = scale.step(now, kind);
                let key = |time: Time| time.picos().wrapping_mul(scale.spread(step));
                assert!(scale.step(soon, kind) > step || key(now) < key(soon));
            }
        }
    }
}
