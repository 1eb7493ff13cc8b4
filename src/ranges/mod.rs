//! The `ranges` workload: its items, its queries, and their brute-force answers.

use std::sync::Arc;

use overlaysim_input::InputError;
use overlaysim_protocols::PeerId;
use overlaysim_protocols::range::{Item, RangeQuery, RangeResult};
use overlaysim_traces::{QueryRecord, RunWriter};
use overlaysim_units::random::Stream;
use overlaysim_units::{Invalid, Time};
use serde::{Deserialize, Serialize};

use crate::settings::Settings;

/// `workload.values`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Values {
    #[default]
    Uniform,
    Skewed,
}

/// The `[workload.ranges]` table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RangeSettings {}

impl RangeSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }
}

/// What was read from `workload.file`, once for all runs.
#[derive(Debug, Default)]
pub struct Descriptions {
    pub warnings: Vec<String>,
}

impl Descriptions {
    pub fn load(_settings: &Settings) -> Result<Self, InputError> {
        Ok(Self::default())
    }
}

/// The items of one run.
pub struct Ranges {}

impl Ranges {
    /// Makes the items, and starts `items.csv` and `ranges.csv`.
    pub fn new(
        _settings: &Settings,
        _descriptions: &Descriptions,
        _seed: u64,
        _writer: &mut RunWriter,
    ) -> Self {
        Self {}
    }

    /// What `peer` publishes at `content.publish_at`, or when it next joins.
    pub fn items_of(&self, _peer: PeerId) -> Vec<Arc<Item>> {
        Vec::new()
    }

    pub fn draw_query(&self, _random: &mut Stream) -> Arc<RangeQuery> {
        Arc::new(RangeQuery { low: 0, high: 0 })
    }

    /// A peer has joined or left. Calls come in order of time, among those of `is_right`.
    pub fn on_membership(&mut self, _time: Time, _peer: PeerId, _is_member: bool) {}

    /// Judges the result of a query made at `asked`, as it arrives.
    pub fn is_right(
        &mut self,
        _number: u64,
        _asked: Time,
        _query: &RangeQuery,
        _result: &RangeResult,
    ) -> bool {
        false
    }

    /// Writes the row of a query that has ended, in order of asking.
    pub fn write(
        &mut self,
        _writer: &mut RunWriter,
        _row: &QueryRecord<'_>,
        _query: &RangeQuery,
        _result: Option<&RangeResult>,
    ) {
    }
}
