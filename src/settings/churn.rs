//! The `[churn]` table.

use std::path::PathBuf;

use overlaysim_units::{Distribution, Invalid, Time};
use serde::{Deserialize, Serialize};

use super::inside;
use crate::recorded::AvailabilityFormat;
use crate::validation::{validate_recurring, validate_share};

/// New rates from a set time on. What it leaves out stays as it was.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub at: Time,
    pub uptime: Option<Distribution<Time>>,
    pub downtime: Option<Distribution<Time>>,
}

impl Change {
    fn spell(&self, is_up: bool) -> Option<Distribution<Time>> {
        if is_up { self.uptime } else { self.downtime }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Churn {
    pub uptime: Distribution<Time>,
    pub downtime: Distribution<Time>,
    pub graceful: f64,
    /// Whether a peer that has left comes back.
    pub returns: bool,
    /// When the first uptimes begin. Unset: when joining ends.
    pub start: Option<Time>,
    /// From this time on nobody leaves, and whoever is away is back.
    pub until: Option<Time>,
    /// An availability trace, in place of the distributions.
    pub file: Option<PathBuf>,
    pub trace: AvailabilityFormat,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub change: Vec<Change>,
}

impl Default for Churn {
    fn default() -> Self {
        Self {
            uptime: Distribution::exponential(Time::from_secs(3_600)),
            downtime: Distribution::exponential(Time::from_secs(600)),
            graceful: 0.0,
            returns: true,
            start: None,
            until: None,
            file: None,
            trace: AvailabilityFormat::default(),
            change: Vec::new(),
        }
    }
}

impl Churn {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        validate_recurring("uptime", &self.uptime)?;
        validate_recurring("downtime", &self.downtime)?;
        validate_share("graceful", self.graceful)?;
        for (index, change) in self.change.iter().enumerate() {
            let key = |name: &str| format!("change.{index}.{name}");
            let is_in_order = index == 0 || self.change[index - 1].at < change.at;
            Invalid::unless(
                is_in_order,
                &key("at"),
                "must be later than the change before it",
            )?;
            for (name, time) in [("uptime", &change.uptime), ("downtime", &change.downtime)] {
                time.iter()
                    .try_for_each(|time| validate_recurring(&key(name), time))?;
            }
        }
        let (file, trace) = (self.file.clone(), self.trace.clone());
        let is_replay_alone = *self
            == Self {
                file,
                trace,
                graceful: self.graceful,
                ..Self::default()
            };
        let cause =
            "a trace says when peers come and go, so only `graceful` and `trace` may go with it";
        Invalid::unless(self.file.is_none() || is_replay_alone, "file", cause)?;
        inside("trace", self.trace.validate())
    }

    /// The distribution of the spell that a peer begins at `time`.
    pub fn spell_at(&self, time: Time, is_up: bool) -> Distribution<Time> {
        let changes = self.change.iter().rev().filter(|change| change.at <= time);
        let mut spells = changes.filter_map(|change| change.spell(is_up));
        let first = if is_up { self.uptime } else { self.downtime };
        spells.next().unwrap_or(first)
    }

    /// When that distribution next changes.
    pub fn next_change(&self, time: Time, is_up: bool) -> Time {
        let applies = |change: &&Change| change.spell(is_up).is_some();
        let mut times = self.change.iter().filter(applies).map(|change| change.at);
        times.find(|&at| at > time).unwrap_or(Time::MAX)
    }
}
