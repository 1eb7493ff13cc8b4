//! Whether a run measured what its user thinks. `docs/cautions.md` lists the findings.

mod drift;
mod links;
mod processing;
mod requests;
mod settling;

use std::ops::Range;

use overlaysim_protocols::Configured;
use overlaysim_sim::Simulation;
use overlaysim_traces::{Caution, QueryRecord};
use overlaysim_units::Time;

use self::drift::Drift;
use self::links::Links;
use self::processing::Processing;
use self::requests::Requests;
use self::settling::Settling;
pub(super) use self::settling::Unsettled;
use crate::settings::Settings;
use crate::workloads::Outline;

/// A link or a peer that is busy for this share of the time has a standing queue.
const BUSY_SHARE: f64 = 0.9;

/// What is watched as a run goes, in memory that does not grow with simulated time.
pub(super) struct Watch {
    /// When the requests that count are made.
    window: Range<Time>,
    settling: Settling,
    requests: Requests,
    has_requests: bool,
    drift: Option<Drift>,
    links: Links,
    processing: Processing,
}

impl Watch {
    pub fn new(settings: &Settings, outline: &Outline, overlay: &Configured) -> Self {
        let window = outline.measured.start..outline.measured.end.min(settings.duration);
        Self {
            settling: Settling::new(settings, outline),
            requests: Requests::new(settings, overlay),
            has_requests: outline.has_requests,
            drift: Drift::new(settings, outline, &window),
            links: Links::new(settings, outline),
            processing: Processing::default(),
            window,
        }
    }

    /// Looks at the run after a step.
    pub fn look(&mut self, simulation: &Simulation, online: u64, unsettled: &impl Unsettled) {
        self.settling.look(simulation.now(), unsettled);
        self.links.look(simulation, &self.window);
        self.processing.look(simulation, &self.window);
        if let Some(drift) = &mut self.drift {
            drift.look(simulation.now(), simulation.totals().upkeep_bytes, online);
        }
    }

    /// Content has arrived in the second that has just ended.
    pub fn content_moved(&mut self, simulation: &Simulation) {
        if !self.has_requests {
            self.links.look_at_backlog(simulation);
        }
    }

    /// Whether joining and publishing are over.
    pub fn is_settled(&self) -> bool {
        self.settling.is_over()
    }

    /// A peer has received a copy that its user did not ask for.
    pub fn copy_arrived(&mut self, bytes: u64) {
        self.settling.copy_arrived(bytes);
    }

    pub fn answered_late(&mut self, now: Time, wait: Time) {
        if now - wait >= self.window.start {
            self.requests.answered_late(wait);
        }
    }

    /// A download has failed after `lost`, though its holder is still there.
    pub fn download_abandoned(&mut self, now: Time, lost: Time) {
        if now - lost >= self.window.start {
            self.requests.download_abandoned(lost);
        }
    }

    /// Takes a request's final row.
    pub fn query(&mut self, row: &QueryRecord<'_>) {
        if row.time >= self.window.start {
            self.requests.add(row);
            if let Some(drift) = &mut self.drift {
                drift.add(row);
            }
        }
    }

    /// Takes the times and mean delays of some messages.
    pub fn delays(&mut self, delays: Vec<(Time, Time)>) {
        if let Some(drift) = &mut self.drift {
            for (published, delay) in delays {
                drift.add_delay(published, delay);
            }
        }
    }

    pub fn cautions(self, simulation: &Simulation, of_workload: Vec<Caution>) -> Vec<Caution> {
        let mut cautions = Vec::new();
        if !self.window.is_empty() {
            cautions.extend(self.settling.caution(simulation.now()));
        }
        cautions.extend(self.drift.and_then(|drift| drift.caution()));
        if self.has_requests {
            cautions.extend(self.requests.cautions(&self.window));
        }
        cautions.extend(of_workload);
        cautions.extend(self.requests.mostly_local());
        cautions.extend(
            self.links
                .caution(simulation.routes().underlay(), &self.window),
        );
        cautions.extend(self.processing.caution);
        cautions
    }
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}
