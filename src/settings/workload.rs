//! The `[content]` and `[workload]` tables.

use std::path::PathBuf;

use overlaysim_protocols::WorkloadKind;
use overlaysim_units::{Distribution, Invalid, Size, Time};
use serde::{Deserialize, Serialize};

use super::{inside, validate_recurring, validate_share};
use crate::ranges::{RangeSettings, Values};
use crate::recorded::LogFormat;

const MOST_OBJECTS: u32 = 10_000_000;
const MOST_COPIES: u32 = 1_000;
const LARGEST_MEAN_SIZE: Size = Size::from_bytes(100_000_000_000);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Content {
    pub objects: u32,
    pub size: Distribution<Size>,
    pub zipf: f64,
    pub copies: u32,
    pub publish_at: Option<Time>,
    pub origin_fallback: bool,
}

impl Default for Content {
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

impl Content {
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
    fn validate(&self) -> Result<(), Invalid> {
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Workload {
    pub kind: WorkloadKind,
    pub start: Option<Time>,
    /// No request is made from this time on.
    pub stop: Option<Time>,
    /// A plain time is the mean of an exponential distribution.
    pub interval: Distribution<Time>,
    pub timeout: Time,
    /// The share of peers that do not keep what they download.
    pub free_rider_share: f64,
    /// The request log of `trace`, or the descriptions of `ranges`.
    pub file: Option<PathBuf>,
    pub items: u32,
    pub values: Values,
    pub sharers: UserClass,
    pub free_riders: UserClass,
    pub flash_crowd: Option<FlashCrowd>,
    pub ranges: RangeSettings,
    pub log: LogFormat,
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            kind: WorkloadKind::default(),
            start: None,
            stop: None,
            interval: Time::from_secs(60).into(),
            timeout: Time::from_secs(10),
            free_rider_share: 0.25,
            file: None,
            items: 10_000,
            values: Values::default(),
            sharers: UserClass::default(),
            free_riders: UserClass::default(),
            flash_crowd: None,
            ranges: RangeSettings::default(),
            log: LogFormat::default(),
        }
    }
}

impl Workload {
    pub fn moves_content(&self) -> bool {
        matches!(self.kind, WorkloadKind::PeerBehaviour | WorkloadKind::Trace)
    }

    /// Whether requests are still made at `time`.
    pub fn lasts_until(&self, time: Time) -> bool {
        self.stop.is_none_or(|stop| time < stop)
    }

    pub(super) fn validate(&self, content: &Content) -> Result<(), Invalid> {
        use WorkloadKind::{PeerBehaviour, Ranges, Trace};
        validate_recurring("interval", &self.interval)?;
        Invalid::unless_within(
            "timeout",
            self.timeout,
            Time::from_millis(1),
            Time::from_secs(3_600),
        )?;
        validate_share("free_rider_share", self.free_rider_share)?;
        Invalid::unless_within("items", self.items, 0, MOST_OBJECTS)?;
        let (has_file, reads_file) = (self.file.is_some(), matches!(self.kind, Trace | Ranges));
        Invalid::unless(
            has_file || self.kind != Trace,
            "kind",
            "the trace workload needs a `file`",
        )?;
        Invalid::unless(
            reads_file || !has_file,
            "file",
            "only the trace and ranges workloads read a file",
        )?;
        let unused = format!(
            "applies to the peer-behaviour workload, not to {}",
            self.kind
        );
        for (key, class) in [
            ("sharers", &self.sharers),
            ("free_riders", &self.free_riders),
        ] {
            inside(key, class.validate())?;
            Invalid::unless(
                self.kind == PeerBehaviour || *class == UserClass::default(),
                key,
                &unused,
            )?;
        }
        if let Some(crowd) = &self.flash_crowd {
            Invalid::unless(self.kind == PeerBehaviour, "flash_crowd", unused)?;
            validate_share("flash_crowd.fraction", crowd.fraction)?;
            Invalid::unless_within(
                "flash_crowd.object",
                crowd.object.unwrap_or(0),
                0,
                content.objects - 1,
            )?;
        }
        inside("ranges", self.ranges.validate())?;
        inside("log", self.log.validate())
    }
}
