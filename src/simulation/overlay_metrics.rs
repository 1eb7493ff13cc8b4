//! The rows of `metrics.csv`: rates of what agents count, and what the judge observes.

use overlaysim_protocols::{Configured, Setup, harness};
use overlaysim_sim::Simulation;
use overlaysim_traces::RunWriter;
use overlaysim_units::Time;

use crate::settings::Settings;

/// Counted in every overlay, since a query's row shows only its last answer.
pub(super) const FAILED_DOWNLOADS: &str = "failed_downloads_per_s";

pub(super) struct OverlayMetrics {
    interval: Time,
    last_written: Time,
    counts: Vec<(&'static str, u64)>,
}

impl OverlayMetrics {
    pub fn new(overlay: &Configured, settings: &Settings, peers: &[Setup]) -> Self {
        let shared = settings
            .workload
            .moves_content()
            .then_some(&FAILED_DOWNLOADS);
        let names = overlay.kind().counters.iter().chain(shared);
        let names = names.chain(harness::store_counters(peers));
        let counts = names.map(|&name| (name, 0)).collect();
        Self {
            interval: settings.trace.metrics_interval,
            last_written: Time::ZERO,
            counts,
        }
    }

    pub fn count(&mut self, name: &str, amount: u64) {
        let counter = self.counts.iter_mut().find(|counter| counter.0 == name);
        let Some((_, count)) = counter else {
            panic!("`{name}` is missing from the overlay's COUNTERS")
        };
        *count += amount;
    }

    /// A rate is dated at the start of the interval that it covers, so that one from before the
    /// warm-up never counts as after it.
    pub fn write_if_due(
        &mut self,
        writer: &mut RunWriter,
        simulation: &Simulation,
        overlay: &Configured,
        peers: u32,
    ) {
        let now = simulation.now();
        if now < self.last_written + self.interval {
            return;
        }
        for (name, count) in &mut self.counts {
            let rate = std::mem::take(count) as f64 / self.interval.secs_f64();
            writer.metric(self.last_written, name, rate);
        }
        for (name, value) in overlay.runnable().observe(simulation, peers) {
            writer.metric(now, name, value);
        }
        self.last_written = now;
    }
}
