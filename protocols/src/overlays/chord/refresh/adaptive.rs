//! Periodic while requests are frequent, and improved reactive while they are rare.

use super::improved_reactive::ImprovedReactive;
use super::periodic::{Periodic, distinct_levels};
use super::{ChordConfig, Demand, Level, Refresh, Table};

/// The weight of the latest period in the observed rate.
const GAIN: f64 = 0.125;

#[derive(Debug)]
pub(super) struct Adaptive {
    periodic: Periodic,
    is_busy: bool,
    /// The requests of this period whose keys lay beyond the successor list.
    requests: u32,
    /// Such requests a second, smoothed.
    rate: f64,
    period: f64,
    fresh_for: f64,
    switch_rate: Option<f64>,
    hysteresis: f64,
}

impl Adaptive {
    pub(super) fn new(config: &ChordConfig, turn: u32) -> Self {
        Self {
            periodic: Periodic::new(turn),
            is_busy: false,
            requests: 0,
            rate: 0.0,
            period: config.stabilize.secs_f64(),
            fresh_for: config.fresh_for.secs_f64(),
            switch_rate: config.switch_rate,
            hysteresis: config.hysteresis,
        }
    }

    /// The rate at which both modes look up as many fingers. On demand, each finger is renewed every
    /// `fresh_for + fingers / rate`; in turn, every `fingers * period`. If a whole turn takes less
    /// than `fresh_for`, the periodic mode costs more at any rate.
    fn break_even(&self, fingers: f64) -> f64 {
        let slack = fingers * self.period - self.fresh_for;
        if slack > 0.0 {
            fingers / slack
        } else {
            f64::INFINITY
        }
    }

    fn end_period(&mut self, fingers: f64) {
        let latest = f64::from(std::mem::take(&mut self.requests)) / self.period;
        self.rate += GAIN * (latest - self.rate);
        let margin = if self.is_busy {
            1.0 - self.hysteresis
        } else {
            1.0 + self.hysteresis
        };
        self.is_busy = self.rate > margin * self.switch_rate.unwrap_or(self.break_even(fingers));
    }
}

impl Refresh for Adaptive {
    fn on_period(&mut self, table: &Table) -> Option<Level> {
        self.end_period(distinct_levels(table).count() as f64);
        if !self.is_busy {
            return None;
        }
        self.periodic.on_period(table)
    }

    fn on_request(&mut self, table: &Table, demand: Demand) -> Option<Level> {
        self.requests += u32::from(table.level_of(demand.key) < table.reach());
        if self.is_busy {
            return None;
        }
        ImprovedReactive.on_request(table, demand)
    }

    fn is_periodic(&self) -> bool {
        self.is_busy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_near_the_switch_keeps_whichever_mode_is_on() {
        let config = ChordConfig {
            switch_rate: Some(10.0),
            ..ChordConfig::default()
        };
        let mut adaptive = Adaptive::new(&config, 0);
        let modes = [12, 13, 8, 7].map(|rate| {
            for _ in 0..100 {
                adaptive.requests = rate;
                adaptive.end_period(7.0);
            }
            adaptive.is_periodic()
        });
        assert_eq!(modes, [false, true, true, false]);
    }
}
