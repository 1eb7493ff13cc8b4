//! Estimating lambda, the departures per peer per second, from the one position that a peer watches.

use overlaysim_units::Time;

/// The rate counts as known once the position has been watched for this share of the memory.
const ENOUGH_WATCHING: f64 = 0.25;

/// The departures seen, and the seconds spent watching for them. Both fade at the same pace and are
/// averaged apart, so that neither quiet time nor gossip biases their ratio.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Evidence {
    departures: f64,
    seconds: f64,
}

#[derive(Debug)]
pub(super) struct LeaveRate {
    memory: f64,
    evidence: Evidence,
    /// The time up to which `evidence` runs.
    as_of: Time,
}

impl LeaveRate {
    pub(super) fn new(memory: Time, now: Time) -> Self {
        Self {
            memory: memory.secs_f64(),
            evidence: Evidence::default(),
            as_of: now,
        }
    }

    pub(super) fn evidence(&self, now: Time) -> Evidence {
        let fade = (-(now - self.as_of).secs_f64() / self.memory).exp();
        Evidence {
            departures: self.evidence.departures * fade,
            seconds: self.evidence.seconds * fade + self.memory * (1.0 - fade),
        }
    }

    pub(super) fn estimate(&self, now: Time) -> Option<f64> {
        let evidence = self.evidence(now);
        let is_known = evidence.seconds >= ENOUGH_WATCHING * self.memory;
        is_known.then(|| evidence.departures / evidence.seconds)
    }

    /// The paper's rate, which exists only once a departure has been seen or heard of.
    pub(super) fn estimate_once_measured(&self, now: Time) -> Option<f64> {
        let evidence = self.evidence(now);
        (evidence.departures > 0.0 && evidence.seconds > 0.0)
            .then(|| evidence.departures / evidence.seconds)
    }

    pub(super) fn replace(&mut self, evidence: Evidence, now: Time) {
        (self.evidence, self.as_of) = (evidence, now);
    }

    pub(super) fn count_departure(&mut self, now: Time) {
        self.replace(self.evidence(now), now);
        self.evidence.departures += 1.0;
    }

    /// Completes an exchange in which this peer gave `ours` and got `theirs`. What it has learned
    /// since it gave is kept, so the sum over all peers does not change.
    pub(super) fn average(&mut self, ours: Evidence, theirs: Evidence, now: Time) {
        let present = self.evidence(now);
        let departures = present.departures + (theirs.departures - ours.departures) / 2.0;
        let mixed = Evidence {
            // Exchanges that overlap can take a little more than is left.
            departures: departures.max(0.0),
            seconds: present.seconds + (theirs.seconds - ours.seconds) / 2.0,
        };
        self.replace(mixed, now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMORY: Time = Time::from_secs(100);

    #[test]
    fn regular_departures_give_their_rate_from_the_start_and_quiet_lowers_it() {
        let mut rate = LeaveRate::new(MEMORY, Time::ZERO);
        assert_eq!(rate.estimate(Time::from_secs(10)), None);
        for second in (1..1000).step_by(2) {
            rate.count_departure(Time::from_secs(second));
            let estimate = rate.estimate(Time::from_secs(second + 1));
            assert!(estimate.map_or(second < 30, |value| (value - 0.5).abs() < 1e-3));
        }
        let later = rate.estimate(Time::from_secs(1100)).unwrap();
        assert!((later - 0.5 / std::f64::consts::E).abs() < 1e-3);
    }

    #[test]
    fn an_exchange_keeps_the_sum_even_if_a_departure_comes_midway() {
        let [mut a, mut b] = [(); 2].map(|()| LeaveRate::new(MEMORY, Time::ZERO));
        (0..4).for_each(|_| a.count_departure(Time::ZERO));
        let (from_a, from_b) = (a.evidence(Time::ZERO), b.evidence(Time::ZERO));
        b.average(from_b, from_a, Time::ZERO);
        a.count_departure(Time::ZERO);
        a.average(from_a, from_b, Time::ZERO);
        assert_eq!((a.evidence.departures, b.evidence.departures), (3.0, 2.0));
    }
}
