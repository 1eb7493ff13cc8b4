//! What a workload tells the users and the cautions beforehand.

use std::ops::Range;
use std::sync::Arc;

use overlaysim_protocols::Object;
use overlaysim_units::{Distribution, Time};

use super::Plan;

/// How a user spends its time: an idle spell, then a request or some time offline, and so on.
#[derive(Debug, Clone, Copy)]
pub struct Habit {
    pub idle_time: Distribution<Time>,
    pub offline_chance: f64,
    pub offline_time: Distribution<Time>,
    /// The share of departures that say goodbye.
    pub graceful: f64,
}

impl Habit {
    /// That of a user who stays online. A plain `interval` is the mean of an exponential time.
    pub(super) fn asking_every(interval: Distribution<Time>) -> Self {
        Self {
            idle_time: match interval {
                Distribution::Constant(mean) => Distribution::exponential(mean),
                drawn => drawn,
            },
            offline_chance: 0.0,
            offline_time: Time::ZERO.into(),
            graceful: 1.0,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Outline {
    /// That of a peer that keeps what it downloads, if users act of their own accord.
    pub sharers: Option<Habit>,
    pub free_riders: Option<Habit>,
    /// What the origin holds.
    pub objects: Arc<[Object]>,
    /// Whether the origin hands out copies of them.
    pub places_copies: bool,
    /// Whether users make requests, which the judge follows.
    pub has_requests: bool,
    /// When what users do counts in the metrics, if the run lasts that long.
    pub measured: Range<Time>,
    /// When the load changes on purpose.
    pub unsteady: Option<Range<Time>>,
    /// The key that sets when users begin.
    pub start_key: &'static str,
    /// The key to raise for less load.
    pub pace_key: &'static str,
}

impl Outline {
    /// Every user makes requests at `workload.interval`.
    pub(super) fn of_requests(plan: &Plan<'_>) -> Self {
        let habit = Some(Habit::asking_every(plan.workload.interval));
        Self {
            sharers: habit,
            free_riders: habit,
            objects: Arc::default(),
            places_copies: false,
            has_requests: true,
            measured: plan.start.max(plan.warmup)..plan.workload.end(),
            unsteady: None,
            start_key: "workload.start",
            pace_key: "workload.interval",
        }
    }
}
