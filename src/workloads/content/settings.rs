//! The `[content]` table, and the tables of `[workload]` that only `peer-behaviour` reads.

use overlaysim_units::{Distribution, Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use crate::validation::{validate_recurring, validate_share};
use crate::workloads::Habit;

const MOST_OBJECTS: u32 = 10_000_000;
const MOST_COPIES: u32 = 1_000;
const LARGEST_MEAN_SIZE: Size = Size::from_bytes(100_000_000_000);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ContentSettings {
    pub objects: u32,
    pub size: Distribution<Size>,
    pub zipf: f64,
    pub copies: u32,
    pub publish_at: Option<Time>,
    pub origin_fallback: bool,
}

impl Default for ContentSettings {
    fn default() -> Self {
        Self {
            objects: 500,
            size: Size::from_bytes(50_000).into(),
            zipf: 0.8,
            copies: 1,
            publish_at: None,
            origin_fallback: true,
        }
    }
}

impl ContentSettings {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("objects", self.objects, 1, MOST_OBJECTS)?;
        Invalid::unless_within(
            "size",
            self.size.mean(),
            Size::from_bytes(1),
            LARGEST_MEAN_SIZE,
        )?;
        Invalid::unless_within("zipf", self.zipf, 0.0, 10.0)?;
        Invalid::unless_within("copies", self.copies, 0, MOST_COPIES)
    }
}

/// How the sharers, or the free riders, of `peer-behaviour` spend their time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UserClass {
    /// In place of `workload.interval`.
    pub interval: Option<Distribution<Time>>,
    /// The chance that an idle spell ends in going offline instead of in a request.
    pub offline_chance: f64,
    pub offline_time: Distribution<Time>,
    /// The share of those departures that say goodbye.
    pub graceful: f64,
}

impl Default for UserClass {
    fn default() -> Self {
        Self {
            interval: None,
            offline_chance: 0.0,
            offline_time: Distribution::exponential(Time::from_secs(120)),
            graceful: 1.0,
        }
    }
}

impl UserClass {
    pub(super) fn habit(&self, usual_interval: Distribution<Time>) -> Habit {
        Habit {
            offline_chance: self.offline_chance,
            offline_time: self.offline_time,
            graceful: self.graceful,
            ..Habit::asking_every(self.interval.unwrap_or(usual_interval))
        }
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        self.interval
            .iter()
            .try_for_each(|interval| validate_recurring("interval", interval))?;
        validate_share("offline_chance", self.offline_chance)?;
        validate_recurring("offline_time", &self.offline_time)?;
        validate_share("graceful", self.graceful)
    }
}

/// A burst of requests for one object, on top of the usual ones.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FlashCrowd {
    pub at: Time,
    /// Each peer that takes part asks once, at a random time within this window.
    pub window: Time,
    pub fraction: f64,
    /// The least popular object, if unset.
    pub object: Option<u32>,
}

impl Default for FlashCrowd {
    fn default() -> Self {
        Self {
            at: Time::from_secs(600),
            window: Time::from_secs(10),
            fraction: 1.0,
            object: None,
        }
    }
}
